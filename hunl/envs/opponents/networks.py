"""Opponents that an environment plays itself, from their choices on a menu."""

import numpy as np

from hunl.agents.adapters.checked import describe
from hunl.agents.adapters.libraries import is_torch_module
from hunl.agents.adapters.network import MenuNetwork, Network, NetworkAgent, checked_output
from hunl.agents.adapters.torch_module import TorchAgent, reads_numpy
from hunl.agents.base import AgentError
from hunl.envs.draws import Draws
from hunl.game.batch.hands import ManyHands
from hunl.game.menu import DEFAULT_BETS, ActionMenu, Bets, Mask
from hunl.game.rules import CALL, FOLD, Game
from hunl.runtime.arrays import Floats, Ints

# Each baseline's menu, and the choice that it always makes. `None` is a random legal choice.
BASELINES: dict[str, tuple[Bets, int | None]] = {
    "always-fold": ((), FOLD),
    "always-call": ((), CALL),
    "always-raise": ((1,), 2),
    "random": (DEFAULT_BETS, None),
}


def network_agent(network: Network, bets: Bets) -> NetworkAgent:
    """The agent of a bare function or torch module, which plays the environment's own `bets`."""
    if is_torch_module(network) and not reads_numpy(network, bets):
        return TorchAgent(network, bets)
    return NetworkAgent(network, bets)


class BatchedOpponent:
    """A baseline or a network that acts at many tables in one call.

    Args:
        opponent: A baseline's name, or a network with its menu.
        game: The game of the tables.
        is_agent: Whether what the network raises becomes an `AgentError`, as for any agent. What
            a bare function raises passes through.
    """

    def __init__(self, opponent: str | MenuNetwork, game: Game, is_agent: bool = False) -> None:
        self.is_agent, self._allows_masked = is_agent, False
        self._network = self._choice = None
        if isinstance(opponent, str):
            bets, self._choice = BASELINES[opponent]
        else:
            self._network, bets, self._allows_masked = opponent
        self._menu = ActionMenu(game, bets)

    def act(self, hands: ManyHands, rows: Ints, draws: Draws) -> None:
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
            weights = self._checked_weights(self._ask(hands, rows, masks), masks, rows)
        totals = np.cumsum(weights.T, axis=0, dtype=np.float64)
        choices = (totals <= draws.for_actions(rows) * totals[-1]).sum(axis=0)
        hands.play(rows, self._menu, choices)

    def _ask(self, hands: ManyHands, rows: Ints, masks: Mask) -> object:
        assert self._network is not None
        observations = hands.observe(rows, hands.players[rows])
        try:
            return self._network(observations, masks.copy())
        except Exception as error:
            if not self.is_agent:
                raise
            raise AgentError(f"the opponent failed: it raised {describe(error)}") from error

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
