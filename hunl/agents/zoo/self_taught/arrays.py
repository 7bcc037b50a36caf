"""What lets one function take NumPy's arrays in play, and torch's tensors in training."""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from hunl.runtime.layers import Array


def library(array: Array) -> Any:
    """`numpy` or `torch`, whichever made `array`. The two share the names that we use."""
    return np if isinstance(array, np.ndarray) else sys.modules["torch"]


def constant(table: Callable[[], Array], like: Array) -> Array:
    """The NumPy array that `table` returns, in the library and on the device of `like`."""
    return _moved(table, library(like), like.device)


@cache
def _moved(table: Callable[[], Array], xp: Any, device: Any) -> Array:
    array = table()
    return xp.asarray(array.astype(np.float32 if array.dtype.kind == "f" else int), device=device)


def floats(array: Array) -> Array:
    return array.astype(np.float32, copy=False) if library(array) is np else array.float()


def columns(*parts: Array) -> Array:
    """[..., part]: arrays of one shape, as 32-bit floats."""
    return floats(library(parts[0]).stack(parts, -1))


def joined(*parts: Array, axis: int = -1) -> Array:
    return library(parts[0]).concatenate(parts, axis)


def steps(values: Array, count: int) -> Array:
    """[..., step]: how far each value is through the steps from 0 to 1, from 1 to 2, and so on.

    >>> steps(np.array([1.25]), 3).tolist()
    [[1.0, 0.25, 0.0]]
    """
    starts = library(values).arange(count, dtype=values.dtype, device=values.device)
    return (values[..., None] - starts).clip(0, 1)
