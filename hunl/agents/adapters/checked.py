"""The wrapper through which evaluation calls an agent. It validates and caches the answers."""

import operator
import traceback
from collections import OrderedDict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hunl.agents.adapters.bot import BotAgent, Ending, RemoteError, higher_first
from hunl.agents.base import Agent, AgentError, Policy, draw_index
from hunl.game.cards import HANDS, NUM_HANDS, Cards, format_cards, hand_index, live_hands
from hunl.game.state import State
from hunl.runtime.arrays import Bools, Floats, frozen
from hunl.runtime.kernels.jit import kernel
from hunl.runtime.notices import say
from hunl.runtime.workers.supervision import running_calls

_SUM_TOLERANCE = 1e-4
_MEMO_COLUMNS = 4000  # the cache's size, in actions of 1,326 floats each: 42 MB
# To catch an impure policy, this many first queries are asked twice, then the 32nd, 64th and so on.
_FIRST_CHECKS = 16
_PACKAGE = Path(__file__).parents[2]


class CheckedAgent(Agent):
    """Returns an agent's valid answers in a clean form, and raises `AgentError` for any other.

    A clean policy has distinct actions that some hand takes, rows that sum to 1, and zeros in
    the rows that the board blocks.

    Args:
        agent: The agent to wrap.
        name: What error messages call it.
        keeps_menu: Whether a clean policy keeps the legal actions that no hand takes.

    Attributes:
        is_black_box: Whether it is a bot, whose policy can only be estimated from samples.
    """

    def __init__(self, agent: Agent, name: str, keeps_menu: bool = False) -> None:
        self.agent = agent
        self.name = name
        self._keeps_menu = keeps_menu
        self.suit_symmetric = agent.suit_symmetric
        self.is_black_box = isinstance(agent, BotAgent)
        self._memo: OrderedDict[State, Policy] = OrderedDict()
        self._memo_columns = 0
        self._queries = 0

    def policy(self, state: State) -> Policy:
        policy = self._memo.get(state)
        if policy is None:
            policy = self._memo[state] = self.fresh_policy(state)
            self._memo_columns += len(policy.actions)
        self._memo.move_to_end(state)
        while self._memo_columns > _MEMO_COLUMNS:
            self._memo_columns -= len(self._memo.popitem(last=False)[1].actions)
        # The cache would keep an impure agent's first answer for good. The result would then be
        # wrong by more than its interval shows.
        self._queries += 1
        spot_check = self._queries <= _FIRST_CHECKS or self._queries.bit_count() == 1
        if (
            spot_check
            and not self.is_black_box
            and not same_policy(policy, self.fresh_policy(state))
        ):
            raise self._error(
                state,
                "it gave two different answers, but a policy must be pure: return probabilities "
                "and not a sample, turn dropout off, or use hunl.BotAgent",
            )
        return policy

    def act(self, state: State, hand: Cards, rng: np.random.Generator) -> int:
        if not self.is_black_box:
            return super().act(state, hand, rng)
        return self.own_action(state, hand, rng)

    def own_action(self, state: State, hand: Cards, rng: np.random.Generator) -> int:
        """Draw an action without the cache, since an opponent in training may have changed."""
        if type(self.agent).act is Agent.act:
            actions, probs = self.fresh_policy(state)
            return actions[draw_index(probs[hand_index(hand)], rng)]
        action = self.call(self.agent.act, state, hand, rng)
        try:
            state.apply(action)
        except ValueError as error:
            raise self._error(state, str(error)) from None
        return int(action)

    def fresh(self) -> "CheckedAgent":
        """The agent as it begins a session. Only one that remembers or counts is another object."""
        if isinstance(self.agent, BotAgent) and (bot := self.agent.fresh()) is not self.agent:
            return CheckedAgent(bot, self.name)
        return self

    def hand_ended(self, end: State, position: int, hands: Sequence[Cards], won: int) -> None:
        """Tell an agent that remembers what it saw. Of `hands`, that is both only at a showdown."""
        if isinstance(bot := self.agent, BotAgent) and bot.remembers:
            shown = higher_first(hands[1 - position]) if end.folder is None else ()
            ending = Ending(end, position, higher_first(hands[position]), shown, won)
            self.call(lambda _: bot.hand_ended(ending), end)

    def close(self) -> None:
        """End a player's session."""
        if isinstance(self.agent, BotAgent):
            try:
                self.agent.close()
            except Exception as error:
                raise AgentError(f"closing agent {self.name!r} raised {describe(error)}") from error

    def value(self, state: State, ranges: Floats, position: int) -> float | None:
        # Asked through the class, since an actor-critic agent may keep a network in `self.value`.
        method = partial(type(self.agent).value, self.agent)
        return self.checked_value(method, state, ranges, position)

    def checked_value(self, function: Callable[..., Any], state: State, *rest: Any) -> float | None:
        """Call a value function, and blame this agent if it fails or gives no finite number."""
        value = self.call(function, state, *rest)
        if value is None:
            return None
        if not isinstance(value, int | float | np.integer | np.floating) or not np.isfinite(value):
            raise self._error(state, f"its value is {value!r}, not a finite number")
        return float(value)

    def fresh_policy(self, state: State) -> Policy:
        """`policy`, without the cache and the check of purity."""
        answer = self.call(self.agent.policy, state)
        try:
            return _clean(answer, state, self._keeps_menu)
        except ValueError as error:
            raise self._error(state, str(error)) from None

    def call(self, method: Callable[..., Any], state: State, *arguments: Any) -> Any:
        """Call the agent's code, and name the agent and the state in any error."""
        running_calls.append(partial(self._answering, state))
        try:
            return method(state, *arguments)
        except AgentError:
            raise  # from an agent that this one consults, already named
        except KeyboardInterrupt as interrupt:
            message = f"stopped while {self._answering(state)}"
            # If it has a note, an agent that this one consults was running, and is already named.
            if not hasattr(interrupt, "__notes__"):
                interrupt.add_note(message)
                say(message)
            raise
        except RemoteError as error:
            raise self._error(state, str(error)) from None
        except (Exception, SystemExit) as error:
            raise self._error(state, f"it raised {describe(error)}") from error
        finally:
            running_calls.pop()

    def _answering(self, state: State) -> str:
        return f"agent {self.name!r} was answering at {state}"

    def _error(self, state: State, cause: str) -> AgentError:
        return AgentError(
            f"agent {self.name!r} failed at {state}: {cause.removesuffix(f' at {state}')}"
        )


def describe(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's code that it passed."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not Path(frame.filename).is_relative_to(_PACKAGE) and frame.filename[:7] != "<frozen"
    ]
    own = [frame for frame in frames if "site-packages" not in frame.filename] or frames
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}"


def _clean(answer: Any, state: State, keeps_menu: bool) -> Policy:
    """The clean form of a policy. Raises ValueError, with the cause, for an invalid one."""
    try:
        listed, given = answer
        probs = np.ascontiguousarray(given, dtype=np.float64)
    except (TypeError, ValueError, RuntimeError):
        raise ValueError(f"it returned {answer!r:.60}, not a Policy(actions, probs)") from None
    try:
        actions = [int(operator.index(action)) for action in listed]
    except TypeError:
        raise ValueError(f"its actions must be whole numbers, not {listed!r:.60}") from None
    if probs.shape != (NUM_HANDS, len(actions)):
        raise ValueError(f"probs has the shape {probs.shape}, not {(NUM_HANDS, len(actions))}")

    columns = np.zeros((len(actions), NUM_HANDS))
    used = np.zeros(len(actions), dtype=np.bool_)
    bad = _normalise(probs, live_hands(state.board), columns, used)
    if bad >= 0:
        raise ValueError(f"the probabilities of {format_cards(HANDS[bad])} {_fault(probs[bad])}")
    if keeps_menu:
        used |= [state.is_legal(action) for action in actions]
    if not used.all() or len(set(actions)) < len(actions):
        # Pot fractions often come to the same chips, and an action that no hand takes is harmless.
        merged: dict[int, Floats] = {}
        for index in np.flatnonzero(used):
            merged[actions[index]] = merged.get(actions[index], 0.0) + columns[index]
        actions, columns = list(merged), np.array(list(merged.values()))
    for action in actions:
        if not state.is_legal(action):
            state.apply(action)  # raises, with the reason
    return Policy(tuple(actions), frozen(columns.T))


def same_policy(one: Policy, other: Policy) -> bool:
    """Whether two policies are equal, within the rounding that a GPU may add."""
    first, second = (dict(zip(actions, probs.T, strict=True)) for actions, probs in (one, other))
    return all(
        np.abs(first.get(action, 0) - second.get(action, 0)).max() < 1e-3
        for action in first | second
    )


def _fault(row: Floats) -> str:
    if np.isnan(row).any():
        return "contain NaN"
    return f"are negative: {row.min():g}" if (row < 0).any() else f"sum to {row.sum():g}, not 1"


@kernel()
def _normalise(probs: Floats, live: Bools, columns: Floats, used: Bools) -> int:
    """Fill columns[action, hand] from probs[hand, action]. Returns the first bad hand, or -1."""
    for hand in range(len(probs)):
        if live[hand]:
            total = 0.0
            for action in range(probs.shape[1]):
                if probs[hand, action] < 0:
                    return hand
                total += probs[hand, action]
            if not abs(total - 1) <= _SUM_TOLERANCE:
                return hand
            for action in range(probs.shape[1]):
                if probs[hand, action] > 0:
                    columns[action, hand] = probs[hand, action] / total
                    used[action] = True
    return -1
