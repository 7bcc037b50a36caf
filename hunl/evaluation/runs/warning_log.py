"""Keeping the warnings of a run, so that its result carries them too."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class WarningLog:
    """Each text once, in the order in which they came."""

    def __init__(self) -> None:
        self._texts: dict[str, None] = {}
        self.of_results: list[str] = []  # those of `warn`; others tell of a worker's death, say

    @property
    def texts(self) -> tuple[str, ...]:
        return tuple(self._texts)

    def warn(self, text: str) -> None:
        """Raise a warning about the results. It is kept even if Python's filters hide it."""
        if text not in self._texts:
            self._texts[text] = None
            self.of_results.append(text)
            warnings.warn(text, stacklevel=1)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Also keep each UserWarning that other code shows in this block."""
        show = warnings.showwarning

        def keep_and_show(message: Warning | str, category: type[Warning], *where: Any) -> None:
            if issubclass(category, UserWarning):
                self._texts[str(message)] = None
            show(message, category, *where)

        # This also makes Python show again what it has shown in an earlier run.
        with warnings.catch_warnings():
            warnings.showwarning = keep_and_show  # type: ignore[assignment]
            yield
