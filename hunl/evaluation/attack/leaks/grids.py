"""The target's range and strategy at its costliest spots, which a run keeps for its page."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hunl.agents.base import Agent
from hunl.agents.beliefs import infer_range
from hunl.game.action_names import describe_action
from hunl.game.cards import live_hands
from hunl.game.cards.ranges import GRID_CELLS
from hunl.game.rules import CALL, Game
from hunl.game.state import State
from hunl.results.attack import CostlySpot, SpotGrid
from hunl.runtime.tensors import read_tensors, write_tensors

_KIND, _FORMAT = "an agent's play at its costliest spots", 1
_MOST_RAISES = 5  # a bot may bet another size with each hand
_RAREST_ACTION = 0.002  # of the range


def write_grids(checkpoint: Path, agent: Agent, spots: Sequence[CostlySpot], game: Game) -> None:
    """Beside the attack's `checkpoint`."""
    tensors, listed = {}, []
    for number, spot in enumerate(spots):
        grid = spot_grid(agent, State.from_acpc(spot.betting, spot.board, game))
        tensors[str(number)] = np.column_stack([grid.range, grid.strategy]).astype(np.float32)
        listed.append([spot.betting, spot.board, grid.actions])
    write_tensors(_path(checkpoint), _KIND, _FORMAT, tensors, spots=listed)


def read_grids(checkpoint: Path) -> dict[tuple[str, str], SpotGrid]:
    """By betting and board. Raises ValueError if the file is there but damaged."""
    if not _path(checkpoint).exists():
        return {}
    tensors, facts = read_tensors(_path(checkpoint), _KIND, _FORMAT)
    return {
        (betting, board): SpotGrid(actions, tensors[str(number)][:, 0], tensors[str(number)][:, 1:])
        for number, (betting, board, actions) in enumerate(facts["spots"])
    }


def spot_grid(agent: Agent, state: State) -> SpotGrid:
    """A cell's strategy is the mean over its hands, weighted by the agent's range."""
    weights = infer_range(agent.policy, state, state.player, skip_impossible=True)
    actions, probs = agent.policy(state)
    masses = dict(zip(actions, weights @ probs / weights.sum(), strict=True))
    common = sorted((action for action in actions if action > CALL), key=lambda a: -masses[a])
    named = [action for action in common[:_MOST_RAISES] if masses[action] >= _RAREST_ACTION]
    named = sorted([action for action in actions if action <= CALL] + named)
    columns = {
        describe_action(state, action, brief=True): probs[:, actions.index(action)]
        for action in named
    }
    if others := [actions.index(action) for action in common if action not in named]:
        columns["other sizes"] = probs[:, others].sum(axis=1)
    totals, live = (
        np.bincount(GRID_CELLS, weights),
        np.bincount(GRID_CELLS, live_hands(state.board)),
    )
    by_cell = np.column_stack(
        [np.bincount(GRID_CELLS, weights * each) for each in columns.values()]
    )
    means = totals / np.maximum(live, 1)
    strategy = by_cell / np.maximum(totals, np.finfo(float).tiny)[:, None]
    return SpotGrid(list(columns), np.where(live > 0, means / means.max(), -1), strategy)


def _path(checkpoint: Path) -> Path:
    return checkpoint.with_stem(checkpoint.stem + "-grids")
