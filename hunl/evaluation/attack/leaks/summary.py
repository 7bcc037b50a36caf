"""From an attack's tally to its leak report."""

import shlex

import numpy as np

from hunl.evaluation.attack.leaks.tally import Tally
from hunl.game.cards import format_cards
from hunl.game.description import describe_depth, game_as_json
from hunl.game.rules import Game
from hunl.game.spot_kinds import FACING_BET, SEAT_NAMES
from hunl.results.attack import STREETS, CostlySpot, Leak
from hunl.results.intervals import interval, interval_from_sums

_LISTED_SPOTS = 5
_SMALLEST_COST = 0.05  # mbb/g; anything less is rounding
_SMALLEST_SHARE = 0.005


def leaks_of(tally: Tally, deals: int, streets: range) -> tuple[Leak, ...]:
    """By street and seat, over the first `deals`."""
    parts = tally.parts()[:deals]
    return tuple(
        Leak(STREETS[street], seat, *interval(parts[:, street, position]))
        for street in streets
        for position, seat in enumerate(SEAT_NAMES)
    )


def costliest_spots(tally: Tally, spec: str | None, game: Game) -> tuple[CostlySpot, ...]:
    """The costliest first. `spec` is the target's, or None for an agent object."""
    spots, scale = [], tally.mbb_per_chip
    tail = 0.025 / max(len(tally.spots), 1)  # any spot may be among the costliest by chance
    for spot, sums in sorted(tally.spots.items(), key=lambda item: -item[1].cost)[:_LISTED_SPOTS]:
        powers = scale * sums.cost, scale**2 * sums.squared_costs, scale**3 * sums.cubed_costs
        mbb, ci95 = interval_from_sums(tally.traced, powers, tail)
        if mbb < _SMALLEST_COST:
            break
        pots, *shares = (sums.usage[1:] / sums.usage[0]).tolist()
        is_facing = spot.facing >= FACING_BET or (spot.street == 0 and spot.position == 1)
        verbs = ("folds", "calls", "raises") if is_facing else ("", "checks", "bets")
        if spot.street == 0 and not is_facing:
            verbs = ("", "checks", "raises")
        play = ", ".join(
            f"{verb} {share:.0%}"
            for verb, share in zip(verbs, shares, strict=True)
            if share >= _SMALLEST_SHARE
        )
        _, betting, board = sums.example
        spots.append(
            CostlySpot(
                STREETS[spot.street],
                SEAT_NAMES[spot.position],
                f"{spot.describe(pots)}: {play}",
                float(np.clip(sums.usage[0] / tally.traced, 0, 1)),
                mbb,
                ci95,
                betting,
                format_cards(board),
                _ask_command(spec, betting, format_cards(board), game),
            )
        )
    return tuple(spots)


def _ask_command(spec: str | None, betting: str, board: str, game: Game) -> str:
    """Capitals stand for what has no name on the command line: an agent object, or a game file."""
    words = ["hunl", "ask", spec or "AGENT", betting, *(["--board", board] if board else [])]
    preset = game_as_json(game)["name"]
    if preset != "hunl":
        words += ["--game", preset or "FILE.game"]
    if preset and game.stacks != Game.preset(preset).stacks:
        words += ["--stacks", describe_depth(game)]
    return shlex.join(words)
