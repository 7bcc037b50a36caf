"""The adapter that makes an agent of a policy network trained in the environments."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from hunl.agents.base import Agent, Policy, draw_index
from hunl.game.batch.decisions import Decisions, hands_of
from hunl.game.cards import HANDS, NUM_HANDS, Cards, format_cards, hand_index, live_hands
from hunl.game.menu import DEFAULT_BETS, ActionMenu, Bets, Mask, parse_bets
from hunl.game.observation import observe_hands
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints

Network = Callable[[Floats, Mask], Any]

RECORDED_BETS = "hunl_bets"
"""The attribute in which an environment's action space records its menu."""

_SUM_TOLERANCE = 1e-4
_MASKED_TOLERANCE = 1e-6
_MAX_ACTIONS = 100_001  # for all hands, that many float64 probabilities take 1 GB
_MENU_ADVICE = ". Its `bets` must be those of the environment that it was trained in"


class MenuNetwork(NamedTuple):
    """A network, with the menu that its outputs stand for and whether it may ignore the masks."""

    fn: Network
    bets: Bets
    allows_masked: bool

    def query(self, state: State, hands: Ints) -> tuple[ActionMenu, Mask, Floats]:
        """The menu, its mask, and the network's checked probs[hand, choice] for hands[n, 2]."""
        if state.player < 0:
            raise ValueError(f"nobody is to act at {state}")
        menu = ActionMenu(state.game, self.bets)
        _require_few_actions(menu.size)
        mask = menu.mask(state)
        output = self.fn(observe_hands(state, state.player, hands), np.tile(mask, (len(hands), 1)))
        masks = np.broadcast_to(mask, (len(hands), len(mask)))
        probs = checked_output(
            output, masks, lambda row: format_cards(hands[row]), self.allows_masked
        )
        return menu, mask, probs

    def legal_policy(self, state: State, hands: Ints) -> tuple[tuple[int, ...], Floats]:
        """The legal chip actions, and probs[hand, action] for hands[n, 2]."""
        menu, mask, probs = self.query(state, hands)
        is_legal = mask.view(np.bool_)
        legal_probs = probs[:, is_legal]
        if self.allows_masked:
            column_of_choice = np.cumsum(is_legal) - 1
            for choice in np.flatnonzero(~is_legal & probs.any(axis=0)).tolist():
                legal_probs[:, column_of_choice[menu.nearest(state, choice)]] += probs[:, choice]
        return tuple(menu.legal_actions(state)), legal_probs


class NetworkAgent(Agent):
    """An agent from a policy network that was trained in the environments.

    Args:
        fn: A deterministic function `(observations[N, 329], masks[N, A]) -> probs[N, A]`. Each row
            of its input is what the environment would show a player who holds one possible hand.
        bets: The `bets` of the environment that it was trained in: pot fractions, or "all".
        masked_actions: What to do when the network gives probability to a masked action. "error"
            refuses it. "nearest" plays the nearest legal action instead, exactly as the Gymnasium
            environments do: choose it for a network that was trained there without masks.

    Raises:
        ValueError: If an argument is not one of the above.

    This network ignores the masks, and always folds. Where a check is free, it checks:

    >>> def network(observations, masks):
    ...     return np.tile([1.0, 0, 0, 0, 0, 0], (len(observations), 1))
    >>> agent = NetworkAgent(network, masked_actions="nearest")
    >>> actions, probs = agent.policy(State.from_acpc("c"))
    >>> actions, probs[0].tolist()
    ((1, 200, 300, 500, 20000), [1.0, 0.0, 0.0, 0.0, 0.0])
    """

    def __init__(
        self,
        fn: Network,
        bets: Bets = DEFAULT_BETS,
        *,
        masked_actions: Literal["error", "nearest"] = "error",
    ) -> None:
        if not callable(fn):
            raise ValueError(f"expected a function (observations, masks) -> probs, not {fn!r:.60}")
        if masked_actions not in ("error", "nearest"):
            raise ValueError(f"masked_actions is 'error' or 'nearest', not {masked_actions!r}")
        self._network = MenuNetwork(fn, parse_bets(bets), masked_actions == "nearest")

    def policy(self, state: State) -> Policy:
        """The network's play with all 1,326 hands, from one batch.

        Args:
            state: A state at which a player is to act.

        Raises:
            ValueError: If nobody is to act, the menu has more than 100,001 actions, or a row of the
                network's output is not a distribution over the actions that it may choose.

        >>> agent = NetworkAgent(lambda observations, masks: masks / masks.sum(1, keepdims=True))
        >>> agent.policy(State()).actions
        (0, 1, 200, 300, 500, 20000)
        """
        live = live_hands(state.board)
        actions, live_probs = self._network.legal_policy(state, HANDS[live])
        probs = np.zeros((NUM_HANDS, len(actions)))
        probs[live] = live_probs
        return Policy(actions, probs)

    def act(self, state: State, hand: Cards, rng: np.random.Generator) -> int:
        """Draw the action for one hand. The network gets a batch of just that hand.

        Args:
            state: A state at which a player is to act.
            hand: That player's two cards, as text or as numbers.
            rng: The generator to draw with.

        Raises:
            ValueError: As `policy` does, and if the hand holds a board card.

        >>> all_in = NetworkAgent(lambda observations, masks: [[0, 0, 1]], bets=())
        >>> all_in.act(State(), "AsAh", np.random.default_rng(0))
        20000
        """
        index = hand_index(hand)
        if not live_hands(state.board)[index]:
            raise ValueError(f"{format_cards(HANDS[index])} holds a board card at {state}")
        menu, mask, (probs,) = self._network.query(state, HANDS[index : index + 1])
        choice = draw_index(probs if self._network.allows_masked else probs * mask, rng)
        return menu.action(state, menu.nearest(state, choice))

    def policy_for_many(self, decisions: Decisions) -> tuple[Ints, Floats]:
        """The network's play at many decisions, from one batch.

        Args:
            decisions: Pairs of a state and a hand.

        Raises:
            ValueError: As `policy` does.

        >>> all_in = NetworkAgent(lambda observations, masks: [[0, 0, 1]], bets=())
        >>> [array.tolist() for array in all_in.policy_for_many(Decisions([State()], ["AsAh"]))]
        [[[0, 1, 20000]], [[0.0, 0.0, 1.0]]]
        """
        fn, bets, allows_masked = self._network
        many, rows = hands_of(decisions), np.arange(len(decisions))
        menu = ActionMenu(replace(decisions.game, stacks=decisions.stacks.max()), bets)
        _require_few_actions(menu.size)
        masks = many.masks(rows, menu)
        output = fn(decisions.observations(), masks.copy())
        probs = checked_output(output, masks, lambda row: f"row {row}", allows_masked)
        return many.nearest_actions(menu), probs if allows_masked else probs * masks


def plain_network(agent: object) -> MenuNetwork | None:
    """The network of a `NetworkAgent`, which an environment can then call itself, or else `None`.

    A subclass with an `act` of its own may play differently, so it gives `None` too.
    """
    if isinstance(agent, NetworkAgent) and type(agent).act is NetworkAgent.act:
        return agent._network
    return None


def _require_few_actions(count: int) -> None:
    if count > _MAX_ACTIONS:
        raise ValueError(f"a network may have {_MAX_ACTIONS:,} actions, not {count:,}")


def checked_output(
    output: Any, masks: Mask, row_name: Callable[[int], str], allows_masked: bool
) -> Floats:
    """A network's output as probs[row, choice].

    Args:
        output: What the network returned.
        masks: The masks that it was given.
        row_name: Describes a row for an error message, as a hand or as a table.
        allows_masked: Whether masked choices may have probability.

    Raises:
        ValueError: If the output is not a distribution over the allowed choices in every row.
    """
    try:
        probs = np.asarray(output, dtype=np.float64)
    except (TypeError, ValueError, RuntimeError):
        raise ValueError(f"the network returned {output!r:.60}, not an array") from None
    if probs.shape != masks.shape:
        is_other_menu = probs.ndim == 2 and len(probs) == len(masks)
        raise ValueError(
            f"the network returned the shape {probs.shape}, not {masks.shape}: "
            "a row per observation and a column per action" + _MENU_ADVICE * is_other_menu
        )
    if not (probs.min() >= 0 and probs.max() < np.inf):
        row = int((~np.isfinite(probs) | (probs < 0)).any(axis=1).argmax())
        found = "negative numbers" if np.isfinite(probs[row]).all() else "NaN or infinity"
        raise ValueError(f"the network returned {found} for {row_name(row)}")
    totals = probs @ np.ones(masks.shape[1])
    row = int(np.abs(totals - 1).argmax())
    if abs(totals[row] - 1) > _SUM_TOLERANCE:
        raise ValueError(
            f"the network's probabilities for {row_name(row)} sum to {totals[row]:g}, not 1"
        )
    if allows_masked:
        return probs
    masked = totals - np.einsum("ij,ij->i", probs, masks)
    row = int(masked.argmax())
    if masked[row] > _MASKED_TOLERANCE:
        choice = int((probs[row] * (1 - masks[row])).argmax())
        raise ValueError(
            f"the network gives {row_name(row)} the masked action {choice} with probability "
            f"{probs[row, choice]:g}. If it was trained without masks, use "
            "hunl.NetworkAgent(fn, bets, masked_actions='nearest'), which plays the nearest legal "
            "action as the environment does: masking and renormalising would be another policy, "
            "which can turn a check into an all-in. If it was trained with masks, apply the masks "
            "before the softmax"
        )
    return probs
