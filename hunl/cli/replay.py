"""`hunl replay`."""

import json
import sys
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any, TextIO

from typer import Argument, Exit, Option

from hunl.cli.options import GameName, Json, Stacks, load_game
from hunl.game.rules import MAX_CHIPS, Game
from hunl.game.stacks import parse_stacks
from hunl.histories.played_games import PlayedGame
from hunl.histories.replay import replay_with
from hunl.histories.report import Mismatch, OnHand, ReplayReport
from hunl.histories.stakes import Amount, Overrides, checked_stacks
from hunl.reports.names import printable

# The table lists no more games than this. In a poker tournament each level of blinds is a game.
_MOST_GAMES = 10
_ASSUMED = "The log's game is unknown, so it was taken as hunl. If wrong, pass --game."

MovingButton = Annotated[
    bool,
    Option(
        "--moving-button",
        help="A log's columns stay with the players, as in OpenSpiel's repeated_poker.",
    ),
]


def replay(
    file: Annotated[Path, Argument(help="An ACPC log, or a .phh or .phhs file; may be gzipped.")],
    game: GameName = None,
    stacks: Stacks = None,
    moving_button: MovingButton = False,
    as_json: Json = False,
) -> None:
    """Replay hands under our rules, list what is wrong with them, and total the chips."""
    notes = sys.stderr if as_json else sys.stdout
    report = replay_printing_faults(file, load_overrides(game, stacks, moving_button), notes)
    if as_json:
        print(json.dumps(_as_json(report), indent=2))
    else:
        _print_table(report)
    if report.faults:
        raise Exit(1)


def load_overrides(game: str | None, stacks: str | None, moving_button: bool) -> Overrides:
    """What the flags replace in a file."""
    return Overrides(
        game=None if game is None else load_game(game),
        stacks=None if stacks is None else cache(partial(_stacks_in_chips, stacks)),
        moving_button=moving_button,
    )


def replay_printing_faults(
    file: Path, overrides: Overrides, notes: TextIO, on_hand: OnHand = None
) -> ReplayReport:
    """Print a file's mismatches and skips to `notes`."""

    def print_mismatch(mismatch: Mismatch) -> None:
        print(printable(f"{file}:{mismatch.line}: {mismatch.message}"), file=notes)

    report = replay_with(file, overrides, print_mismatch, on_hand)
    for cause, (line, hands) in report.skips.items():
        where = ", the first of them here" if hands > 1 else ""
        print(printable(f"{file}:{line}: skipped {_hands(hands)}{where}: {cause}"), file=notes)
    if report.faults and report.assumed_game:
        print(_ASSUMED, file=notes)
    return report


def _stacks_in_chips(text: str, big_blind: Amount) -> tuple[int, int]:
    """Read `--stacks` for the hands that have this big blind."""
    if big_blind % 1 == 0:
        return checked_stacks(parse_stacks(text, Game(MAX_CHIPS, blinds=(int(big_blind), 0))))
    if "bb" in text.lower():
        raise ValueError(
            f"--stacks in big blinds needs a big blind of whole chips, not {float(big_blind):g}: "
            "give the stacks in the file's units"
        )
    return checked_stacks(parse_stacks(text))


def _as_json(report: ReplayReport) -> dict[str, Any]:
    return {
        "hands": report.hands,
        "mismatches": report.faults,
        "skipped": report.skipped,
        "players": report.players,
        "rake": report.rake,
        "games": [game.as_json() for game in report.games],
        "assumed_game": report.assumed_game,
    }


def _print_table(report: ReplayReport) -> None:
    print_counts(report.hands, report.faults, report.skipped)
    for name, chips in sorted(report.players.items(), key=lambda item: -item[1]):
        print(f"{chips:+12}  {printable(name)}")
    if report.rake:
        print(f"rake: {report.rake}, which is not taken off these totals")
    print_games(report.games, report.assumed_game)


def print_counts(hands: int, mismatches: int, skipped: int) -> None:
    counts = f"hands: {hands}, mismatches: {mismatches}"
    print(f"{counts}, skipped: {skipped}" if skipped else counts)


def print_games(games: list[PlayedGame], assumed: bool) -> None:
    for game in games[:_MOST_GAMES]:
        remark = _hands(game.hands) if len(games) > 1 else "assumed" if assumed else ""
        print(f"game: {game} ({remark})" if remark else f"game: {game}")
    if others := games[_MOST_GAMES:]:
        print(f"other games: {_hands(sum(game.hands for game in others))}, which --json lists")


def _hands(count: int) -> str:
    return "1 hand" if count == 1 else f"{count} hands"
