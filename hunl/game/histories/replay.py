"""Replay a file of hands under our rules."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from pathlib import Path

from hunl.game.histories.acpc_replay import DEALERS_HEADER, replay_log
from hunl.game.histories.phh import replay_phh
from hunl.game.histories.report import Mismatch, ReplayReport
from hunl.game.histories.stakes import Overrides
from hunl.game.histories.text import FilePath, Line, excerpt, is_comment, open_lines
from hunl.game.rules import Game

_LOG_START = re.compile(r"\s*((state|score)\s*:|#\s*hunl\s+log\s+format\s)", re.IGNORECASE)
_TOML_START = re.compile(r"""\s*(\[|[\w"'.-]+\s*=)""")


def replay(
    path: FilePath,
    game: Game | None = None,
    *,
    stacks: int | Sequence[int] | None = None,
    on_mismatch: Callable[[Mismatch], object] | None = None,
) -> ReplayReport:
    """Replay an ACPC log or a PHH file, told apart by content, and total each player's chips.

    A faulty hand becomes a mismatch in the report, a hand that we cannot play or decide is counted
    as skipped, and the replay goes on. A file that we cannot read, or that has only hands of games
    that we do not play, raises ValueError.

    Args:
        path: The file. A `.game` file that a dealer's log names is looked for beside it.
        game: Overrides the game that the file names. A log that names none is taken as `hunl`.
        stacks: Overrides the stacks of that game.
        on_mismatch: Gets each mismatch as it is found, in place of the report's list.
    """
    if not isinstance(game, Game | None):
        raise ValueError(f"game must be a hunl.Game, not {game!r}")
    # A game with the smallest blinds takes any stacks that are whole numbers.
    overrides = Overrides(game, None if stacks is None else Game(stacks, (1, 0)).stacks)
    report = ReplayReport(on_mismatch=on_mismatch)
    with open_lines(path) as lines:
        start = _start(lines)
        if _LOG_START.match(start[-1][1]):
            replay_log(chain(start, lines), Path(path).parent, overrides, report)
        else:
            replay_phh(chain(start[-1:], lines), overrides, report)
        report.require_a_playable_hand()
    return report


def _start(lines: Iterator[Line]) -> list[Line]:
    """The first line that tells the format, after the dealer's header if one comes before it."""
    header: list[Line] = []
    for number, line in lines:
        if _LOG_START.match(line) or _TOML_START.match(line):
            return [*header, (number, line)]
        if DEALERS_HEADER.match(line):
            header = [(number, line)]
        elif not is_comment(line):
            raise ValueError(f"line {number}: {excerpt(line)} starts neither an ACPC log nor PHH")
    raise ValueError("the file holds no hands")
