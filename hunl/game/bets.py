"""Menus of bet sizes: the notation of `--bets`, and the legal actions that a menu gives."""

import math
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache, reduce
from typing import TypeAlias, TypeVar

from hunl.game.menu import pot_fractions
from hunl.game.rules import CALL, FOLD, STREET_NAMES
from hunl.game.state import State

ALL_IN = math.inf

Size: TypeAlias = float | str
"""A fraction of the pot, or a multiple of the bet faced such as "2.5x". JSON can hold both."""

StreetBets: TypeAlias = Sequence[Sequence[Size]]
"""A list of sizes for a street's first bet, one for its raise, and so on. The last list repeats."""

_Item = TypeVar("_Item")
_Levels: TypeAlias = tuple[tuple[Size, ...], ...]
_Streets: TypeAlias = list[list[list[Size]]]

_ALL_IN_WORDS = ("all-in", "allin", "a")
_WITH_UNIT = re.compile(r"([0-9]{1,20}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})([%x])")
_LOOKS_LIKE_A_PERCENTAGE = 10  # pots
_NOTABLE_CHANGE = 0.05  # as a share of the bet


@dataclass(init=False, repr=False, unsafe_hash=True)
class Menu:
    """The bet sizes of a tree, by how many actions have been taken since its root.

    A check counts as an action, so a bet after a check takes the second list of sizes. To size
    bets and raises separately instead, use `Menu.by_raises`. The last list also serves all later
    actions. Folding and calling are always offered, but all-in only where it is listed.
    `Menu.parse` reads the notation of `--bets`, which can give each street its own sizes.

    Args:
        first: The sizes for the first action. Each is a pot fraction, `ALL_IN`, or a text such as
            "33%" (of the pot) or "2.5x" (times the bet faced).
        *later: The sizes for the second action, for the third, and so on.

    Attributes:
        streets: The sizes, as `[street][level]`. The last street stands for all later ones.
        first_street: The street that `streets` begins with, from 0 for the pre-flop.
        counts_raises: Whether a level is the street's raises so far, or the tree's actions.
        adds_all_in: Whether all-in is offered even where it is not listed.

    Raises:
        ValueError: If an argument is not a list of such sizes, or a fraction is below 0.

    >>> Menu([0.5, 1, ALL_IN], [1, ALL_IN]).at(5)
    (1.0, inf)
    """

    streets: tuple[_Levels, ...]
    first_street: int = 0
    counts_raises: bool = False
    adds_all_in: bool = False

    def __init__(self, first: Iterable[Size], *later: Iterable[Size]) -> None:
        try:
            self.streets = (tuple(tuple(map(parse_size, level)) for level in (first, *later)),)
        except (TypeError, ValueError):
            raise ValueError(
                "bets are lists of pot fractions, or of multiples above 1 such as '2.5x', "
                f"not {(first, *later)}"
            ) from None
        for level in self.streets[0]:
            if not all(isinstance(size, str) or size >= 0 for size in level):
                raise ValueError(f"a pot fraction must be 0 or more: {level}")

    @classmethod
    def by_raises(cls, bets: Iterable[Size], *raises: Iterable[Size]) -> "Menu":
        """A menu that picks its sizes by how many bets and raises the street has seen.

        Checks do not count, and it does not matter where in the street the tree starts.

        Args:
            bets: The sizes of a street's first bet, written as for `Menu`.
            *raises: The sizes of a raise, of a re-raise, and so on. The last list repeats.

        Raises:
            ValueError: If an argument is not a list of sizes, or a fraction is below 0.

        >>> Menu.by_raises(["50%", 1, ALL_IN], ["2.5x"])
        Menu.by_raises((0.5, 1.0, inf), ('2.5x',))
        """
        menu = cls(bets, *raises)
        menu.counts_raises = True
        return menu

    @classmethod
    def of(
        cls, streets: Iterable[StreetBets], first_street: int = 0, adds_all_in: bool = True
    ) -> "Menu":
        """A menu from `streets[street][raises so far]`, as a training folder stores it."""
        menu = cls.by_raises(())
        menu.streets = tuple(tuple(map(tuple, levels)) for levels in streets)
        menu.first_street, menu.adds_all_in = first_street, adds_all_in
        return menu

    @classmethod
    def of_fractions(cls, bets: float | Iterable[float]) -> "Menu":
        """A user's pot fractions, for every bet and raise. Raises ValueError for bad ones."""
        fractions = pot_fractions(bets)
        refuse_percentages(fractions)
        return cls.of([[fractions]])

    @classmethod
    def parse(
        cls, text: str | Sequence[str], first_street: int = 0, adds_all_in: bool = True
    ) -> "Menu":
        """Read the notation: `/` between streets, `:` before each further raise, `,` between sizes.

        Args:
            text: One menu, or several whose sizes add up.
            first_street: The first street that is played, with which the text begins.
            adds_all_in: If false, all-in is offered only where the text lists it.

        Raises:
            ValueError: If a size cannot be read, or the text runs past the river.

        >>> menu = Menu.parse("2.5x/33%,75%:3x")
        >>> menu.actions(State()), menu.actions(State.from_acpc("r500c/r1000", "Ks7d2c"))
        ([0, 1, 250, 20000], [0, 1, 2000, 20000])
        >>> print(menu)
        2.5x/0.33,0.75:3x
        """
        texts = [text] if isinstance(text, str) else text
        streets = reduce(_union, (_read_streets(each, first_street, adds_all_in) for each in texts))
        return cls.of(_with_first_bets(streets, first_street), first_street, adds_all_in)

    @property
    def levels(self) -> _Levels:
        """The first street's lists of sizes."""
        return self.streets[0]

    def levels_on(self, street: int) -> _Levels:
        """A street's lists of sizes, with all-in wherever it is offered."""
        if street < self.first_street:
            raise ValueError(f"the bets {self} begin after the {STREET_NAMES[street]}")
        levels = item_or_last(self.streets, street - self.first_street)
        return tuple((*sizes, ALL_IN) for sizes in levels) if self.adds_all_in else levels

    def at(self, depth: int) -> tuple[Size, ...]:
        """The first street's sizes after `depth` actions or, if raises count, `depth` raises."""
        return item_or_last(self.levels_on(self.first_street), depth)

    def actions(self, state: State, root: State | None = None) -> list[int]:
        """The distinct legal actions, in rising order. Actions count from `root` or the street."""
        level = len(state.history[-1]) - (len(root.history[-1]) if root else 0)
        level = raises_so_far(state) if self.counts_raises else level
        return sorted(offered(state, item_or_last(self.levels_on(state.street), level)))

    def require_playable(self, root: State) -> None:
        """Refuse a menu that a user typed, if the first bets at `root` would not be those meant.

        Raises:
            ValueError: If overbets are always all-in, or if the smallest bet or whole chips change
                a first bet after the flop, where the pot is known.
        """
        if root.game.is_limit:
            warnings.warn("--bets is not used: a limit game has one size of raise", stacklevel=1)
            return
        sizes = item_or_last(self.levels_on(root.street), raises_so_far(root))
        wanted = {size: wanted_total(root, size) or 0 for size in sizes if size != ALL_IN}
        fractions = [size for size in wanted if not isinstance(size, str)]
        over = [size for size in fractions if size > 1 and wanted[size] > min(root.game.stacks)]
        if over and (len(over) == len(wanted) or max(over) >= _LOOKS_LIKE_A_PERCENTAGE):
            raise ValueError(
                f"--bets {format_sizes(over[:6])} counts pots, and is over the stack: "
                "write all-in if that is meant, or a size such as 0.5, 50% or 2.5x"
            )
        if root.street and root.raise_range and not root.can_fold:
            for size in filter(None, fractions):
                played = (root.raise_to(size) - root.stake) / root.pot
                is_all_in = root.raise_to(size) >= min(root.game.stacks)
                if abs(played - size) > _NOTABLE_CHANGE * size and not is_all_in:
                    raise ValueError(
                        f"--bets {size:g} would be {played:.3g} pots here, as a bet is whole chips "
                        "and at least a big blind: write that size, or in `hunl solve` give a "
                        "smaller --big-blind, such as 0.1"
                    )

    def __str__(self) -> str:
        """The menu in the notation of `parse`, from `first_street` on."""
        return "/".join(":".join(map(format_sizes, levels)) for levels in self.streets)

    def __repr__(self) -> str:
        if self.adds_all_in or self.first_street or len(self.streets) > 1:
            return f"Menu.parse({str(self)!r}, {self.first_street}, {self.adds_all_in})"
        maker = "Menu.by_raises" if self.counts_raises else "Menu"
        return f"{maker}({', '.join(map(str, self.levels))})"


def parse_size(size: Size) -> Size:
    """Convert one size, as text or a number, to a `Size`. Raises ValueError if it is not one.

    >>> parse_size("33%"), parse_size("2.50X"), parse_size("all-in"), parse_size(1)
    (0.33, '2.5x', inf, 1.0)
    """
    word = size.strip().lower().replace("×", "x") if isinstance(size, str) else ""
    if word in _ALL_IN_WORDS:
        return ALL_IN
    match = _WITH_UNIT.fullmatch(word)
    if match is None:
        return float(size)
    number = Decimal(match[1])
    if match[2] == "%":
        return float(number / 100)
    if number <= 1:
        raise ValueError(f"a raise is to more than the bet faced, so {size!r} must be above 1x")
    return f"{number.normalize():f}x"


def refuse_percentages(fractions: Sequence[float]) -> None:
    """Raises ValueError if all of these pot fractions are so large that they must lack a `%`."""
    if fractions and _LOOKS_LIKE_A_PERCENTAGE <= min(fractions) < ALL_IN:
        first = min(fractions)
        raise ValueError(
            f"a bet of {first:g} is {first:g} times the pot: for {first:g}%, write {first / 100:g}"
            f", or in --bets {first:g}%. If {first:g} pots are meant, --bets takes {100 * first:g}%"
        )


def format_sizes(sizes: Iterable[Size]) -> str:
    """Write one list of sizes as `--bets` takes it, such as "0.5,2.5x,all-in"."""
    return ",".join("all-in" if size == ALL_IN else str(size).removesuffix(".0") for size in sizes)


def offered(state: State, sizes: Iterable[Size]) -> set[int]:
    """Fold if it is legal, call, and the legal raise that is nearest to each size.

    A multiple such as "2.5x" is left out if the player faces no bet.
    """
    actions = {FOLD, CALL} if state.can_fold else {CALL}
    bounds = state.raise_range
    if bounds is None:
        return actions
    smallest, largest = bounds
    # Raises to the shorter stack or more all play alike, so they become one all-in.
    covered = min(state.game.stacks)
    fractions, multiples = _fractions_and_multiples(tuple(sizes))
    for fraction in fractions:
        total = state.raise_to(fraction)
        if total >= covered:
            actions.add(largest)
            break  # the larger fractions are all-in too, and a long menu has many
        actions.add(total)
    for multiple in multiples:
        if (wanted := wanted_total(state, multiple)) is not None:
            total = min(max(round(wanted), smallest), largest)
            actions.add(largest if total >= covered else total)
    return actions


def wanted_total(state: State, size: Size) -> float | None:
    """The total for the hand that a size asks for, before it is rounded and made legal.

    Returns None for a multiple such as "2.5x" if the player faces no bet.
    """
    high = max(state.spent)
    if not isinstance(size, str):
        return high + size * 2 * high
    start = street_start(state)
    return start + float(size[:-1]) * (high - start) if high > start else None


def street_start(state: State) -> int:
    """Each player's chips in the pot before this street. The blinds are bets of the pre-flop."""
    earlier = [action for actions in state.history[:-1] for action in actions]
    return max(state.game.big_blind, *earlier) if earlier else 0


def raises_so_far(state: State) -> int:
    """The number of raises on this street. Its first bet counts as one, and the blinds do not."""
    actions = state.history[-1]
    return len(actions) - actions.count(CALL) - actions.count(FOLD)


def item_or_last(items: Sequence[_Item], index: int) -> _Item:
    """`items[index]`, or the last item if the index is past the end."""
    return items[min(index, len(items) - 1)]


@lru_cache(maxsize=256)
def _fractions_and_multiples(sizes: tuple[Size, ...]) -> tuple[list[float], list[str]]:
    """The pot fractions in rising order, and the multiples."""
    fractions = sorted(size for size in sizes if not isinstance(size, str))
    return fractions, [size for size in sizes if isinstance(size, str)]


def _read_streets(text: str, first_street: int, adds_all_in: bool) -> _Streets:
    most = len(STREET_NAMES) - first_street
    if text.count("/") >= most:
        count = f"{most} streets" if most > 1 else "1 street"
        raise ValueError(
            f"--bets has at most {count} from the {STREET_NAMES[first_street]} on, "
            f"not {text[:40]!r}"
        )
    streets = (street.split(":") for street in text.split("/"))
    return [[_read_sizes(sizes, adds_all_in) for sizes in levels] for levels in streets]


def _read_sizes(text: str, adds_all_in: bool) -> list[Size]:
    sizes: list[Size] = []
    bare: list[float] = []
    for word in " ".join(text.lower().split()).replace(" %", "%").replace(",", " ").split():
        if adds_all_in and word in _ALL_IN_WORDS:
            continue
        try:
            size = parse_size(word)
        except ValueError:
            size = math.nan
        if not isinstance(size, str):
            if not size > 0:
                raise ValueError(
                    "--bets takes pot fractions above 0 (0.5 or 50%), multiples of the bet faced "
                    f"above 1 (2.5x) and all-in, not {word[:40]!r}"
                )
            if not word.endswith("%"):
                bare.append(size)
        sizes.append(size)
    refuse_percentages(bare)
    return sizes


def _union(first: _Streets, second: _Streets) -> _Streets:
    """The menu that offers, at each street and raise, the sizes of both menus."""
    streets = []
    for street in range(max(len(first), len(second))):
        one, other = item_or_last(first, street), item_or_last(second, street)
        levels = range(max(len(one), len(other)))
        joined = (item_or_last(one, level) + item_or_last(other, level) for level in levels)
        streets.append([list(dict.fromkeys(sizes)) for sizes in joined])
    return streets


def _with_first_bets(streets: _Streets, first_street: int) -> _Streets:
    """Add a pot-sized first bet to each street after the pre-flop that starts with only multiples.

    A multiple needs a bet to multiply, so without this nobody could bet less than all-in there.
    """

    def only_multiples(levels: list[list[Size]]) -> bool:
        return {type(size) for size in levels[0]} == {str}

    if first_street == 0 and len(streets) == 1 and only_multiples(streets[0]):
        streets = streets * 2  # so that the pre-flop keeps its multiples when the flop is changed
    completed = []
    for street, levels in enumerate(streets, first_street):
        if street > 0 and only_multiples(levels):
            shown = format_sizes(levels[0][:6])
            warnings.warn(
                f"--bets {shown} sizes only raises, so a first bet on the {STREET_NAMES[street]} "
                f"is the pot: for another, write it first, as in 50%:{shown}",
                stacklevel=1,
            )
            levels = [[1.0], *(levels[1:] or levels)]
        completed.append(levels)
    return completed
