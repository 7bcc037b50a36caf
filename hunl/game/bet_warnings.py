"""Warnings about the bet sizes in a menu that a game cannot play as the user wrote them."""

import warnings
from collections.abc import Callable, Iterable, Iterator

from hunl.game.bets import (
    ALL_IN,
    BetMenu,
    Size,
    format_sizes,
    raises_so_far,
    street_start,
    wanted_total,
)
from hunl.game.cards import NUM_CARDS
from hunl.game.rules import CALL, STREET_NAMES
from hunl.game.state import State

_NOTABLE_ROUNDING = 0.05  # as a share of the raise
_MOST_SHOWN = 6

_SizeInMenu = tuple[int, int, Size]  # (street of the menu, raises so far on that street, size)


def warn_of_changed_sizes(
    menu: BetMenu, root: State, chip: float = 1, from_street: int = 0
) -> None:
    """Warn of sizes that are never used, always all-in, below the legal minimum or much rounded.

    A size that is all-in only once the pot has grown is as intended, and gets no warning.

    Args:
        menu: The bets that a user gave.
        root: The state at which the menu's first street begins.
        chip: What one chip is in the user's units.
        from_street: The menu is not used before this street.
    """
    if root.game.is_limit:
        warnings.warn("--bets is not used: a limit game has one size of raise", stacklevel=1)
        return
    written = [
        (street, level, size)
        for street, levels in enumerate(menu.streets)
        for level, sizes in enumerate(levels)
        for size in sizes
        if size != ALL_IN
    ]
    used: set[_SizeInMenu] = set()
    affordable: set[_SizeInMenu] = set()
    too_small: dict[Size, str] = {}
    rounded: dict[Size, str] = {}
    for state, smallest in _extreme_decisions(menu, root):
        if state.street < from_street:
            continue
        street = min(state.street - menu.first_street, len(menu.streets) - 1)
        level = min(raises_so_far(state), len(menu.streets[street]) - 1)
        for size in menu.streets[street][level]:
            wanted = wanted_total(state, size)
            if wanted is None:
                continue
            used.add((street, level, size))
            if wanted >= min(state.game.stacks) + 0.5:
                continue
            affordable.add((street, level, size))
            if round(wanted) < smallest:
                too_small.setdefault(size, _describe_change(state, wanted, smallest, chip))
            elif abs(round(wanted) - wanted) > _NOTABLE_ROUNDING * (wanted - max(state.spent)):
                rounded.setdefault(size, _describe_change(state, wanted, round(wanted), chip))

    unused = [entry for entry in written if entry not in used]
    all_in = [entry for entry in written if entry in used and entry not in affordable]
    for entries, problem in ((unused, "never used"), (all_in, "over the stack, so always all-in")):
        if entries:
            street, level, _ = entries[0]
            sizes = [entry[2] for entry in entries if entry[:2] == (street, level)]
            more = " (and so are later sizes)" * (len(sizes) < len(entries))
            _warn(sizes, f"{_describe_list(menu, street, level)}is {problem}{more}")
    for changes, problem in (
        (too_small, "can be below the smallest legal size"),
        (rounded, "is rounded to whole chips"),
    ):
        if changes:
            _warn(changes, f"{problem}: {next(iter(changes.values()))}")


def _extreme_decisions(menu: BetMenu, root: State) -> Iterator[tuple[State, int]]:
    """The decisions that put the menu's sizes to the test, each with its smallest legal raise.

    Searching the whole betting tree would be too slow, so each street is reached by checks and
    calls, which give the smallest pot. From there two sequences of raises are followed. After the
    smallest raises a size costs the least, and after the largest it falls furthest below the legal
    minimum.
    """
    while not root.is_terminal:
        for choose in (min, max):
            yield from _raise_sequence(menu, root, choose)
        while root.player >= 0:
            root = root.apply(CALL)
        if not root.is_terminal:
            unseen = [card for card in range(NUM_CARDS) if card not in root.board]
            root = root.deal(unseen[: root.cards_due])


def _raise_sequence(
    menu: BetMenu, state: State, choose: Callable[[list[int]], int]
) -> Iterator[tuple[State, int]]:
    """The decisions met if both players keep raising, each with its smallest legal raise.

    `choose` picks each raise from those that the menu offers, all-in aside.
    """
    # The last list of sizes repeats, so one more step tries it against a raise from that same list.
    for _ in range(len(menu.levels(state.street)) + 1):
        if state.raise_range is None:
            return
        yield state, state.raise_range[0]
        raises = [total for total in menu.actions(state) if CALL < total < min(state.game.stacks)]
        if not raises:
            return
        state = state.apply(choose(raises))


def _describe_change(state: State, wanted: float, played: int, chip: float) -> str:
    """Words such as "on the flop, a bet of 20 becomes 100", given two totals for the hand."""
    start = street_start(state)
    action = "a raise to" if max(state.spent) > start else "a bet of"
    return (
        f"on the {STREET_NAMES[state.street]}, {action} {(wanted - start) * chip:.10g} "
        f"becomes {(played - start) * chip:.10g}"
    )


def _describe_list(menu: BetMenu, street: int, level: int) -> str:
    """Words such as "as raise 1 on the turn ". Empty if the menu has only one list of sizes."""
    place = ""
    if len(menu.streets[street]) > 1:
        place += f"as raise {level} " if level else "as a first bet "
    if len(menu.streets) > 1:
        place += f"on the {STREET_NAMES[menu.first_street + street]} "
    return place


def _warn(sizes: Iterable[Size], what: str) -> None:
    listed = list(sizes)
    shown = format_sizes(listed[:_MOST_SHOWN]) + ",..." * (len(listed) > _MOST_SHOWN)
    warnings.warn(f"--bets {shown} {what}", stacklevel=1)
