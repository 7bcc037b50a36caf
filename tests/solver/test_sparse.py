import numpy as np
import pytest

from hunl.runtime.kernels.sparse import SparseMatrix


@pytest.mark.parametrize("rows", [1, 16, 37])
def test_its_products_are_the_dense_ones(rows):
    rng = np.random.default_rng(rows)
    dense = rng.normal(size=(50, 23)) * (rng.random((50, 23)) < 0.2)
    dense[[0, 7, -1]], dense[:, [0, 5, -1]] = 0, 0
    matrix = SparseMatrix.of(dense)
    for sparse, expected in ((matrix, dense), (matrix.mT, dense.T)):
        left = rng.normal(size=(rows, len(expected)))
        assert left @ sparse == pytest.approx(left @ expected, abs=1e-5)


def test_a_wrong_shape_is_refused():
    with pytest.raises(ValueError, match=r"cannot multiply \(2, 4\) by \(3, 4\)"):
        np.ones((2, 4)) @ SparseMatrix.of(np.ones((3, 4)))
