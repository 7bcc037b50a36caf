"""Agents as opponents at many tables, where they bet their own exact sizes."""

from collections.abc import Sequence

import numpy as np

from hunl.agents.adapters.checked import CheckedAgent, describe
from hunl.agents.base import Agent, AgentError, rows_of_policies
from hunl.agents.loading.registry import make_agent
from hunl.envs.draws import Draws
from hunl.envs.opponents.pool import Member
from hunl.envs.opponents.workers import PolicyWorkers
from hunl.game.batch.decisions import Decisions, decisions_in, hands_of
from hunl.game.batch.hands import ManyHands
from hunl.game.cards import HANDS, format_cards
from hunl.game.rules import CALL, FOLD
from hunl.runtime.arrays import Bools, Floats, Ints
from hunl.runtime.kernels.jit import kernel

_SUM_TOLERANCE = 1e-4
_POLICY_TOLERANCE = 1e-3  # the rounding that a GPU or a table may add
# One row of this many first batches is compared with `policy`, then of the 32nd, 64th and so on.
_FIRST_CHECKS = 16


def offers_batches(agent: Agent) -> bool:
    """Whether its `policy_for_many` was written for the `policy` that it has.

    A subclass that changes `policy` alone must not be played by its base class's batches.
    """
    owner = next(kind for kind in type(agent).__mro__ if "policy_for_many" in vars(kind))
    policy = getattr(agent.policy, "__func__", None)
    return owner is not Agent and policy is getattr(owner, "policy", policy)


class PoliciesForMany:
    """An agent that answers for all tables in one call."""

    def __init__(self, agent: Agent, name: str) -> None:
        self._agent, self._batches = CheckedAgent(agent, name), 0

    def act(self, hands: ManyHands, rows: Ints, draws: Draws) -> None:
        hands.play_chips(rows, drawn_actions(*self.policies(hands, rows), draws.for_actions(rows)))

    def policies(self, hands: ManyHands, rows: Ints) -> tuple[Ints, Floats]:
        """The agent's `policy_for_many` in these rows, checked."""
        decisions = decisions_in(hands, rows)
        actions, probs = self._answer(decisions)
        # The checks read a fresh copy, which the agent cannot have changed.
        seen = hands.as_seen(rows)
        if (row := _first_fault(actions, probs, seen.raise_ranges(), seen.can_fold())) >= 0:
            raise self._error(
                f"at {seen.state(row)}, the actions {actions[row].tolist()} with the probabilities "
                f"{probs[row].tolist()} are not a distribution over legal actions"
            )
        self._batches += 1
        if self._batches <= _FIRST_CHECKS or self._batches.bit_count() == 1:
            row = self._batches % len(rows)
            self._compare(decisions_in(hands, rows[row : row + 1]), actions[row], probs[row])
        return actions, probs

    def _answer(self, decisions: Decisions) -> tuple[Ints, Floats]:
        try:
            actions, probs = map(np.asarray, self._agent.agent.policy_for_many(decisions))
        except Exception as error:
            raise self._error(f"it raised {describe(error)}") from error
        is_table = actions.ndim == 2 and len(actions) == len(decisions)
        is_typed = actions.dtype.kind in "iu" and probs.dtype.kind in "biuf"
        if not (is_table and is_typed and probs.shape == actions.shape):
            raise self._error(
                f"it must return whole actions and their probabilities, both of the shape "
                f"({len(decisions)}, k), not {actions.dtype}{actions.shape} and "
                f"{probs.dtype}{probs.shape}"
            )
        return np.ascontiguousarray(actions, np.int64), np.ascontiguousarray(probs, np.float64)

    def _compare(self, one: Decisions, actions: Ints, probs: Floats) -> None:
        state, hand = hands_of(one).state(0), one.hands[0]
        policy = self._agent.fresh_policy(state)
        expected = dict(zip(policy.actions, policy.probs[hand].tolist(), strict=True))
        for action in {*expected, *actions.tolist()}:
            found = probs[actions == action].sum()
            if abs(found - expected.get(action, 0)) > _POLICY_TOLERANCE:
                raise self._error(
                    f"at {state}, it gives {format_cards(HANDS[hand])} the action {action} with "
                    f"probability {found:g}, but its policy gives {expected.get(action, 0):g}"
                )

    def _error(self, cause: str) -> AgentError:
        return AgentError(f"agent {self._agent.name!r} failed in policy_for_many: {cause}")


class PoliciesByState:
    """One copy of a pure agent serves all tables. It is asked once for each distinct state."""

    def __init__(self, member: Member, agent: Agent, workers: PolicyWorkers) -> None:
        self._member, self._agent, self._workers = member, CheckedAgent(agent, member.name), workers

    def act(self, hands: ManyHands, rows: Ints, draws: Draws) -> None:
        decisions = decisions_in(hands, rows)
        states, own = decisions.states(), decisions.hands
        if self._workers.count > 1:
            actions, probs = self._workers.ask(self._member, rows, states, own)
        else:
            actions, probs = rows_of_policies(self._agent.fresh_policy, states, own)
        hands.play_chips(rows, drawn_actions(actions, probs, draws.for_actions(rows)))


class Bots:
    """An agent with an `act` of its own, which may remember. A spec is built for each table."""

    def __init__(self, member: Member, agent: Agent) -> None:
        self._member, self._agent = member, agent
        self._by_table: dict[int, CheckedAgent] = {}

    def act(self, hands: ManyHands, rows: Ints, draws: Draws) -> None:
        actions = []
        for row in rows.tolist():
            state = hands.state(row)
            hand: Sequence[int] = hands.records["cards"][row, 2 * state.player :][:2].tolist()
            actions.append(self._at(row).own_action(state, tuple(hand), draws.for_bot(row)))
        hands.play_chips(rows, np.array(actions))

    def _at(self, table: int) -> CheckedAgent:
        if table not in self._by_table:
            source = self._member.source
            agent = make_agent(source) if isinstance(source, str) else self._agent
            self._by_table[table] = CheckedAgent(agent, self._member.name)
        return self._by_table[table]


@kernel()
def _first_fault(actions: Ints, probs: Floats, raise_ranges: Ints, can_fold: Bools) -> int:
    """The first row that is not a distribution over legal actions, or -1."""
    for row in range(len(actions)):
        total = 0.0
        for column in range(actions.shape[1]):
            action, chance = actions[row, column], probs[row, column]
            is_raise = max(raise_ranges[row, 0], 2) <= action <= raise_ranges[row, 1]
            is_legal = action == CALL or is_raise or (action == FOLD and can_fold[row])
            if chance < 0 or (chance > 0 and not is_legal):
                return row
            total += chance
        if not abs(total - 1) <= _SUM_TOLERANCE:
            return row
    return -1


@kernel()
def drawn_actions(actions: Ints, probs: Floats, uniforms: Floats) -> Ints:
    """One action from each row, as `draw_index` draws it."""
    drawn = np.empty(len(actions), np.int64)
    for row in range(len(actions)):
        point, total = uniforms[row] * probs[row].sum(), 0.0
        for column in range(actions.shape[1]):
            if probs[row, column] > 0 and total <= point:
                drawn[row] = actions[row, column]
            total += probs[row, column]
    return drawn
