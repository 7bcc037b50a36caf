"""*Reached* situations: the leaves that an agent's solves ask the networks about in self-play.

Their ranges come from single CFR iterations, and look little like the supplement's random ones.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from hunl.agents.base import Policy, draw_index
from hunl.agents.beliefs import action_masses, update_range
from hunl.agents.zoo.belief_search.subgames import BeliefSubgames
from hunl.agents.zoo.deepstack.continual_resolving import ContinualResolving
from hunl.agents.zoo.deepstack.settings import PRESETS
from hunl.game.cards import live_hands
from hunl.game.cards.suits import canonical_board
from hunl.game.deal import Deal, deal_next
from hunl.game.rules import CALL, FOLD, Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver import LeafBatch, leaf_function
from hunl.solver.leaves.base import MakeLeaves
from hunl.train.valuenet.situations import STACK, Situation
from hunl.valuenet.leaves import ValueNetworks
from hunl.valuenet.network import AUX, sum_by_class

SELF_PLAY_ITERATIONS = (60, 40, 1, 1)  # by street; self-play stops before the turn
_FROM_ITERATION = 6  # the ranges of earlier iterations are close to uniform
_PER_LOOKAHEAD = (60, 16, 8)  # situations drawn, by network; more would be much alike
_FEWEST_GROUPS = 3  # of each lookahead, so that the self-play costs less than the targets
_OFF_MENU_BETS = 0.25  # the share of bets that get a random size
_SHORTER_STACKS = 0.3  # the chance that a shard is played at a random stack below `STACK`


class _Recorder(ValueNetworks):
    """The guide's values, and a record of the leaves and ranges that solvers asked about."""

    def __init__(self, guide: ValueNetworks) -> None:
        super().__init__(guide.by_street)
        self.queries: list[tuple[list[State], Floats]] = []

    def leaves(self, all_flops_after: int = sys.maxsize) -> MakeLeaves:
        return leaf_function(self._answer, adds_to_check_down=True)

    def _answer(self, batch: LeafBatch) -> Floats:
        # Alternating updates ask twice in an iteration, and only position 0's query is recorded.
        if batch.iteration >= _FROM_ITERATION and 0 in batch.players:
            self.queries.append((batch.states, batch.ranges.copy()))
        if not self.by_street:
            return np.zeros_like(batch.ranges)
        return self.value_over_check_down(batch, sys.maxsize)


def _player(agent: str, networks: ValueNetworks) -> Callable[[State], tuple[Floats, Policy]]:
    """The function from a state to the range and the policy of the player to act."""
    iterations = SELF_PLAY_ITERATIONS
    resolver = ContinualResolving(replace(PRESETS["default"], iterations=iterations), networks)
    subgames = BeliefSubgames(iterations, networks)

    def deepstack(state: State) -> tuple[Floats, Policy]:
        lookahead = resolver.lookahead(state)
        own_range: Floats = np.ones(1326)
        if state.history != ((),):
            own_range = resolver.resolve_state(state, state.player).own_range
        return own_range, Policy(lookahead.actions, lookahead.probs.T)

    def belief_search(state: State) -> tuple[Floats, Policy]:
        subgame = subgames.subgame(state, state.player)
        return subgame.solution.ranges(state)[state.player], subgame.policy(state)

    return deepstack if agent == "deepstack" else belief_search


def reached_situations(
    street: int, agent: str, guide: ValueNetworks, rng: np.random.Generator, group_size: int
) -> Iterator[Situation]:
    """Play hands without end, and yield some of the leaves that the networks are asked about.

    Args:
        street: The network that they are for: `AUX`, `FLOP` or `TURN`.
        agent: "deepstack" or "belief-search", which plays itself at fewer iterations.
        guide: The networks that it plays with.
        rng: Draws the stack, the cards, the actions and the leaves.
        group_size: So many in a row are from one leaf and one deal, in different iterations.
    """
    networks = _Recorder(guide)
    decide = _player(agent, networks)
    stack = int(rng.integers(2000, STACK)) if rng.random() < _SHORTER_STACKS else STACK
    lookahead_street = max(street - 1, 0)  # whose leaves this network values
    groups = max(_PER_LOOKAHEAD[street] // group_size, _FEWEST_GROUPS)
    while True:
        deal = Deal.draw(rng)
        deal = deal._replace(board=canonical_board(deal.board[:3]).board)
        state = State(Game(stack))
        while state.player >= 0 and state.street <= lookahead_street:
            action = _choose_action(state, *decide(state), rng)
            queries = [
                (leaves, ranges)
                for leaves, ranges in networks.queries
                if leaves[0].street == lookahead_street + 1
            ]
            networks.queries.clear()
            for _ in range(groups if queries else 0):
                leaves, ranges = queries[rng.integers(len(queries))]
                others = [each for same, each in queries if same is leaves and each is not ranges]
                chosen = rng.permutation(len(others) if group_size > 1 else 0)[: group_size - 1]
                yield from _draw_group(street, leaves, [ranges, *(others[i] for i in chosen)], rng)
            state = state.apply(action)
            if state.street <= lookahead_street and not state.is_terminal:
                state = deal.reveal(state)


def _choose_action(
    state: State, own_range: Floats, policy: Policy, rng: np.random.Generator
) -> int:
    """Draw a call or a bet as often as the whole range takes it. Some bets get a random size."""
    chances = action_masses(own_range, policy) * (np.array(policy.actions) != FOLD) + 1e-9
    action = policy.actions[draw_index(chances, rng)]
    if action > CALL and rng.random() < _OFF_MENU_BETS:
        return state.raise_to(float(np.exp(rng.uniform(np.log(0.2), np.log(4)))))
    return action


def _draw_group(
    street: int, leaves: list[State], queries: list[Floats], rng: np.random.Generator
) -> list[Situation]:
    """Draw a leaf, favouring small pots, and deal there. Each query's ranges give a situation."""
    stakes = np.array([leaf.stake for leaf in leaves])
    index = draw_index(stakes**-0.5, rng)
    leaf = leaves[index]
    weights: Floats = np.array([ranges[:, index] for ranges in queries], dtype=np.float64)
    stake = min(round(leaf.stake * STACK / min(leaf.game.stacks)), STACK - 1)
    if street == AUX:
        return [Situation((), stake, pair) for pair in sum_by_class(weights)]
    board = deal_next(leaf, rng).board
    weights = update_range(weights, 1.0 * live_hands(board))
    return [Situation(board, stake, pair) for pair in weights / weights.sum(axis=2, keepdims=True)]
