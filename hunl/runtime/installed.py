"""Telling installed libraries from the user's own code."""

from pathlib import Path


def is_installed(path: Path) -> bool:
    """Whether a module's path is that of a library, and not of the user's own code."""
    return not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
