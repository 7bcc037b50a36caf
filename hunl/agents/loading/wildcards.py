"""A spec with a wildcard, which names one agent for each file or folder that matches."""

import glob
import os
import re
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

from hunl.agents.loading.checkpoints import checkpoint_path
from hunl.agents.loading.registry import make_agent
from hunl.agents.loading.remote import is_remote
from hunl.agents.loading.spec import Spec, parse_path

Span = tuple[int, int]


class _Mark(NamedTuple):
    """Text that says what a part of a path is."""

    pattern: str
    needs_star: bool = True  # whether it counts only where a `*` has matched some of it

    def spans(self, found: Sequence[re.Match[str]]) -> list[Span]:
        """Its last place in each matched path, or nothing unless all paths have one."""
        spans = []
        for match in found:
            stars = [match.span(star) for star in range(1, len(match.groups()) + 1)]
            where = stars if self.needs_star else [(stars[0][0], len(match[0]))]
            places = (each.span() for each in re.finditer(self.pattern, match[0], re.IGNORECASE))
            spans += [place for place in places if any(_overlap(place, it) for it in where)][-1:]
        return spans if len(spans) == len(found) else []


# The surest first: seed3; run-3 or s3; a file or folder called 3; and such a folder typed out.
_SEEDS = (
    _Mark(r"(?<![a-z])seed[-_=]?\d+", needs_star=False),
    _Mark(r"(?<![^-_./])(run|s)[-_=]?\d+(?![^-_./])"),
    _Mark(r"(?<![^/])\d+(?=(\.[a-z]\w*)?(/|$))"),
    _Mark(r"(?<=/)\d\d?(?=/)", needs_star=False),
)
# A moment of one training run, which is no seed of a method.
_MOMENT = _Mark(
    r"(?<![a-z])(step|iter|iteration|epoch)s?[-_=]?\d+|\d+[-_]?steps|checkpoints/\d+\.safetensors"
)


def specs_of_seeds(spec: str, group: str | None) -> dict[str, str]:
    """Each match's spec under the name `GROUP/SEED`, or nothing if `spec` has no wildcard.

    A `*` may stand in the agent's own file, or in the value of one option. Without a `group`, the
    last word before the first `*` names the group. Whatever else than the seed differs between
    the matches is part of the group's name.

    Raises:
        ValueError: If the wildcard of a file or of a built-in agent's weights matches nothing.
    """
    head, options = Spec.parse(spec)
    if is_remote(head):
        return {}
    file, colon, attribute = (head, "", "") if checkpoint_path(head) else head.rpartition(":")
    if _is_pattern(file):
        paths = _matches(file, group, must_match=True)
        return {name: str(Spec(path + colon + attribute, options)) for name, path in paths.items()}
    for key, text in options.items():
        if _is_pattern(pattern := parse_path(text)) and (colon or key == "weights"):
            paths = _matches(pattern, group, must_match=not colon)
            # A user's agent may take the wildcard itself, as an ensemble would.
            if paths and not (colon and _builds(spec)):
                return {
                    name: str(Spec(head, options | {key: repr(path)}))
                    for name, path in paths.items()
                }
    return {}


def _is_pattern(path: str) -> bool:
    return "*" in path and not os.path.exists(path)  # noqa: PTH110


def _matches(pattern: str, group: str | None, must_match: bool) -> dict[str, str]:
    """Each matching path by its agent's name, with 2 before 10."""
    parts = re.split(r"\*+", os.path.normpath(os.path.expanduser(pattern)))  # noqa: PTH111
    stars = re.compile("([^/]*)".join(map(re.escape, parts)))
    paths = glob.glob("*".join(map(glob.escape, parts)))  # noqa: PTH207
    if must_match and not paths:
        raise ValueError(f"no file matches {pattern!r}")
    paths.sort(key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(30), path))
    found = [match for match in map(stars.fullmatch, paths) if match]
    names = _names(found) if found else []
    return {
        (group or _last_word(pattern)) + name: match[0]
        for name, match in zip(names, found, strict=True)
    }


def _names(found: Sequence[re.Match[str]]) -> list[str]:
    """What follows the group's own word in each name, such as `/0` or `/ppo/0`."""
    seeds = next(filter(None, (mark.spans(found) for mark in _SEEDS)), [])
    moments = _MOMENT.spans(found)
    if moments and all(map(_overlap, seeds, moments)):
        seeds = []
    varying = _varying([match.groups() for match in found])
    if not seeds and not moments:  # the last star is then the seed, even if it never varies
        varying = [
            [*texts, match.groups()[-1]]
            for texts, match in zip(
                _varying([it.groups()[:-1] for it in found]), found, strict=True
            )
        ]
    plain = [_plain(texts or [match[1]]) for texts, match in zip(varying, found, strict=True)]
    # What follows the seed, such as a time stamp, counts only if the names need it.
    for with_rest in (False, True) if seeds else ():
        split = [_split(match, seed, with_rest) for match, seed in zip(found, seeds, strict=True)]
        methods = _varying([others for others, _ in split])
        names = [_plain([*method, seed]) for method, (_, seed) in zip(methods, split, strict=True)]
        if len(set(names)) == len(found):
            plain = names if any(methods) or len(varying[0]) > 1 else plain
            break
    if not all(plain) or len(set(plain)) < len(found):
        plain = list(map(str, range(len(found))))
    if not seeds and len({it[0][slice(*at)] for it, at in zip(found, moments, strict=False)}) > 1:
        return [f"@{name.replace('/', '-')}" for name in plain]
    return [f"/{name}" for name in plain]


def _overlap(one: Span, two: Span) -> bool:
    return one[0] < two[1] and two[0] < one[1]


def _split(match: re.Match[str], seed: Span, with_rest: bool) -> tuple[list[str], str]:
    """What each star matched before the seed, and perhaps after it, and the seed's name."""
    path, others, name = match[0], [], ""
    for start, end in map(match.span, range(1, len(match.groups()) + 1)):
        others.append(path[start : min(end, seed[0])].strip("-_. "))
        others.append(path[max(start, seed[1]) : end].strip("-_. ") if with_rest else "")
        name += path[max(start, seed[0]) : min(end, seed[1])]
    return others, name or path[slice(*seed)]


def _varying(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    varies = [len(set(column)) > 1 for column in zip(*rows, strict=True)]
    return [list(compress(row, varies)) for row in rows]


def _plain(parts: Sequence[str]) -> str:
    """Without what would make it read as a spec, or as a merged report's name."""
    return "/".join(filter(None, (re.sub(r"[,:=()]|\.(zip|pt2)$", "", part) for part in parts)))


def _last_word(pattern: str) -> str:
    """
    >>> _last_word("runs/ppo/*.zip"), _last_word("runs/dqn-seed*/model.zip"), _last_word("*.pt2")
    ('ppo', 'dqn', 'agent')
    """
    stem = re.sub(r"([-_/]|^)(seed|s)?[-_]?$", "", pattern.partition("*")[0]).rstrip("/")
    return re.sub("[,:=]", "", stem.rpartition("/")[2]).strip(".~") or "agent"


def _builds(spec: str) -> bool:
    try:
        make_agent(spec)
    except ValueError:
        return False
    return True
