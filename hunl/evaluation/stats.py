"""`hunl.stats`: how each player in some logs plays."""

import os
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hunl.evaluation.runs.folder import RunFolder
from hunl.game.rules import Game, choose_game
from hunl.histories.played_games import PlayedGame
from hunl.histories.replay import replay_with
from hunl.histories.report import Mismatch, OnHand, PlayedHand, ReplayReport
from hunl.histories.stakes import Overrides
from hunl.histories.text import FilePath
from hunl.reports.formats.text import to_text
from hunl.reports.table import versions_note
from hunl.reports.tables.players import folds_table, stats_table, win_rates_table
from hunl.results.caveats import largest_result
from hunl.results.intervals import interval
from hunl.results.player_stats import PlayerStats, count_hand

_STRAY_FAULTS = 0.01  # of a file's hands


@dataclass(frozen=True)
class Stats:
    """What `stats` found. Its `str` is the tables that the command prints."""

    players: dict[str, dict[str, Any]]
    """By name, most hands first: `hands`, `mbb`, `ci95`, each statistic, and their `counts`."""
    hands: int
    """The hands that were played out to a result."""
    mismatches: int
    """The faults that `replay` finds in these logs."""
    skipped: int
    """The hands that `replay` skips."""
    games: list[PlayedGame]
    """The games of the counted hands, commonest first."""
    assumed_game: bool
    """Whether hands were taken as `hunl` because neither caller nor file gave a game."""
    versions: dict[str, list[int]]
    """The versions at which each built-in agent played, as far as run folders record them."""

    def __str__(self) -> str:
        summary = stats_table(self.players)
        versions = ((name, " and ".join(map(str, used))) for name, used in self.versions.items())
        summary.notes.extend(versions_note(versions))
        tables = win_rates_table(self.players), summary, folds_table(self.players)
        return "\n".join(map(to_text, tables))


def stats(
    logs: FilePath | Iterable[FilePath],
    *,
    game: Game | str | None = None,
    stacks: int | Sequence[int] | None = None,
    moving_button: bool = False,
) -> Stats:
    """What each player wins, and how they play: VPIP, raises, folds to bets, showdowns and more.

    Hands are read as `replay` reads them. Those of other games, or that it cannot play out, are not
    counted. A stray mismatch widens the intervals by all that its hand could have been worth.
    docs/inspecting.md defines each statistic.

    Args:
        logs: One path or several, each an ACPC log, a PHH file or a folder of runs. The hands of
            one name are pooled over all of them.
        game: A `Game` or the name of a preset, which overrides the game that each file names.
        stacks: Overrides the stacks of that game: one number, or one for each position.
        moving_button: Whether a log's columns stay with the players, who change positions in each
            hand with an odd number, as in OpenSpiel's `repeated_poker`.

    Returns:
        An object whose `players` maps each name to a dict with `hands`, the win rate `mbb` with its
        `ci95`, and `vpip`, `pfr` and the other statistics. Each of those is a share from 0 to 1, or
        None if the player had no opportunity.

    Raises:
        ValueError: If `game` or `stacks` is invalid, no log is named or one is named twice,
            `replay` refuses a file, or a file has several mismatches, in over 1% of its hands.
        OSError: If a file cannot be opened.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "match.log")
    ...     _ = path.write_text("STATE:0:r300f:8h4c|6c5h:-100|100:ann|bob")
    ...     players = stats(path).players
    >>> players["bob"]["pfr"], players["ann"]["counts"]["three_bet"], players["ann"]["cbet"]
    (1.0, [0, 1], None)
    """
    overrides = Overrides.of(None if game is None else choose_game(game), stacks, moving_button)
    return count_stats(logs, lambda path, on_hand: replay_if_sound(path, overrides, on_hand))


def replay_if_sound(path: Path, overrides: Overrides, on_hand: OnHand) -> ReplayReport:
    """A stray mismatch warns, and more raise ValueError."""
    first = ""

    def note(mismatch: Mismatch) -> None:  # a log of the wrong game has one in every hand
        nonlocal first
        first = first or f"{path}:{mismatch.line}: {mismatch.message}"

    report = replay_with(path, overrides, note, on_hand)
    text = f"{first} ({report.faults:,} in all)"
    _require_sound(report, text)
    if report.faults:
        warnings.warn(text, stacklevel=1)
    return report


def _require_sound(report: ReplayReport, where: object) -> None:
    """With more than stray mismatches, no figure of a file can be trusted."""
    if report.faults > max(1, _STRAY_FAULTS * report.hands):
        raise ValueError(f"too many mismatches, which `replay` lists: {where}")


def log_files(logs: FilePath | Iterable[FilePath]) -> list[Path]:
    """The files to read, with each folder replaced by the logs of the runs in it.

    All are looked up here, so that a mistyped name is reported before any long file is read.
    """
    listed = logs if isinstance(logs, Iterable) and not isinstance(logs, str) else [logs]
    files: dict[Path, Path] = {}
    for log in listed:
        if not isinstance(log, str | os.PathLike):
            raise ValueError(f"a log is given by its path, not as {log!r:.60}")
        path = Path(log)
        path.stat()
        found = [path]
        if path.is_dir():  # `hands.log` is the log of live play
            found = sorted([*path.rglob("hands/*.log"), *path.rglob("hands.log")])
            found = found or (sorted(path.glob("*.log")) if path.name == "hands" else [])
        if not found:
            raise ValueError(f"the folder {str(path)!r} holds no hands of a run: name a log's file")
        for file in found:
            if file.resolve() in files:
                raise ValueError(f"{str(file)!r} is named twice, so its hands would count twice")
            files[file.resolve()] = file
    if not files:
        raise ValueError("no log is named")
    return list(files.values())


def count_stats(
    logs: FilePath | Iterable[FilePath], replay: Callable[[Path, OnHand], ReplayReport]
) -> Stats:
    """The work of `stats`. `replay` reads one file, and tells the user of its mismatches."""
    players = defaultdict[str, PlayerStats](PlayerStats)
    winnings, versions = defaultdict[str, _Winnings](_Winnings), defaultdict[str, set[int]](set)
    counted = ReplayReport()  # totals the counted hands and their games, over all files
    names_in_file, reports = set[str](), []

    def add_hand(hand: PlayedHand) -> None:
        won = None if hand.undecided else float(hand.payoffs[0])
        count_hand([players[name] for name in hand.names], hand.state.game, hand.betting, won)
        for name, payoff in zip(hand.names, hand.payoffs, strict=True):
            winnings[name].add(hand, float(payoff))
        names_in_file.update(hand.names)
        if not hand.undecided:
            counted.count(hand.stakes)

    for path in log_files(logs):
        names_in_file.clear()
        reports.append(report := replay(path, add_hand))
        _require_sound(report, path)
        for name, version in _recorded_versions(path).items():
            if version is not None and name in names_in_file:
                versions[name].add(version)
        for name in names_in_file:
            # A faulty hand may be left out, or be counted as a win where it was a loss.
            winnings[name].undecided += report.faults * 2 * winnings[name].largest
    ranked = sorted(players, key=lambda name: (-players[name].hands, name))
    return Stats(
        players={name: winnings[name].as_dict() | players[name].as_dict() for name in ranked},
        hands=counted.hands,
        mismatches=sum(report.faults for report in reports),
        skipped=sum(report.skipped for report in reports),
        games=counted.games,
        assumed_game=any(report.assumed_game for report in reports),
        versions={name: sorted(numbers) for name, numbers in versions.items()},
    )


class _Winnings:
    """One player's win rate. Hands of one deal are not independent, so they make one sample."""

    def __init__(self) -> None:
        self.undecided = 0.0  # the most that unknown cards and faulty hands can change, in mbb
        self.largest = 0.0  # the most that a hand can win or lose, in mbb
        self._deals: dict[int, tuple[int, float]] = {}  # the hands of each, and their mbb
        self._alone: Counter[float] = Counter()  # the mbb of the hands with no known deal

    def add(self, hand: PlayedHand, payoff: float) -> None:
        in_mbb, deal = 1000 / float(hand.stakes.blinds[0]), hand.deal
        mbb = in_mbb * payoff
        self.undecided += in_mbb * float(hand.undecided)
        self.largest = max(self.largest, largest_result(hand.state.game))
        if deal is None:
            self._alone[mbb] += 1
        else:
            hands, total = self._deals.get(hash(deal), (0, 0.0))
            self._deals[hash(deal)] = hands + 1, total + mbb

    def as_dict(self) -> dict[str, float | None]:
        """The mean by hand, and its interval from the cluster-robust standard error."""
        rows = np.array([*self._deals.values(), *((1, mbb) for mbb in self._alone)])
        repeats = np.array([*[1] * len(self._deals), *self._alone.values()])
        hands, total = (repeats @ rows).tolist()
        mean, count = total / hands, int(repeats.sum())
        if count < 2:
            return {"mbb": mean, "ci95": None}
        samples = np.repeat(mean + rows @ (-mean, 1) * count / hands, repeats)
        seen = interval(samples, most=self.largest).half_width
        return {"mbb": mean, "ci95": seen + self.undecided / hands}


def _recorded_versions(log: Path) -> dict[str, int | None]:
    """By the names in the log. Empty unless the log lies in a run folder that can be read."""
    folder = log.absolute().parent
    if folder.name != "hands":
        return {}
    try:
        settings = RunFolder(folder.parent).read_settings()
    except (ValueError, OSError):
        return {}
    agents = settings.get("versions", {})
    return {
        **{f"LBR {name}": settings.get("lbr_version") for name in settings.get("lbr_settings", ())},
        **{f"{name} (2)": version for name, version in agents.items()},  # its name in self-play
        **agents,
    }
