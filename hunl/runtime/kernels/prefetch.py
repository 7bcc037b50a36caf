"""A hint that lets a kernel wait for several cache misses at once."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload


def prefetch(array: Any, row: int) -> None:
    """Begin to load `array[row]` of a contiguous array. A row out of bounds does no harm."""


@overload(prefetch)
def _compiled(array, row):  # type: ignore[no-untyped-def]
    return lambda array, row: _prefetch(array, row)


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(_: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        view = context.make_array(array)(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], row, types.intp)
        offset = builder.mul(index, builder.extract_value(view.strides, 0))
        hint(builder, cgutils.pointer_add(builder, view.data, offset), locality=3)

    return types.void(array, row), generate


def hint(builder: Any, address: Any, locality: int) -> None:
    """Emit a prefetch for reading. A `locality` of 3 is the first-level cache, and 2 the second."""
    flag = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
    function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
    pointer = builder.bitcast(address, cgutils.voidptr_t)
    builder.call(function, [pointer, flag(0), flag(locality), flag(1)])  # the last is for data
