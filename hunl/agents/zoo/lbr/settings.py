"""Which actions the local best response may weigh on each street."""

import math
from typing import NamedTuple

from hunl.game.bets import parse_size, refuse_percentages
from hunl.game.rules import CALL, FOLD, Game
from hunl.game.state import State

# The settings of Table S2 in DeepStack's supplement (Moravčík et al., 2017).
TABLE_S2 = ("fc", "fcpa", "56bets", "56bets-flop")

NAMED_SETTINGS = {
    "fc": "F,C",
    "fcpa": "C/C/F,C,P,A/F,C,P,A",
    "56bets": "C/C/56bets/56bets",
    "56bets-flop": "C/56bets/F,C/F,C",
    "modicum-1": "F,0.75:F,C",
    "modicum-2": "0.75:C/F,C," + ",".join(str(0.33 * 2**x) for x in range(11)) + "/F,C/F,C",
}

_FRACTIONS = {
    "p": (1.0,),
    "a": (math.inf,),
    "56bets": (*(0.05 * 1.15**k for k in range(55)), math.inf),
}


class Options(NamedTuple):
    """The actions allowed at one decision."""

    fold: bool
    call: bool
    fractions: tuple[float, ...]  # bet sizes in pots; infinity is all-in

    def actions(self, state: State) -> list[int]:
        """The distinct legal actions in ascending order.

        A check stands in for a fold when it is free, and a call for raises when none is legal.
        """
        actions = {CALL} if self.call else set()
        if self.fold:
            actions.add(FOLD if state.can_fold else CALL)
        if self.fractions:
            actions.update(map(state.raise_to, self.fractions) if state.raise_range else [CALL])
        return sorted(actions)


class Setting(NamedTuple):
    """The actions allowed on each street."""

    opening: Options  # the small blind's first action
    streets: tuple[Options, ...]

    def actions(self, state: State) -> list[int]:
        """The allowed actions at `state`. Raises ValueError if its street is not listed."""
        if state.history == ((),):
            return self.opening.actions(state)
        if state.street >= len(self.streets):
            raise ValueError(f"the LBR setting has no actions for street {state.street + 1}")
        return self.streets[state.street].actions(state)

    def can_bet(self, game: Game) -> bool:
        """Whether LBR may bet or raise at any point of `game`."""
        return any(options.fractions for options in self._used_in(game))

    def only_calls(self, game: Game) -> bool:
        """Whether LBR can neither fold nor bet in `game`."""
        return not any(options.fold or options.fractions for options in self._used_in(game))

    def _used_in(self, game: Game) -> tuple[Options, ...]:
        return self.opening, *self.streets[: game.streets]


def parse_setting(text: str, game: Game | None = None) -> Setting:
    """Read an LBR setting.

    Args:
        text: A name in `NAMED_SETTINGS`, or `[OPENING:]PREFLOP/FLOP/TURN/RIVER`. If it lists only
            one street, that applies to all four.
        game: If given, the setting must cover all of its streets.

    Raises:
        ValueError: For an unknown action, or the wrong number of streets.

    >>> parse_setting("C/F,C,0.5,A/F,C/F,C").streets[1]
    Options(fold=True, call=True, fractions=(0.5, inf))
    """
    opening, colon, rest = NAMED_SETTINGS.get(text.lower(), text).rpartition(":")
    streets = tuple(_parse_options(street, text) for street in rest.split("/"))
    if len(streets) == 1:
        streets *= 4
    if len(streets) > 4 or (game and len(streets) < game.streets):
        raise ValueError(
            f"the LBR setting {text!r} lists {len(streets)} streets, "
            f"but the game has {game.streets if game else 4}"
        )
    return Setting(_parse_options(opening, text) if colon else streets[0], streets)


def default_settings(game: Game) -> tuple[str, ...]:
    """Table S2's settings. Two of them wait for the turn, so a shorter game gets others."""
    if game.streets == 1:
        return "fc", "F,C,P,A"
    return TABLE_S2 if game.streets > 2 else ("fc", "56bets-flop", "F,C,P,A")


def _parse_options(street: str, setting: str) -> Options:
    words = [word.strip().lower() for word in street.split(",")]
    fractions: list[float] = []
    for word in words:
        if word not in ("f", "c"):
            fractions += _FRACTIONS.get(word) or [_fraction(word, setting)]
    if "%" not in street:
        try:
            refuse_percentages(fractions)
        except ValueError as error:
            raise ValueError(f"the LBR setting {setting!r} is read like --bets: {error}") from None
    # As in Table S2, where 56bets includes fold and call.
    implied = "56bets" in words
    return Options(implied or "f" in words, implied or "c" in words, tuple(fractions))


def _fraction(word: str, setting: str) -> float:
    try:
        size = parse_size(word)
        if isinstance(size, float) and size > 0:
            return size
    except ValueError:
        pass
    raise ValueError(
        f"cannot read {word!r} in the LBR setting {setting!r}: use one of "
        f"{', '.join(NAMED_SETTINGS)}, or list F, C, P, A, 56bets and pot fractions for each "
        "street, as in C/F,C,0.5/F,C,P,A/F,C"
    )
