"""One re-solve, and what continual re-solving keeps of it."""

from typing import Literal, NamedTuple

import numpy as np

from hunl.agents.deepstack.intuition import Intuition
from hunl.agents.deepstack.settings import Settings
from hunl.game.arrays import Floats
from hunl.game.rules import CALL
from hunl.game.state import State
from hunl.game.suits import canonical_board
from hunl.solver import Gadget, Solver, Tree, river_buckets


class Knowledge(NamedTuple):
    """All that DeepStack carries from one decision to the next."""

    own_range: Floats  # sums to 1
    opponent_values: Floats  # counterfactual, in chips, against `own_range`
    estimate: Floats  # of the opponent's range, which only warm-starts a street's first re-solve


class Lookahead(NamedTuple):
    actions: tuple[int, ...]
    probs: Floats  # [action, hand]
    # At the root, after each action and after the opponent's call of it. In the first solve of a
    # hand, the root's is the other seat's: what that knows at its start.
    knowledge_after: dict[State, Knowledge]
    solver: Solver | None  # kept on the turn, for its values after each river


def resolve(
    state: State,
    knowledge: Knowledge | None,
    settings: Settings,
    intuition: Intuition,
    extra: int | None = None,
) -> Lookahead:
    """Re-solve at `state`, which has standard suits. Without knowledge, solve from the deal.

    `extra` is an action to offer beside the menu's.
    """
    me, street = state.player, state.street
    tree = Tree(
        state,
        # The turn's lookahead bets the river as the remaining actions of the turn.
        {street: settings.bets[street], street + 1: settings.bets[street].levels[-1]},
        include=[] if extra is None else [state.apply(extra)],
    )
    ranges, gadget = np.ones((2, 1326)), None
    if knowledge is not None:
        ranges[me], ranges[1 - me] = knowledge.own_range, knowledge.estimate
        gadget = Gadget(1 - me, knowledge.opponent_values, _warm_start(state))
    iterations = settings.iterations[street]
    omit = int(settings.omitted[street] * iterations)
    if street < 2:
        leaves = intuition.leaves(exact_after=omit if settings.all_flops else iterations)
    else:
        leaves = river_buckets(settings.river_buckets)
    solver = Solver(tree, ranges, rule=settings.rules[street], leaves=leaves, gadget=gadget)
    actions, probs = solver.run(iterations, omit).strategy()

    after = [state.apply(action) for action in actions]
    kept = [state, *after] + [it.apply(CALL) for it in after if it.player >= 0]
    knowledge_after = {it: knowledge_at(solver, it, me) for it in kept if not it.is_terminal}
    if knowledge is None:
        knowledge_after[state] = knowledge_at(solver, state, 1 - me)
    # Rounding and sampled cards tell suits apart that the game does not.
    probs = canonical_board(state.board).symmetrised(probs.T)
    return Lookahead(actions, probs, knowledge_after, solver if street == 2 else None)


def knowledge_at(solver: Solver, state: State, me: int) -> Knowledge:
    ranges = solver.ranges(state)
    own, estimate = ranges[me], ranges[1 - me]
    rows = [own / own.sum(), solver.values(state)[1 - me] / own.sum(), estimate / estimate.sum()]
    return Knowledge(*canonical_board(state.board).symmetrised(np.array(rows)))


def _warm_start(state: State) -> Literal["aggressive", "conservative"] | None:
    """Only at a street's first decision. Once the opponent has acted, the estimate is stale."""
    if state.street == 0 or len(state.history[-1]) > 1:
        return None
    return "conservative" if state.history[-1] else "aggressive"
