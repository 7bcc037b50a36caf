"""What is to be solved: checking it, and laying it out for the device that is to solve it."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from hunl.game.cards import NUM_HANDS, format_cards, live_hands
from hunl.game.cards.equity import opposing_mass
from hunl.game.rules import BOARD_SIZES, STREET_NAMES
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints
from hunl.solver.gadget import Gadget
from hunl.solver.leaves.base import ExactStreets, LeafSetup, MakeLeaves
from hunl.solver.showdown import interleaved_hands
from hunl.solver.streets.cpu import CpuEngine
from hunl.solver.streets.depth_limited import DepthLimitedEngine
from hunl.solver.streets.engine import Engine
from hunl.solver.streets.street import plan_streets
from hunl.solver.symmetry import symmetries
from hunl.solver.tree import Tree
from hunl.solver.update_rules import UpdateRule

_MOST_STREETS = 3
_NO_RENAMING: Ints = np.zeros(1, dtype=np.intp)


class Problem(NamedTuple):
    """The arguments of `Solver` that decide what is solved, and how it is laid out."""

    tree: Tree
    ranges: Floats
    all_hands: bool
    suit_symmetry: bool
    locks: Mapping[State, Floats]


def new_engine(
    problem: Problem,
    rule: UpdateRule,
    leaves: MakeLeaves,
    gadget: Gadget | None,
    track_values: bool,
    device: str,
) -> Engine:
    """The engine for these arguments of `Solver`. Raises ValueError if there is none."""
    tree, weights, all_hands, suit_symmetry, locks = problem
    root, exact = tree.root, isinstance(leaves, ExactStreets)
    if tree.leaves and not exact and device != "cpu":
        raise ValueError(f"only exact leaves are solved on the device {device!r}")
    complete = len(root.board) == root.game.board_size
    held = (weights > 0) | (live_hands(root.board) & (all_hands or gadget is not None))
    # A CPU needs no later street if only all-ins see more cards: their equities will do.
    deals_all = complete or (exact and bool(tree.leaves))
    hands = [interleaved_hands(own if deals_all else held[0] | held[1]) for own in held]
    if device == "cpu" and not deals_all:
        (street,) = plan_streets(tree, hands, _NO_RENAMING, 1, rule.by_stake, batched=False)
        setup = LeafSetup(tree, hands[0], street.widths[0], rule, track_values)
        made = leaves(setup) if tree.leaves else None
        return DepthLimitedEngine(street, track_values, rule.alternating, made)

    count = BOARD_SIZES.index(root.game.board_size) - root.street + 1
    if count > _MOST_STREETS:
        raise ValueError(
            f"at most {_MOST_STREETS} streets can be solved exactly, not {count} from the "
            f"{STREET_NAMES[root.street]}: pass leaves=check_down() or leaf_function(...)"
        )
    renamings = _NO_RENAMING
    if suit_symmetry and not complete:
        renamings = _symmetries(root, [*weights, *([gadget.values] if gadget else [])], locks)
    streets = plan_streets(tree, hands, renamings, count, rule.by_stake, batched=device == "cpu")
    if device == "cpu":
        threads = leaves.threads if isinstance(leaves, ExactStreets) else 1
        return CpuEngine(streets, track_values, rule.alternating, threads)
    try:
        from hunl.runtime.devices import torch_device

        gpu = torch_device(device)
        from hunl.solver.streets.gpu import GpuEngine
    except ModuleNotFoundError as error:
        raise ValueError(
            f"the device {device!r} needs {error.name}, which is not installed: "
            "install torch for CUDA on Linux, which brings Triton"
        ) from None
    return GpuEngine(streets, track_values, rule.alternating, gpu)


def _symmetries(root: State, alike: list[Floats], locks: Mapping[State, Floats]) -> Ints:
    """The renamings of the suits that change no `alike[any][hand]`, no lock and no lock's deals."""
    columns = [
        np.reshape(probs, (len(probs), -1)).T for probs in locks.values() if len(probs) == NUM_HANDS
    ]
    weights = np.vstack([*alike, *columns])
    boards = {
        state.board[:size]
        for state in (root, *locks)
        for size in (3, 4, 5)
        if size >= len(root.board)
    }
    return reduce(np.intersect1d, (symmetries(board, weights) for board in boards))


def checked_ranges(ranges: Floats | Sequence[Floats], root: State, gadget: Gadget | None) -> Floats:
    """The ranges as an array, with 0 for hands that the board blocks. Refuses unusable ones."""
    if [np.shape(weights) for weights in ranges] != [(NUM_HANDS,)] * 2:
        raise ValueError(f"the ranges must be two rows of {NUM_HANDS} weights")
    weights = np.array(ranges, dtype=np.float64)
    if gadget is not None and gadget.warm_start is None:
        weights[gadget.opponent] = 1
    if not (np.isfinite(weights).all() and (weights >= 0).all()):
        raise ValueError("the weights of a range must be finite and 0 or more")
    weights *= live_hands(root.board)
    for position in range(2):
        if not weights[position].any():
            on_board = f" on the board {format_cards(root.board)}" if root.board else ""
            raise ValueError(f"position {position}'s range is empty{on_board}")
    if gadget is None and not opposing_mass(weights[1])[weights[0] > 0].any():
        raise ValueError("the ranges never meet: each pair of their hands shares a card")
    return weights
