"""Showing results as tables in a notebook."""

from collections.abc import Callable
from typing import Any, ClassVar


class ShownInNotebooks:
    """Jupyter shows what `_repr_html_` returns. The package sets it, as results do not render."""

    _repr_html_: ClassVar[Callable[[Any], str]]
