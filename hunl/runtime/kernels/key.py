"""Digests of everything that goes into a kernel's machine code.

numba copies into a kernel the functions that it calls and the constants that it reads, whichever
file they come from. So the digest covers all of hunl that the kernel's module imports, directly or
not. It leaves out paths, which lets two checkouts share the kernels that they have in common.
"""

import re
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from hunl.runtime.digests import text_digest

# hunl imports itself in no other form. `ast` would take as long as the rest of `import hunl`.
_IMPORT = re.compile(r"^ *from (hunl[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_COMPILER_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


@cache
def source_key(module: str) -> str:
    """A digest of the source of one of hunl's modules, and of those that it reaches by imports."""
    digests, waiting = dict[str, str](), [module]
    while waiting:
        if (name := waiting.pop()) not in digests:
            digests[name], imported = _read(name)
            waiting += imported
    return text_digest(repr(sorted(digests.items())))


def target_key(argument_types: Iterable[Any], codegen: Any) -> str:
    """A digest of the numba types that a kernel is compiled for, the processor and the compiler."""
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    settings = [getattr(numba.config, name) for name in _COMPILER_SETTINGS]
    return text_digest(repr((versions, settings, codegen.magic_tuple(), *map(str, argument_types))))


@cache
def _read(module: str) -> tuple[str, list[str]]:
    """The digest of a module's source, and the modules that it imports."""
    source, imported = _file(module).read_text(encoding="utf-8"), []
    for parent, names in _IMPORT.findall(source):
        imported.append(parent)
        if _file(parent).name == "__init__.py":
            # A module's name is in lower case. Some file systems would take `Tree` for `tree`.
            inner = [f"{parent}.{name}" for name in re.findall(r"\b[a-z]\w*", names)]
            imported += [name for name in inner if _file(name).is_file()]
    return text_digest(source), imported


@cache
def _file(module: str) -> Path:
    path = Path(__file__).parents[3].joinpath(*module.split("."))
    package = path / "__init__.py"
    return package if package.is_file() else path.with_suffix(".py")
