"""Users' names made safe for a line of output and for a path."""

import re


def printable(text: str) -> str:
    """`text` on one line, with control characters spelled out."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def slug(name: str) -> str:
    """A name as part of a path. Callers add a number, as two names may share a slug."""
    words = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")
    if len(words) > 60:  # keep the end, which is where long paths and specs differ
        words = re.sub("^[^-]*-", "", words[-61:])[-60:]
    return words or "agent"
