"""A matrix that is mostly zeros, for products with a few dozen dense rows.

SciPy's own product is no quicker than a dense one at this size, since it does not use wide vectors.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.simd import (
    WIDE_LANES,
    aligned_zeros,
    get_wide,
    put,
    splat_wide,
    vector_kernel,
)


class _Columns(NamedTuple):
    """The entries that are not 0, column after column."""

    starts: Ints  # [column + 1]: the place of each column's first entry
    rows: Ints
    entries: Floats


class SparseMatrix:
    """It offers `dense @ matrix` and `matrix.mT`, in float32.

    >>> matrix = SparseMatrix.of(np.array([[0, 2, 0], [1, 0, 0]], dtype=np.float32))
    >>> (np.ones((1, 2)) @ matrix).tolist(), (np.ones((1, 3)) @ matrix.mT).tolist()
    ([[1.0, 2.0, 0.0]], [[2.0, 1.0]])
    """

    __array_ufunc__ = None  # so that NumPy leaves `array @ matrix` to this class

    def __init__(self, columns: _Columns, rows: _Columns) -> None:
        self._columns, self._rows = columns, rows

    @classmethod
    def of(cls, dense: Floats) -> "SparseMatrix":
        height, width = dense.shape
        places = np.flatnonzero(dense != 0).astype(np.int32)
        starts = places.searchsorted(np.arange(height + 1, dtype=np.int32) * width)
        by_row = csr_array((dense.take(places), places % width, starts), dense.shape, np.float32)
        columns, rows = (
            _Columns(each.indptr.astype(np.uint32), each.indices.astype(np.uint32), each.data)
            for each in (by_row.tocsc(), by_row)
        )
        return cls(columns, rows)

    @property
    def mT(self) -> "SparseMatrix":  # noqa: N802
        return SparseMatrix(self._rows, self._columns)

    def __rmatmul__(self, dense: Floats) -> Floats:
        height, width = len(self._rows.starts) - 1, len(self._columns.starts) - 1
        if dense.ndim != 2 or dense.shape[1] != height:
            raise ValueError(f"cannot multiply {dense.shape} by {(height, width)}")
        dense, product = dense.astype(np.float32, copy=False), aligned_zeros(len(dense), width)
        lanes, sums = aligned_zeros(height, WIDE_LANES), aligned_zeros(width, WIDE_LANES)
        for first in range(0, len(dense), WIDE_LANES):
            rows = dense[first : first + WIDE_LANES]
            lanes[:, : len(rows)] = rows.T
            _multiply(lanes, self._columns, sums)
            product[first : first + WIDE_LANES] = sums.T[: len(rows)]
        return product


@vector_kernel
def _multiply(lanes: Floats, matrix: _Columns, sums: Floats) -> None:
    """`sums[column, lane] = Σ lanes[row, lane] * matrix[row, column]`."""
    for column in range(len(sums)):
        total = splat_wide(0)
        for place in range(matrix.starts[column], matrix.starts[column + 1]):
            total += get_wide(lanes, matrix.rows[place]) * splat_wide(matrix.entries[place])
        put(sums, column, total)
