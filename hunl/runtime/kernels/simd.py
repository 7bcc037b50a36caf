"""SIMD vectors of float32 lanes for numba kernels, with `+ - * /`.

A vector has sixteen lanes on a CPU with AVX-512, and otherwise eight: one AVX register, or two of
SSE2 or NEON. A *wide* one always has sixteen. No operation is fused or reordered, so a lane gets
the same bits on every CPU. Nothing here checks bounds.
"""

import math
import operator
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, overload, register_model

from hunl.runtime.arrays import Floats
from hunl.runtime.kernels.jit import kernel
from hunl.runtime.kernels.prefetch import hint

# What numba compiles for. NUMBA_CPU_FEATURES overrides the host's.
_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES

WIDE_LANES = 16
LANES = WIDE_LANES if "+avx512f" in _FEATURES else 8
_PIECE = 8
_CACHE_LINE = 64

Vector: TypeAlias = Any  # vectors exist only inside kernels, so Python has no type for them

# Kernels allocate nothing, so they need no reference counts.
vector_kernel = kernel(_nrt=False)
inlined = kernel(_nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def padded(count: int, lanes: int = LANES) -> int:
    """`count`, rounded up to whole vectors."""
    return -(-count // lanes) * lanes


def aligned_zeros(*shape: int) -> Floats:
    """A float32 array that starts on a cache line."""
    size = math.prod(shape)
    spare = np.zeros(size + _CACHE_LINE // 4, dtype=np.float32)
    start = -spare.ctypes.data % _CACHE_LINE // 4
    return spare[start : start + size].reshape(shape)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, lanes: int) -> None:
        super().__init__(name=f"hunl.Vector{lanes}")
        self.lanes = lanes

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.FloatType(), self.lanes)


_vector, _wide = _VectorType(LANES), _VectorType(WIDE_LANES)
_INT = ir.IntType(32)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.llvm)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, down: int = 0) -> Any:
    """A pointer to `array[row + down, column]`. `arguments` starts with array, row and column."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    row, column = (
        context.cast(builder, arguments[index], signature.args[index], types.intp)
        for index in (1, 2)
    )
    row = builder.add(row, row.type(down))
    offset = builder.add(builder.mul(row, builder.extract_value(array.shape, 1)), column)
    return builder.bitcast(builder.gep(array.data, [offset]), _vector.llvm.as_pointer())


def _is_matrix(array: Any) -> bool:
    return (array.ndim, array.layout, array.dtype) == (2, "C", types.float32)


def _shuffle(builder: Any, left: Any, right: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.Constant(ir.VectorType(_INT, len(picks)), picks))


def _load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """`load(array, row, column)` is `array[row, column : column + LANES]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_vector(array, row, column), generate) if _is_matrix(array) else None


def _store(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """`store(array, row, column, value)` sets `array[row, column : column + LANES]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=4)

    return (types.void(array, row, column, _vector), generate) if _is_matrix(array) else None


def _row_address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(array.data, vector.llvm.as_pointer()), [row])


def _getting(vector: _VectorType) -> Any:
    def get(_: Any, lanes: Any, row: Any) -> Any:
        """`get(lanes, row)` is `lanes[row]`, for an array that is one vector wide."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = _row_address(context, builder, signature, arguments, vector)
            return builder.load(address, align=4)

        return (vector(lanes, row), generate) if _is_matrix(lanes) else None

    return intrinsic(get)


def _put(_: Any, lanes: Any, row: Any, value: Any) -> Any:
    """`put(lanes, row, value)` sets `lanes[row]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _row_address(context, builder, signature, arguments, value)
        builder.store(arguments[2], address, align=4)

    fits = _is_matrix(lanes) and value in (_vector, _wide)
    return (types.void(lanes, row, value), generate) if fits else None


def _pieces(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Where the pieces of a row of totals are. They lie apart, so that LLVM does not join them."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    rows = builder.extract_value(array.shape, 0)
    piece = ir.VectorType(ir.FloatType(), _PIECE)
    first = builder.gep(builder.bitcast(array.data, piece.as_pointer()), [row])
    return [first, builder.gep(first, [rows])][: LANES // _PIECE]


def _get_total(_: Any, totals: Any, row: Any) -> Any:
    """`get` for an array of running totals, which only `put_total` may set to anything but 0.

    Such a row is often read just after it is written. A Zen 5 hands a store on to a load three
    times sooner if it has eight lanes than if it has sixteen, so these two move eight at a time.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pieces = [
            builder.load(at, align=4) for at in _pieces(context, builder, signature, arguments)
        ]
        return _shuffle(builder, pieces[0], pieces[-1], list(range(LANES)))

    return (_vector(totals, row), generate) if _is_matrix(totals) else None


def _put_total(_: Any, totals: Any, row: Any, value: Any) -> Any:
    """`put` for an array that `get_total` reads."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for piece, at in enumerate(_pieces(context, builder, signature, arguments)):
            lanes = list(range(piece * _PIECE, (piece + 1) * _PIECE))
            builder.store(_shuffle(builder, arguments[2], arguments[2], lanes), at, align=4)

    return (types.void(totals, row, _vector), generate) if _is_matrix(totals) else None


def _splatting(vector: _VectorType) -> Any:
    def splat(_: Any, number: Any) -> Any:
        """`splat(number)` is a vector with that number in every lane."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            single = context.cast(builder, arguments[0], signature.args[0], types.float32)
            first = builder.insert_element(vector.llvm(ir.Undefined), single, _INT(0))
            return _shuffle(builder, first, first, [0] * vector.lanes)

        return vector(number), generate

    return intrinsic(splat)


def _if_above(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`if_above(left, right, then, otherwise)` is `np.where(left > right, then, otherwise)`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return (left(left, left, left, left), generate) if left in (_vector, _wide) else None


def _fetch(_: Any, array: Any, line: Any) -> Any:
    """`fetch(array, line)` begins to load an array's n-th cache line into the second-level cache.

    A line past the array's end does no harm.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _row_address(context, builder, signature, arguments, _wide)
        hint(builder, address, locality=2)

    return types.void(array, line), generate


def _transposing_shuffles() -> Iterator[tuple[int, list[int], list[int]]]:
    """Steps that each mix pairs of rows: how far apart they are, and the picks for each of them.

    They swap off-diagonal blocks down to 4 × 4, and then interleave twice within those.
    """
    for size in (8, 4)[LANES == 8 :]:
        low = [lane + (LANES - size if lane & size else 0) for lane in range(LANES)]
        yield size, low, [pick + size for pick in low]
    low = [block + pick for block in range(0, LANES, 4) for pick in (0, LANES, 1, LANES + 1)]
    for distance in (2, 1):
        yield distance, low, [pick + 2 for pick in low]


def _transpose(
    _: Any, source: Any, row: Any, column: Any, target: Any, to_row: Any, to_column: Any
) -> Any:
    """Copy the square at `source[row, column]`, transposed, to `target[to_row, to_column]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        rows = [
            builder.load(_address(context, builder, signature, arguments, down), align=4)
            for down in range(LANES)
        ]
        for distance, low, high in _transposing_shuffles():
            for upper in (row for row in range(LANES) if not row & distance):
                pair = rows[upper], rows[upper + distance]
                rows[upper] = _shuffle(builder, *pair, low)
                rows[upper + distance] = _shuffle(builder, *pair, high)
        to_target = types.void(*signature.args[3:])
        for down, vector in enumerate(rows):
            address = _address(context, builder, to_target, arguments[3:], down)
            builder.store(vector, address, align=4)

    signature = types.void(source, row, column, target, to_row, to_column)
    return (signature, generate) if _is_matrix(source) and _is_matrix(target) else None


def _define(operators: tuple[Callable[..., Any], ...], instruction: str) -> None:
    """Make Python's `operators` apply an LLVM instruction to two vectors, lane by lane."""

    def lanewise(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments)

        return left(left, left), generate

    apply = intrinsic(lanewise)

    def choose(left, right):  # type: ignore[no-untyped-def]
        fits = left in (_vector, _wide) and left == right
        return (lambda left, right: apply(left, right)) if fits else None

    for each in operators:
        overload(each, jit_options={"forceinline": True})(choose)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")

load = intrinsic(_load)
store = intrinsic(_store)
get, get_wide = _getting(_vector), _getting(_wide)
put = intrinsic(_put)
get_total, put_total = intrinsic(_get_total), intrinsic(_put_total)
splat, splat_wide = _splatting(_vector), _splatting(_wide)
fetch = intrinsic(_fetch)
if_above = intrinsic(_if_above)
transpose = intrinsic(_transpose)


@vector_kernel
def to_lanes(rows: Floats, first: int, lanes: Floats) -> None:
    """Put rows into one lane each: `lanes[slot, lane] = rows[first + lane, slot]`."""
    for slot in range(0, rows.shape[1], LANES):
        transpose(rows, first, slot, lanes, slot, 0)


@vector_kernel
def from_lanes(lanes: Floats, rows: Floats, first: int) -> None:
    """The inverse of `to_lanes`."""
    for slot in range(0, rows.shape[1], LANES):
        transpose(lanes, slot, 0, rows, first, slot)
