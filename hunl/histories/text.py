"""The one place that turns a user's file into lines of text."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TypeAlias

MAX_LINE = 65_536
"""The most characters on a line."""

FilePath: TypeAlias = str | os.PathLike[str]
Line: TypeAlias = tuple[int, str]

# Byte-order marks. UTF-32's little-endian one begins with UTF-16's, so it must be tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_ARCHIVES = {
    b"PK\x03\x04": "zip",
    b"BZh": "bzip2",
    b"\xfd7zXZ": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
}
_UNDECODED = re.compile("[\0\udc80-\udcff]")


@contextmanager
def open_lines(path: FilePath) -> Iterator[Iterator[Line]]:
    """Stream each line with its number, from 1, and without its ending.

    The file may be gzipped, and in UTF-8, UTF-16 or UTF-32. It is read once, so it may be a pipe.
    A ValueError, whether from reading or from the `with` block, has the path put before its text.
    """
    try:
        with closing(_lines(path)) as lines:
            yield lines
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def is_comment(line: str) -> bool:
    """Whether the line is blank or all comment. The ACPC protocol also starts one with `;`."""
    return line.lstrip()[:1] in ("", "#", ";")


def excerpt(text: object) -> str:
    """Input quoted for a message: short, and with control characters spelled out."""
    quoted = repr(text)
    return quoted if len(quoted) <= 60 else quoted[:57] + "..."


def _lines(path: FilePath) -> Generator[Line, None, None]:
    with ExitStack() as stack:
        stream: io.BufferedReader | gzip.GzipFile = stack.enter_context(Path(path).open("rb"))
        try:
            if stream.peek(2).startswith(b"\x1f\x8b"):
                stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
            encoding = _encoding(stream.peek(4))
            text = stack.enter_context(io.TextIOWrapper(stream, encoding, "surrogateescape"))
            for number, line in enumerate(iter(lambda: text.readline(MAX_LINE + 1), ""), 1):
                yield number, _checked(line.removesuffix("\n"), number)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"the gzip data is damaged or cut short ({error})") from None
        except UnicodeDecodeError as error:
            raise ValueError(f"the {error.encoding} text is damaged") from None


def _encoding(start: bytes) -> str:
    for magic, kind in _ARCHIVES.items():
        if start.startswith(magic):
            raise ValueError(f"the file is compressed with {kind}: unpack it, or use gzip")
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Every format here starts with an ASCII character, which UTF-16 pads with a zero.
    if start[:2].count(0) == 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8"


def _checked(line: str, number: int) -> str:
    if len(line) > MAX_LINE:
        raise ValueError(f"line {number}: longer than the limit of {MAX_LINE:,} characters")
    # Files joined with `cat` may have a byte-order mark at the start of each part.
    line = line.lstrip("\ufeff")
    if _UNDECODED.search(line):
        if is_comment(line):
            return _UNDECODED.sub("\ufffd", line)
        raise ValueError(f"line {number}: not UTF-8 or UTF-16 text; save the file as UTF-8")
    return line
