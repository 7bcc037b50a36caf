"""The `distilled` agent."""

from pathlib import Path

import numpy as np

from hunl.agents.base import Agent, Policy
from hunl.agents.search.base import one_thread
from hunl.agents.zoo.distilled.inputs import network_inputs
from hunl.agents.zoo.distilled.network import BETS, logits, read_network
from hunl.game.batch.decisions import Decisions, hands_of
from hunl.game.batch.hands import ManyHands
from hunl.game.cards import HANDS, NUM_HANDS, live_hands
from hunl.game.cards.best_hands import equities_of_many, rounded_equities
from hunl.game.menu import ActionMenu, Mask
from hunl.game.rules import CALL, Game, is_full_no_limit
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints

SHIPPED = Path(__file__).parent / "weights"

# Added to the logit of a check or a call. The network errs both ways, but folding too much, or
# checking only weak hands, can be exploited with bets of any size.
_LEAN = 0.3
# Taken off each probability. A softmax gives even the worst action some, and a rare call of an
# all-in with a weak hand is costly.
_TRIM = 0.01
# Rows of inputs whose products with these numbers are equal are taken to be equal.
_FINGERPRINT = np.random.default_rng(0).random(1000)


class Distilled(Agent):
    """Our own agent: the play of belief-search in one network call, with no search.

    Args:
        weights: A file or folder from `hunl train distilled`. By default, the shipped network.

    Raises:
        ValueError: If the network's file is missing or damaged.
    """

    suit_symmetric = True

    def __init__(self, weights: str | Path | None = None) -> None:
        self._weights, _ = read_network(Path(weights or SHIPPED))

    def require_game(self, game: Game) -> None:
        """Raises ValueError if the agent cannot play `game`."""
        if not is_full_no_limit(game):
            raise ValueError("it plays only no-limit hold'em with four streets")

    def policy(self, state: State) -> Policy:
        self.require_game(state.game)
        live, menu = np.flatnonzero(live_hands(state.board)), ActionMenu(state.game, BETS)
        inputs = network_inputs(_with_each(state, live), rounded_equities(state.board, 5)[live])
        # Most hands share their inputs with others, which differ only in suits that do not matter.
        keys = np.einsum("ij,j->i", inputs, _FINGERPRINT[: inputs.shape[1]])
        _, distinct, rows = np.unique(keys, return_index=True, return_inverse=True)
        mask, actions = menu.mask(state), tuple(menu.legal_actions(state))
        probs = np.zeros((NUM_HANDS, len(actions)))
        with one_thread():
            probs[live] = self._chances(inputs[distinct], mask)[:, mask == 1][rows]
        return Policy(actions, probs)

    def policy_for_many(self, decisions: Decisions) -> tuple[Ints, Floats]:
        self.require_game(decisions.game)
        many, menu = hands_of(decisions), ActionMenu(decisions.game, BETS)
        equities = equities_of_many(decisions.boards, decisions.hands, decisions.streets, 5)
        masks = many.masks(np.arange(len(decisions)), menu)
        return many.nearest_actions(menu), self._chances(network_inputs(many, equities), masks)

    def _chances(self, inputs: Floats, masks: Mask) -> Floats:
        scores = np.where(masks, logits(self._weights, inputs), -np.inf).T.astype(float, order="C")
        scores[CALL] += _LEAN
        weights = np.exp(scores - scores.max(axis=0))
        weights = np.maximum(weights - _TRIM * weights.sum(axis=0), 0)
        return np.asarray((weights / weights.sum(axis=0)).T)


def _with_each(state: State, hands: Ints) -> ManyHands:
    """`state`, once with each of these hands for the player to act."""
    many = hands_of(Decisions([state], [HANDS[hands[0]]])).as_seen(np.zeros(len(hands), np.int64))
    many.records["cards"][:, 2 * state.player :][:, :2] = HANDS[hands]
    return many
