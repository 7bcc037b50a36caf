"""Replay a file of hands under our rules."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from pathlib import Path

from hunl.game.rules import Game
from hunl.histories.acpc_replay import DEALERS_HEADER, replay_log
from hunl.histories.phh import replay_phh
from hunl.histories.report import Mismatch, OnHand, ReplayReport
from hunl.histories.stakes import Overrides
from hunl.histories.text import FilePath, Line, excerpt, is_comment, open_lines

_LOG_START = re.compile(r"\s*((state|score)\s*:|#\s*hunl\s+log\s+format\s)", re.IGNORECASE)
_TOML_START = re.compile(r"""\s*(\[|[\w"'.-]+\s*=)""")
_SITE_TEXT = (
    "Convert a poker site's text with PokerKit (pip install pokerkit), in Python: "
    "from pokerkit import HandHistory as H; text = open('FILE', encoding='utf-8-sig').read(); "
    "open('hands.phhs', 'w', encoding='utf-8')"
    ".write(H.dumps_all(H.from_pokerstars(text, error_status=True)))"
)


def replay(
    path: FilePath,
    game: Game | None = None,
    *,
    stacks: int | Sequence[int] | None = None,
    moving_button: bool = False,
    on_mismatch: Callable[[Mismatch], object] | None = None,
) -> ReplayReport:
    """Replay a file of hands under our rules, check its results, and total each player's chips.

    A faulty hand is reported as a mismatch. A hand of a game that we do not play, or whose showdown
    has unknown cards, is counted as skipped. In both cases the replay goes on.

    Args:
        path: An ACPC log or a PHH file; its content tells which. If a dealer's log names a `.game`
            file, that is looked for in the same folder.
        game: Overrides the game that the file names. A log that names none is taken as `hunl`.
        stacks: Overrides the stacks of that game: one number, or one for each position.
        moving_button: Whether a log's columns stay with the players, who change positions in each
            hand with an odd number, as in OpenSpiel's `repeated_poker`.
        on_mismatch: A function to call with each mismatch as it is found. The report's list of
            mismatches then stays empty, so a long file needs no memory for it.

    Returns:
        A report with the number of `hands`, the chips of the `players`, the `mismatches` and the
        `skips`.

    Raises:
        ValueError: If `game` or `stacks` is invalid, or the file is in neither format, is empty, or
            has only hands of games that we do not play.
        OSError: If the file cannot be opened.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "match.log")
    ...     _ = path.write_text("STATE:0:r300f:8h4c|6c5h:-100|100:ann|bob")
    ...     report = replay(path)
    >>> report.hands, report.players, report.mismatches
    (1, {'ann': -100, 'bob': 100}, [])
    """
    return replay_with(path, Overrides.of(game, stacks, moving_button), on_mismatch)


def replay_with(
    path: FilePath,
    overrides: Overrides,
    on_mismatch: Callable[[Mismatch], object] | None,
    on_hand: OnHand = None,
) -> ReplayReport:
    """As `replay`, but the stacks in `overrides` may depend on each hand's big blind.

    `on_hand` is called with each hand that adds to the players' totals, and each undecided one.
    """
    report = ReplayReport(on_mismatch=on_mismatch)
    with open_lines(path) as lines:
        start = _opening_lines(lines)
        if _LOG_START.match(start[-1][1]):
            replay_log(chain(start, lines), Path(path).parent, overrides, report, on_hand)
        else:
            replay_phh(chain(start[-1:], lines), overrides, report, on_hand)
        report.require_a_playable_hand()
    return report


def _opening_lines(lines: Iterator[Line]) -> list[Line]:
    """Read up to the first line that shows the file's format, and return that line.

    If a dealer's header came before it, the header is returned too, in front.
    """
    header: list[Line] = []
    for number, line in lines:
        if _LOG_START.match(line) or _TOML_START.match(line):
            return [*header, (number, line)]
        if DEALERS_HEADER.match(line):
            header = [(number, line)]
        elif not is_comment(line):
            raise ValueError(
                f"line {number}: {excerpt(line)} starts neither an ACPC log nor PHH. {_SITE_TEXT}"
            )
    raise ValueError("the file holds no hands")
