"""What a worker is sent to compute its share of a best response."""

from typing import NamedTuple

import numpy as np

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.beliefs import likelihood, rescaled
from hunl.evaluation.play.entrant import Entrant, alone
from hunl.game.bets import Menu
from hunl.game.cards import NUM_CARDS, live_hands
from hunl.game.rules import CALL, Game
from hunl.game.spot import Spot, own_ranges
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints
from hunl.solver.best_response import BestResponse, spot_root
from hunl.solver.strategies import PolicyFunction

_NAME_RANGES = "name the ranges with --oop and --ip, or in Python with the spot's ranges="


class Task(NamedTuple):
    """A best response to `entrant` in `game`, which raises by the sizes of `menu` or all-in.

    With `own_sizes`, it also has each raise that the agent's policy lists in its place.
    """

    entrant: Entrant
    game: Game
    menu: Menu
    spot: Spot | None = None
    own_sizes: bool = False

    def agent(self) -> CheckedAgent:
        return CheckedAgent(alone(self.entrant).agent, self.entrant.name, self.own_sizes)

    def response(self, policy: PolicyFunction) -> BestResponse:
        def actions(state: State) -> list[int]:
            listed = policy(state)[0] if self.own_sizes and state.raise_range else ()
            return sorted({*self.menu.actions(state), *listed})

        return BestResponse(policy, self.game, actions, self.spot)

    def with_own_ranges(self) -> "Task":
        """With the agent's ranges where the spot leaves them open, or else a ValueError."""
        spot = self.spot
        if spot is None or not (own := own_ranges(spot)):
            return self
        if spot.flops is not None:
            raise ValueError(f"a sample of flops has no own ranges after betting: {_NAME_RANGES}")
        state, agent = spot_root(spot, self.game), alone(self.entrant)
        ranges = list(spot.ranges)
        for before, action in state.decisions():
            if before.player in own:
                ranges[before.player] = _after(agent, before, action, ranges[before.player])
        return self._replace(spot=Spot(spot.betting, spot.board, ranges))

    def spot_deals(self, cards_due: int) -> Ints | None:
        """[deal, card]: each that can follow the first street, or None if those are all flops."""
        spot = self.spot or Spot()
        if not cards_due:
            return np.zeros((0, 0), np.int64)
        if spot.flops is not None or cards_due > 1:
            return spot.flops
        return np.setdiff1d(np.arange(NUM_CARDS), spot.board)[:, None]


def _after(agent: CheckedAgent, state: State, action: int, weights: Floats) -> Floats:
    """The agent's range after an action."""
    policy = agent.policy(state)
    if (later := weights * likelihood(policy, action)).any():
        return rescaled(later)
    if not np.ptp(policy.probs[live_hands(state.board)], axis=0).any():
        return weights  # it plays all hands alike here, so no action would tell them apart
    taken = ", ".join("fc"[each] if each <= CALL else f"r{each}" for each in policy.actions)
    raise ValueError(
        f"agent {agent.name!r} never plays {state.apply(action).betting!r}, so it has no range at "
        f"this spot. Its actions after {state.betting!r} are {taken}. Take a line that it plays, "
        f"or {_NAME_RANGES}"
    )
