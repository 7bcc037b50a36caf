"""The agent interface: a function from a public state to action probabilities for all hands."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hunl.game.batch.decisions import Decisions
from hunl.game.cards import NUM_HANDS, Cards, hand_index
from hunl.game.rules import CALL
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints


class Policy(NamedTuple):
    """What a player does at one state, with each of the 1,326 hands.

    Attributes:
        actions: Each is `FOLD`, `CALL` (also a check), or the total for the hand to raise to.
        probs: `probs[hand, i]` is the probability that the hand `HANDS[hand]` takes `actions[i]`.
            Each row sums to 1. The rows of hands that hold a board card are ignored.

    >>> from hunl import CALL, FOLD
    >>> policy = Policy((FOLD, CALL), np.tile([0.25, 0.75], (1326, 1)))
    >>> policy.probs[hand_index("AsKd")].tolist()
    [0.25, 0.75]
    """

    actions: Sequence[int]
    probs: Floats


class AgentError(Exception):
    """An agent raised an exception or gave an invalid answer.

    The message names the agent, the state and the cause.

    >>> import hunl
    >>> class Folder(Agent):
    ...     def policy(self, state):
    ...         return Policy((hunl.FOLD,), np.full((1326, 1), 0.5))
    >>> try:
    ...     hunl.match(Folder(), "always-call", hands=2, workers=1)
    ... except AgentError as error:
    ...     print(str(error).endswith("sum to 0.5, not 1"))
    True
    """


def uniform(*actions: int) -> Policy:
    """Every hand takes each of `actions` equally often."""
    return Policy(actions, np.full((NUM_HANDS, len(actions)), 1 / len(actions)))


class Agent(ABC):
    """A poker strategy. Subclass this and write `policy`.

    >>> from hunl import CALL
    >>> class Caller(Agent):
    ...     def policy(self, state):
    ...         return Policy((CALL,), np.ones((1326, 1)))
    >>> Caller().act(State(), "AsKd", np.random.default_rng(0)) == CALL
    True
    """

    suit_symmetric: bool = False
    """Set to true if the agent treats all suits alike. Exact evaluation is then quicker."""

    @abstractmethod
    def policy(self, state: State) -> Policy:
        """What `state.player` does with each of the 1,326 hands.

        It must be pure: the same state gets the same answer, whatever was asked before. It must
        also answer at every legal state, since evaluation asks about bets that are then not made.

        Args:
            state: The betting and the board so far. It holds no private cards.
        """

    def act(self, state: State, hand: Cards, rng: np.random.Generator) -> int:
        """Draw an action for one hand from `policy`.

        Args:
            state: The betting and the board so far.
            hand: The player's two cards, as numbers or as text such as "AsKd".
            rng: The source of the draw.

        Raises:
            ValueError: If `hand` is not two different cards.
        """
        actions, probs = self.policy(state)
        return actions[draw_index(probs[hand_index(hand)], rng)]

    def policy_for_many(self, decisions: Decisions) -> tuple[Ints, Floats]:
        """`policy` for many pairs of a state and a hand. Override it to be a fast opponent.

        The vector environment then calls it once for all tables. It must give the probabilities
        that `policy` gives, and the environment checks some of them.

        Args:
            decisions: The pairs, as arrays.

        Returns:
            `actions[n, k]` and `probs[n, k]`, for any k. A row may repeat an action, and an action
            with the probability 0 need not be legal.

        >>> import hunl
        >>> decisions = Decisions([State(), State.from_acpc("c")], ["AsKd", "7h2c"])
        >>> hunl.make_agent("always-fold").policy_for_many(decisions)[0].tolist()
        [[0], [1]]
        """
        return rows_of_policies(self.policy, decisions.states(), decisions.hands)

    def value(self, state: State, ranges: Floats, position: int) -> float | None:
        """Optionally, estimate this agent's expected net chips, to narrow AIVAT's interval.

        A bad estimate widens the interval but adds no bias. With `None`, AIVAT uses the value of
        checking the hand down.

        Args:
            state: The betting and the board so far.
            ranges: [position, hand]: the weights of both players' hands, not normalised.
            position: This agent's position, 0 or 1.
        """
        return None


def draw_index(weights: Floats, rng: np.random.Generator) -> int:
    """An index drawn in proportion to `weights`, from one random number."""
    totals = np.cumsum(weights, dtype=np.float64)
    return int(totals.searchsorted(rng.random() * totals[-1], side="right"))


def rows_of_policies(
    policy_at: Callable[[State], Policy], states: Sequence[State], hands: Ints
) -> tuple[Ints, Floats]:
    """Each hand's row of the policy at its state, in the form of `Agent.policy_for_many`."""
    rows_at: dict[State, list[int]] = {}
    for row, state in enumerate(states):
        rows_at.setdefault(state, []).append(row)
    parts = []
    for state, rows in rows_at.items():
        actions, probs = policy_at(state)
        parts.append((np.array(rows), np.array([actions]), np.asarray(probs)[hands[rows]]))
    return joined_rows(parts)


def joined_rows(parts: Sequence[tuple[Ints, Ints, Floats]]) -> tuple[Ints, Floats]:
    """One answer of `policy_for_many`, from the (rows, actions, probs) of each of its parts."""
    shape = sum(len(rows) for rows, _, _ in parts), max(part[1].shape[1] for part in parts)
    actions, probs = np.full(shape, CALL), np.zeros(shape)
    for rows, own_actions, own_probs in parts:
        columns = slice(own_actions.shape[1])
        actions[rows, columns], probs[rows, columns] = own_actions, own_probs
    return actions, probs
