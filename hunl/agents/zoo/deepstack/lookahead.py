"""One re-solve, and what continual re-solving keeps of it."""

from typing import Literal, NamedTuple

import numpy as np

from hunl.agents.zoo.deepstack.settings import Settings
from hunl.game.cards.suits import canonical_board
from hunl.game.rules import CALL
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver import Gadget, Solver, Tree, river_buckets
from hunl.valuenet.leaves import ValueNetworks


class ResolveState(NamedTuple):
    """All that DeepStack carries from one decision to the next. Each array is by hand.

    Attributes:
        own_range: The agent's range, which sums to 1.
        opponent_values: The opponent's counterfactual values against `own_range`, in chips.
        opponent_range: An estimate, which sums to 1. It is an input of the network after a deal,
            and warm-starts the gadget in the agent's first re-solve of a street.
    """

    own_range: Floats
    opponent_values: Floats
    opponent_range: Floats


class Lookahead(NamedTuple):
    """The result of one re-solve.

    Attributes:
        actions: Those offered at the root.
        probs: [action, hand]: the average strategy at the root.
        resolve_states: The acting player's `ResolveState` at the root, after each action, and
            after the opponent checks or calls in reply. The first solve of a hand instead stores
            the big blind's starting range and values under the root.
        solver: Kept only on the turn, where it gives the values after each river card.
    """

    actions: tuple[int, ...]
    probs: Floats
    resolve_states: dict[State, ResolveState]
    solver: Solver | None


def resolve(
    state: State,
    start: ResolveState | None,
    settings: Settings,
    networks: ValueNetworks,
    extra_action: int | None = None,
) -> Lookahead:
    """Build the lookahead tree at a decision, and solve it through the CFR-D gadget.

    Args:
        state: The decision, with its board in standard suits.
        start: What the acting player brings to it. None is for the first decision of a hand,
            which is solved from uniform ranges and needs no gadget.
        settings: The bet menus and iterations of each street.
        networks: What values the leaves before the turn.
        extra_action: An action to offer at the root beside the menu's.
    """
    me, street = state.player, state.street
    tree = Tree(
        state,
        # In the turn's lookahead, the river has the sizes of the last level of the turn's menu.
        {street: settings.bets[street], street + 1: settings.bets[street].levels[-1]},
        include=[] if extra_action is None else [state.apply(extra_action)],
    )
    ranges, gadget = np.ones((2, 1326)), None
    if start is not None:
        ranges[me], ranges[1 - me] = start.own_range, start.opponent_range
        gadget = Gadget(1 - me, start.opponent_values, _warm_start(state))
    iterations = settings.iterations[street]
    omit = int(settings.omitted[street] * iterations)
    if street < 2:
        leaves = networks.leaves(all_flops_after=omit if settings.all_flops else iterations)
    else:
        leaves = river_buckets(settings.river_buckets)
    solver = Solver(tree, ranges, rule=settings.rules[street], leaves=leaves, gadget=gadget)
    actions, probs = solver.run(iterations, omit).strategy()

    children = [state.apply(action) for action in actions]
    kept = [state, *children] + [child.apply(CALL) for child in children if child.player >= 0]
    resolve_states = {
        node: resolve_state_at(solver, node, me) for node in kept if not node.is_terminal
    }
    if start is None:
        resolve_states[state] = resolve_state_at(solver, state, 1 - me)
    # Hands that are equal up to suits should play alike, but rounding and the sampling of turn
    # cards make them differ a little. So their strategies are averaged.
    probs = canonical_board(state.board).symmetrised(probs.T)
    return Lookahead(actions, probs, resolve_states, solver if street == 2 else None)


def resolve_state_at(solver: Solver, state: State, me: int) -> ResolveState:
    """What position `me` takes from a finished solve, if play reaches `state` in its tree."""
    ranges = solver.ranges(state)
    own, opponent = ranges[me], ranges[1 - me]
    rows = [own / own.sum(), solver.values(state)[1 - me] / own.sum(), opponent / opponent.sum()]
    return ResolveState(*canonical_board(state.board).symmetrised(np.array(rows)))


def _warm_start(state: State) -> Literal["aggressive", "conservative"] | None:
    """How far the gadget trusts the estimate of the opponent's range, as in the supplement.

    The estimate is that of the street's start. It is trusted most if the agent opens the street,
    less after one action of the opponent, and not at all later or before the flop.
    """
    if state.street == 0 or len(state.history[-1]) > 1:
        return None
    return "conservative" if state.history[-1] else "aggressive"
