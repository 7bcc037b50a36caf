"""Players' statistics as tables of text, and as rows of numbers."""

import math
from collections.abc import Mapping
from typing import Any

from hunl.game.rules import STREET_NAMES
from hunl.game.spot_kinds import SIZE_NAMES
from hunl.reports.table import Table, with_interval
from hunl.results.player_stats import FOLD_SIZES, FOLD_STREETS, KEYS, fold_key

_Players = Mapping[str, Mapping[str, Any]]  # by name, as in the JSON results
_COLUMNS = {
    "VPIP": "vpip",
    "PFR": "pfr",
    "3-bet": "three_bet",
    "F3B": "fold_to_three_bet",
    "C-bet": "cbet",
    "FCB": "fold_to_cbet",
    "Fold": "fold_to_bet",
    "AFq": "aggression",
    "WTSD": "wtsd",
    "WSD": "wsd",
}
_LEGEND = (
    "VPIP: calls or raises before the flop. PFR: raises before the flop. 3-bet: raises the first "
    "raise. F3B: folds to a 3-bet. C-bet: bets the flop as the last raiser. FCB: folds to a C-bet. "
    "Fold: folds to a bet, from the flop on. AFq: bets and raises among its actions from the flop "
    "on, checks aside. WTSD: reaches the showdown after seeing the flop. WSD: wins or splits "
    "there. A dash means no opportunity."
)


def win_rates_table(players: _Players) -> Table:
    """From rows with `hands`, `mbb` and `ci95`, which is None if there is no interval."""
    rows = []
    for name, row in players.items():
        ci95 = math.inf if row["ci95"] is None else row["ci95"]
        rows.append([name, f"{row['hands']:,}", with_interval(row["mbb"], ci95)])
    return Table(
        "What each player wins (mbb/g, with 95% intervals)",
        ["Player", "Hands", "Wins"],
        rows,
        [
            "Raw chips before any rake, over all of the player's opponents and games. Where few "
            "hands or none cause the spread, the interval allows for a rare line that is missing. "
            "It also allows for all that a faulty hand could have been worth."
        ],
    )


def stats_table(players: _Players) -> Table:
    return Table(
        "How each player plays (% of opportunities)",
        ["Player", "Hands", *_COLUMNS],
        [
            [name, f"{player['hands']:,}", *(_percent(player[key]) for key in _COLUMNS.values())]
            for name, player in players.items()
        ],
        [_LEGEND],
        "players",
    )


def folds_table(players: _Players) -> Table:
    """Each player's folds by street, and below them by each size of bet that the player faced."""
    rows = []
    for name, player in players.items():
        for size in FOLD_SIZES:
            cells = [_of_count(*player["counts"][fold_key(it, size)]) for it in FOLD_STREETS]
            if size is None:
                rows.append([name, *cells])
            elif set(cells) != {"-"}:
                rows.append([f"  {SIZE_NAMES[size]}", *cells])
    return Table(
        "Folds to a bet, by its size in pots (with the number of bets faced)",
        ["Player", *(name.capitalize() for name in STREET_NAMES), "Post-flop"],
        rows,
        ["Only a street's first bet counts, which before the flop is the first raise."],
        "folds",
    )


def stats_rows(players: _Players) -> list[dict[str, Any]]:
    """Flat rows, for CSV: `player`, `hands`, and each share with its `KEY_opportunities`."""
    rows = []
    for name, player in players.items():
        row: dict[str, Any] = {"player": name, "hands": player["hands"]}
        for key in KEYS:
            row |= {key: player[key], f"{key}_opportunities": player["counts"][key][1]}
        rows.append(row)
    return rows


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.1f}"


def _of_count(taken: int, total: int) -> str:
    return f"{taken / total:.0%} ({total:,})" if total else "-"
