"""The decorator for compiled functions."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from hunl.runtime.kernels.cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

whole = cast("Callable[[Any], int]", np.int64)
"""`int` for kernels. There, `int` itself would leave a narrow entry of an array as narrow."""


def kernel(**options: Any) -> Callable[[_Function], _Function]:
    """Compile on the first call and cache on disk. `options` go to `numba.njit`."""

    def decorate(function: _Function) -> _Function:
        compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
        # NUMBA_DISABLE_JIT leaves a function as it is. The cache's key sees neither the values
        # that a nested function encloses, nor code outside hunl.
        is_cached = function.__module__.startswith("hunl.") and "<" not in function.__qualname__
        if is_cached and compiled is not function:
            compiled._cache = KernelCache(compiled)
        return cast("_Function", compiled)

    return decorate
