"""Products of small matrices inside numba kernels, at nearly the processor's peak rate.

A kernel that takes a few examples through all layers keeps them in the fastest cache, which
whole-batch calls to BLAS cannot. BLAS also has no product with another matrix for each lane.
"""

from itertools import product
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hunl.runtime.arrays import Floats
from hunl.runtime.kernels.simd import WIDE_LANES, vector_kernel

BLOCK = 4
"""The rows and the columns of a product come in multiples of this."""

# The sums of one block stay in registers. Only AVX-512 has enough of them for several columns.
_COLUMNS = BLOCK if binding.get_host_cpu_features().get("avx512f") else 1
_VECTOR = ir.VectorType(ir.FloatType(), WIDE_LANES)
_LANE = ir.IntType(32)


@vector_kernel
def multiply(out: Floats, left: Floats, right: Floats, start: Floats | None) -> None:
    """`out[i, j] = start[i, j] + Σ left[i, k] * right[k, j]`, where entries are wide vectors.

    Each array is float32, and ends in a contiguous axis of `WIDE_LANES`. Its other axes may have
    any strides. Nothing is checked.

    Args:
        out: [row, column, lane].
        left: [row, term, lane], or [row, term] if all lanes have the same number.
        right: [term, column, lane].
        start: Like `out`, which it may be, or None for 0.
    """
    for row in range(0, out.shape[0], BLOCK):
        for column in range(0, out.shape[1], _COLUMNS):
            _multiply_block(out, left, right, start, row, column)


def _generate_block(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """Emit the loop over the terms of one block, with the block's own entries unrolled."""
    out, left, right, start = range(4)  # their places among the arguments

    def array(operand: int) -> Any:
        return context.make_array(signature.args[operand])(context, builder, arguments[operand])

    def address(operand: int, *indices: Any) -> Any:
        strides = cgutils.unpack_tuple(builder, array(operand).strides)
        offset = builder.add(*map(builder.mul, indices, strides))
        place = builder.gep(builder.bitcast(array(operand).data, cgutils.voidptr_t), [offset])
        entry = _VECTOR if len(strides) == 3 else _VECTOR.element
        return builder.bitcast(place, entry.as_pointer())

    def load(operand: int, *indices: Any) -> Any:
        entry = builder.load(address(operand, *indices), align=4)
        if entry.type == _VECTOR:
            return entry
        first = builder.insert_element(_VECTOR(ir.Undefined), entry, _LANE(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_LANE, WIDE_LANES)(None))

    rows, columns = (
        [builder.add(first, first.type(step)) for step in range(count)]
        for first, count in zip(arguments[4:], (BLOCK, _COLUMNS), strict=True)
    )
    multiply_add = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(_VECTOR, [_VECTOR] * 3), f"llvm.fmuladd.v{WIDE_LANES}f32"
    )
    cells, from_zero = list(product(rows, columns)), signature.args[start] == types.none
    sums = [
        cgutils.alloca_once_value(builder, _VECTOR(None) if from_zero else load(start, *cell))
        for cell in cells
    ]
    with cgutils.for_range(builder, builder.extract_value(array(right).shape, 0)) as term:
        for (row, column), total in zip(cells, sums, strict=True):
            factors = load(left, row, term.index), load(right, term.index, column)
            builder.store(builder.call(multiply_add, [*factors, builder.load(total)]), total)
    for cell, total in zip(cells, sums, strict=True):
        builder.store(builder.load(total), address(out, *cell), align=4)


def _type_block(_: Any, out: Any, left: Any, right: Any, start: Any, row: Any, column: Any) -> Any:
    return types.void(out, left, right, start, types.intp, types.intp), _generate_block


_multiply_block = intrinsic(_type_block)
