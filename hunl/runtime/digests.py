"""Digests of files, to check that a resumed run or another machine has the same ones."""

import hashlib
from functools import cache
from pathlib import Path

_LENGTH = 16


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_LENGTH]


def text_digest(text: str) -> str:
    return hashlib.sha256(ascii(text).encode()).hexdigest()[:_LENGTH]


@cache
def package_digest() -> str:
    """A digest of hunl's code and weights. In a clone they change without a new version number."""
    package = Path(__file__).parents[1]
    files = [*package.rglob("*.py"), *package.rglob("*.safetensors")]
    return text_digest(" ".join(sorted(map(file_digest, files))))
