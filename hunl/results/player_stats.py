"""Counting how each player plays, as poker trackers do. docs/inspecting.md has the definitions."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import unquote

from hunl.game.bets import raises_so_far
from hunl.game.rules import CALL, FOLD, STREET_NAMES, Game
from hunl.game.spot_kinds import FACING_BET, FACING_RAISE, SIZE_NAMES, SpotKind
from hunl.game.state import State

Opportunity: TypeAlias = tuple[str, bool]
"""A statistic's key, and whether the player took the opportunity."""

_ACTION = re.compile(r"r[0-9]*|[cf]")
_ANY_BOARD = (0, 1, 2, 3, 4)


def fold_key(street: int | None, size: int | None) -> str:
    """The key of "fold to a bet". None means every street from the flop on, or every size.

    >>> fold_key(None, None), fold_key(0, None), fold_key(3, 1), fold_key(None, 5)
    ('fold_to_bet', 'fold_to_bet_preflop', 'fold_to_bet_river_0.4_to_0.8', 'fold_to_bet_allin')
    """
    words = ["fold to bet"]
    words += [] if street is None else [STREET_NAMES[street]]
    words += [] if size is None else [SIZE_NAMES[size]]
    return " ".join(words).replace("-", "").replace(" ", "_")


FOLD_STREETS = (*range(len(STREET_NAMES)), None)
FOLD_SIZES = (None, *range(len(SIZE_NAMES)))
KEYS = (
    *("vpip", "pfr", "three_bet", "cbet", "aggression", "wtsd", "wsd", "fold_to_raise"),
    *(fold_key(street, size) for size in FOLD_SIZES for street in FOLD_STREETS),
    *("fold_to_three_bet", "fold_to_cbet"),
)


@dataclass
class PlayerStats:
    """One player's opportunities, taken and not. Those of different hands add up with `+`."""

    hands: int = 0
    opportunities: Counter[Opportunity] = field(default_factory=Counter)

    def __add__(self, other: "PlayerStats") -> "PlayerStats":
        return PlayerStats(self.hands + other.hands, self.opportunities + other.opportunities)

    def as_dict(self) -> dict[str, Any]:
        """The hands, and each statistic's share, which is None if the player had no opportunity.

        Under `counts` is how often the player did so, and how often they could have.
        """
        found = self.opportunities
        counts = {key: [found[key, True], found[key, True] + found[key, False]] for key in KEYS}
        shares = {key: taken / total if total else None for key, (taken, total) in counts.items()}
        return {"hands": self.hands, **shares, "counts": counts}


def count_hand(players: Sequence[PlayerStats], game: Game, betting: str, won: float | None) -> None:
    """Add a finished hand to `players`, by position. Position 0 has won `won`; None if unknown."""
    outcome = None if won is None else (won > 0) - (won < 0)
    for player, found in zip(players, _opportunities(game, betting, outcome), strict=True):
        player.hands += 1
        player.opportunities.update(found)


def count_log(path: Path, game: Game, limit: int | None = None) -> dict[str, PlayerStats]:
    """Each player's statistics in a log that hunl wrote, by name.

    Unlike a replay, it trusts the logged payoffs and reads no cards, which makes it quick. A last
    line that a killed run left unfinished is ignored.

    Args:
        path: A hand log of a run folder.
        game: The run's game.
        limit: The most hands to read, from the log's start.

    Raises:
        ValueError: If a hand's line is damaged.
        OSError: If the log cannot be read.
    """
    players: defaultdict[bytes, PlayerStats] = defaultdict(PlayerStats)
    with path.open("rb") as log:
        hands = (line for line in log if line.startswith(b"STATE:") and line.endswith(b"\n"))
        for number, line in enumerate(islice(hands, limit)):
            try:
                _, _, betting, _, payoffs, names = line.partition(b"#")[0].rstrip().split(b":")
                seated = [players[name] for name in names.split(b"|")]
                count_hand(seated, game, betting.decode(), int(payoffs.partition(b"|")[0]))
            except ValueError as error:
                raise ValueError(f"hand {number} of {path} is damaged: {error}") from None
    return {unquote(name, errors="surrogatepass"): player for name, player in players.items()}


# Most hands repeat the betting of an earlier one, and no statistic depends on the cards.
@lru_cache(maxsize=8192)
def _opportunities(
    game: Game, betting: str, outcome: int | None
) -> tuple[tuple[Opportunity, ...], ...]:
    """Each position's opportunities in one hand. `outcome` is the sign of position 0's payoff."""
    found: tuple[list[Opportunity], ...] = ([], [])
    before_flop: tuple[dict[str, bool], ...] = ({}, {})  # these count once in a hand
    state, preflop_raiser = State(game), None
    for token in _ACTION.findall(betting):
        if state.cards_due:
            state = state.deal(_ANY_BOARD[len(state.board) :][: state.cards_due])
        action, position = _read_action(state, token), state.player
        found[position].extend(_folds(state, action))
        if state.street:
            found[position].extend(_after_flop(state, action, preflop_raiser))
        else:
            for key, taken in _before_flop(state, action):
                before_flop[position][key] = taken or before_flop[position].get(key, False)
            preflop_raiser = position if action > CALL else preflop_raiser
        if action != FOLD:  # a PHH hand may fold where `State` allows only a check
            state = state.apply(action)
    is_showdown = not betting.endswith("f")
    if is_showdown and not state.is_terminal:
        raise ValueError(f"the hand has not ended at {state.betting!r}")
    for position, sign in enumerate((1, -1)):
        found[position].extend(before_flop[position].items())
        if state.street or is_showdown:  # an all-in before the flop sees the flop too
            found[position].append(("wtsd", is_showdown))
        if is_showdown and outcome is not None:
            found[position].append(("wsd", sign * outcome >= 0))
    return tuple(map(tuple, found))


def _read_action(state: State, token: str) -> int:
    if token == "r":  # the raise of a limit game, which has only one size
        return state.raise_to(0)
    return FOLD if token == "f" else CALL if token == "c" else int(token[1:])


def _before_flop(state: State, action: int) -> Iterator[Opportunity]:
    can_raise, raises = state.raise_range is not None, action > CALL
    if state.can_fold or can_raise:
        yield "vpip", raises or (action == CALL and state.can_fold)
    if can_raise:
        yield "pfr", raises
    if can_raise and raises_so_far(state) == 1:
        yield "three_bet", raises
    if raises_so_far(state) == 2:
        yield "fold_to_three_bet", action == FOLD


def _after_flop(state: State, action: int, preflop_raiser: int | None) -> Iterator[Opportunity]:
    raises = action > CALL
    if raises or state.can_fold:  # a check does not count
        yield "aggression", raises
    is_first_to_bet = not state.can_fold and state.raise_range is not None
    if state.street == 1 and state.player == preflop_raiser and is_first_to_bet:
        yield "cbet", raises
    if state.street == 1 and 1 - state.player == preflop_raiser and raises_so_far(state) == 1:
        yield "fold_to_cbet", action == FOLD


def _folds(state: State, action: int) -> Iterator[Opportunity]:
    if not state.can_fold:
        return
    spot = SpotKind.at(state)
    if spot.facing == FACING_BET:
        for key in _fold_keys(spot.street, spot.size):
            yield key, action == FOLD
    elif spot.facing == FACING_RAISE and spot.street:
        yield "fold_to_raise", action == FOLD


@lru_cache
def _fold_keys(street: int, size: int) -> list[str]:
    """The statistics to which a bet of this street and size counts."""
    streets = (street, None) if street else (street,)
    return [fold_key(each, each_size) for each in streets for each_size in (size, None)]
