"""Opponents that an environment plays itself, from their choices on a menu."""

import numpy as np

from hunl.agents.adapters.network import (
    MenuNetwork,
    Network,
    NetworkAgent,
    checked_output,
    unmasked_network,
)
from hunl.agents.base import Agent, AgentError, draw_index
from hunl.envs.substitutions import MaskedActionWarning
from hunl.game.arrays import Floats, Ints
from hunl.game.cards import Cards, parse_cards
from hunl.game.many_hands import ManyHands, ManyMenus
from hunl.game.menu import DEFAULT_BETS, Bets, Mask
from hunl.game.rules import CALL, FOLD, Game
from hunl.game.state import State

# Each baseline's menu, and the choice that it always makes. `None` is a random legal choice.
_BASELINES: dict[str, tuple[Bets, int | None]] = {
    "always-fold": ((), FOLD),
    "always-call": ((), CALL),
    "always-raise": ((1,), 2),
    "random": (DEFAULT_BETS, None),
}


class UnmaskedOpponent(NetworkAgent):
    """Plays an unmasked network at a single table, and warns of the first action it replaces."""

    def __init__(self, network: MenuNetwork) -> None:
        super().__init__(network.fn, network.bets, masked_actions="nearest")
        self._network = network
        self._masked_action = MaskedActionWarning("opponent")

    def act(self, state: State, hand: Cards, rng: np.random.Generator) -> int:
        menu, mask, probs = self._network.query(state, np.array([parse_cards(hand)]))
        choice = draw_index(probs[0], rng)
        if not mask[choice]:
            self._masked_action.warn_once()
        return menu.action(state, menu.nearest(state, choice))


def is_batched(opponent: object) -> bool:
    """Whether `BatchedOpponent` can play this opponent."""
    if isinstance(opponent, str):
        return opponent in _BASELINES
    if isinstance(opponent, Agent):
        return unmasked_network(opponent) is not None
    return callable(opponent) and not isinstance(opponent, type)


class BatchedOpponent:
    """An opponent that acts at many tables in one call.

    Args:
        opponent: A baseline's name, a function `(observations, masks) -> probs`, or a
            `NetworkAgent` with masked_actions="nearest".
        game: The game of the tables.
        bets: The menu of an opponent that is a function. The others have their own.
    """

    _allows_masked = False  # here, because an opponent pickled by the first release lacks it

    def __init__(self, opponent: str | Network | Agent, game: Game, bets: Bets) -> None:
        self._network = self._choice = None
        if isinstance(opponent, str):
            bets, self._choice = _BASELINES[opponent]
        elif network := unmasked_network(opponent):
            self._network, bets, self._allows_masked = network
        elif callable(opponent):
            self._network = opponent
        else:
            raise ValueError(f"{opponent!r:.60} cannot act at many tables at once")
        self._menu = ManyMenus(game, bets)
        self._masked_action = MaskedActionWarning("opponent")

    def act(self, hands: ManyHands, rows: Ints, rng: np.random.Generator) -> None:
        """Play one action in each of the hands numbered `rows`.

        Raises:
            AgentError: If a network's output is not valid.
        """
        if self._choice is not None:
            hands.play(rows, self._menu, np.full(len(rows), self._choice))
            return
        masks = hands.masks(rows, self._menu)
        weights: Floats | Mask = masks
        if self._network is not None:
            output = self._network(hands.observe(rows, hands.players[rows]), masks.copy())
            weights = self._checked_weights(output, masks, rows)
        totals = np.cumsum(weights.T, axis=0, dtype=np.float64)
        choices = (totals <= rng.random(len(rows)) * totals[-1]).sum(axis=0)
        played = hands.play(rows, self._menu, choices)
        if self._allows_masked and (played != choices).any():
            self._masked_action.warn_once()

    def _checked_weights(self, output: object, masks: Mask, rows: Ints) -> Floats:
        """The weights[row, choice] to draw the network's choices with."""
        try:
            probs = checked_output(
                output, masks, lambda row: f"table {rows[row]}", self._allows_masked
            )
        except ValueError as error:
            raise AgentError(f"the opponent failed: {error}") from None
        # The check lets a rounding error on a masked choice pass, but it must never be drawn.
        return probs if self._allows_masked else probs * masks
