"""The one place that turns a user's file into lines of text."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import starmap
from pathlib import Path
from typing import TypeAlias

MAX_LINE = 65_536
"""The most characters on a line."""

FilePath: TypeAlias = str | os.PathLike[str]
Line: TypeAlias = tuple[int, str]

_UNDECODED = re.compile("[\0\udc80-\udcff]")


@contextmanager
def open_lines(path: FilePath) -> Iterator[Iterator[Line]]:
    """Stream each line with its number, from 1, and without its ending.

    The file is UTF-8, and may be gzipped. It is read once, so it may be a pipe.
    A ValueError, whether from reading or from the `with` block, has the path put before its text.
    """
    with Path(path).open("rb") as file:
        data = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
        try:
            with io.TextIOWrapper(data, "utf-8", "surrogateescape") as text:
                yield starmap(_checked, enumerate(iter(lambda: text.readline(MAX_LINE + 1), ""), 1))
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"{path}: the gzip data is damaged or cut short ({error})") from None
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None


def is_comment(line: str) -> bool:
    """Whether the line is blank or all comment. The ACPC protocol also starts one with `;`."""
    return line.lstrip()[:1] in ("", "#", ";")


def excerpt(text: object) -> str:
    """Input quoted for a message: short, and with control characters spelled out."""
    quoted = repr(text)
    return quoted if len(quoted) <= 60 else quoted[:57] + "..."


def _checked(number: int, line: str) -> Line:
    line = line.removesuffix("\n")
    if len(line) > MAX_LINE:
        raise ValueError(f"line {number}: longer than the limit of {MAX_LINE:,} characters")
    # Files joined with `cat` may have a byte-order mark at the start of each part.
    line = line.lstrip("\ufeff")
    if _UNDECODED.search(line) and not is_comment(line):
        raise ValueError(f"line {number}: not UTF-8 text; unpack the file, or save it as UTF-8")
    return number, line
