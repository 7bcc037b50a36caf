"""The decorator for compiled functions."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[_Function], _Function]:
    """Compile on the first call and cache on disk. `options` go to `numba.njit`."""
    decorator = numba.njit(cache=True, nogil=True, error_model="numpy", **options)
    return cast("Callable[[_Function], _Function]", decorator)
