"""Users' names made safe for a line of output and for a path, and short enough for a label."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import TypeVar

_Key = TypeVar("_Key")
_GAP = "…"


def printable(text: str) -> str:
    """`text` on one line, with control characters spelled out."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def slug(name: str) -> str:
    """A name as part of a path. Callers add a number, as two names may share a slug."""
    words = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")
    if len(words) > 60:  # keep the end, which is where long paths and specs differ
        words = re.sub("^[^-]*-", "", words[-61:])[-60:]
    return words or "agent"


def hyphenated(name: str) -> str:
    """A name's words in any script, as a folder or a TensorBoard tag may have them.

    >>> hyphenated("equity,bet=0.5"), hyphenated("模型/1")
    ('equity-bet-0-5', '模型-1')
    """
    kept = (char.isalnum() if char.isascii() else char.isprintable() for char in name)
    spaced = "".join(char if keep else " " for char, keep in zip(name, kept, strict=True))
    return "-".join(spaced.split()) or "agent"


def shortened(texts: Mapping[str, str], longest: int) -> dict[str, str]:
    """Each name's text in `longest` characters, such that no two are alike, even but for case.

    A long text keeps its end, where specs and paths differ. Those that end alike keep the words
    that tell them apart, and any that are still alike are numbered.

    >>> names = "ppo-with-a-long-tail", "dqn-with-a-long-tail", "a-long-tail-of-its-own", "a", "A"
    >>> list(shortened({name: name for name in names}, 12).values())
    ['ppo…ng-tail', 'dqn…ng-tail', '…-of-its-own', 'a', 'A_2']
    """
    alike = defaultdict(list)
    for name, text in texts.items():
        alike[text if len(text) <= longest else _GAP + text[1 - longest :]].append(name)
    short: dict[str, str] = {}
    for end, names in alike.items():
        own = {name: texts[name] for name in names}
        is_lost = len(set(own.values())) > 1
        short |= _own_words(own, longest - 1) if is_lost else dict.fromkeys(names, end)
    return distinct({name: short[name] for name in texts})


def distinct(texts: Mapping[_Key, str]) -> dict[_Key, str]:
    """With a number after each text that is like an earlier one, but for case."""
    used, numbered = set[str](), dict(texts)
    for key, text in texts.items():
        number = 1
        while numbered[key].casefold() in used:
            number += 1
            numbered[key] = f"{text}_{number}"
        used.add(numbered[key].casefold())
    return numbered


def _own_words(texts: Mapping[str, str], longest: int) -> dict[str, str]:
    """Each text without the words that all have, and then as much of its end as there is room."""
    words = {name: re.findall(r"[^\W_]+(?:\.\d+)?", text) for name, text in texts.items()}
    shared = set.intersection(*map(set, words.values()))
    short = {}
    for name, text in texts.items():
        start = "-".join(word for word in words[name] if word not in shared)[: longest - 1] + _GAP
        short[name] = start + text[len(text) - longest + len(start) :]
    return short
