"""Digests of everything that goes into a kernel's machine code.

numba copies into a kernel the functions that it calls and the values of the globals that it reads,
whichever file they come from. So the digest follows those names. It leaves out paths and line
numbers, which lets two checkouts share the kernels that they have in common.
"""

import dis
import hashlib
import inspect
import sys
from collections.abc import Iterable, Iterator
from enum import Enum
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range, slice, np.generic)
# The digest does not follow names into these. Their version numbers stand for their code.
_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}
_COMPILER_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


def code_key(kernel: Any) -> str:
    """A digest of a kernel, with all the functions and constants that it reaches.

    Raises TypeError if it reaches a kind of value whose changes the digest would miss.
    """
    return _digest(_describe(kernel, []))


def target_key(argument_types: Iterable[Any], codegen: Any) -> str:
    """A digest of the numba types that a kernel is compiled for, the processor and the compiler."""
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    settings = [getattr(numba.config, name) for name in _COMPILER_SETTINGS]
    target = repr((versions, settings, codegen.magic_tuple()))
    return _digest([target, *_describe(tuple(argument_types), [])])


@cache
def source_key(module: str) -> str:
    """A digest of a module's source as the first call found it, or "" if it has no file."""
    try:
        return _digest([inspect.getsource(sys.modules[module])])
    except (KeyError, OSError, TypeError):
        return ""


def _digest(parts: Iterable[str]) -> str:
    return hashlib.sha256(ascii(list(parts)).encode()).hexdigest()[:24]


def _describe(value: Any, seen: list[FunctionType]) -> Iterator[str]:
    """Texts that are the same in every process, and differ for values that compile differently."""
    yield type(value).__name__
    if isinstance(value, (*_PLAIN, np.dtype, Enum)):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape, value.strides))
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif isinstance(value, tuple | list):
        yield repr((len(value), getattr(value, "_fields", None)))
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, frozenset):
        yield from sorted(map(repr, value))
    elif isinstance(value, CodeType):
        yield repr((value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames))
        yield from _describe((value.co_argcount, value.co_consts), seen)
    elif isinstance(value, Dispatcher):
        yield repr((sorted(value.targetoptions.items()), value.locals))
        yield from _describe(value.py_func, seen)
    elif isinstance(value, _Intrinsic):
        # The whole file counts, since kernels use its data models and overloaded operators without
        # naming them.
        yield source_key(value._defn.__module__)
        yield from _describe(value._defn, seen)
    elif isinstance(value, numba.types.Type):
        # The name of a named tuple's type does not say in which order its fields lie.
        yield str(value)
        parts = [getattr(value, name, None) for name in ("instance_class", "types", "dispatcher")]
        yield from _describe(parts, seen)
    elif isinstance(value, ModuleType | np.ufunc):
        yield value.__name__
    elif _is_from_a_library(value):
        yield getattr(value, "__qualname__", None) or str(value)
    elif isinstance(value, FunctionType):
        yield from _describe_function(value, seen)
    elif isinstance(value, type) and issubclass(value, tuple | Enum):
        yield f"{value.__module__}.{value.__qualname__}"
        shape = ("_fields", "_field_defaults", "__members__")
        yield repr([getattr(value, name, None) for name in shape])
    else:
        raise TypeError(f"the cache of kernels cannot tell when {value!r} changes")


def _describe_function(function: FunctionType, seen: list[FunctionType]) -> Iterator[str]:
    yield f"{function.__module__}.{function.__qualname__}"
    if function in seen:
        yield str(seen.index(function))
        return
    seen.append(function)
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    defaults = function.__defaults__, sorted((function.__kwdefaults__ or {}).items())
    read = list(_globals_read(function.__code__, function.__globals__))
    yield from _describe((function.__code__, defaults, enclosed, read), seen)


def _globals_read(code: CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
    """The values of the globals that `code` reads, and of the attributes of modules among them."""
    value = None
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            yield (value := namespace.get(step.argval))
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(value, ModuleType):
            is_ours = value.__name__.partition(".")[0] not in _LIBRARIES
            yield (value := getattr(value, step.argval, None) if is_ours else None)
        elif step.opname != "EXTENDED_ARG":
            value = None
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_read(constant, namespace)


def _is_from_a_library(value: Any) -> bool:
    """Whether it is a library's function or class, or an LLVM type, and so cannot change."""
    package = str(getattr(value, "__module__", "")).partition(".")[0]
    is_named = inspect.isroutine(value) or isinstance(value, type)
    return package in _LIBRARIES and (is_named or package == "llvmlite")
