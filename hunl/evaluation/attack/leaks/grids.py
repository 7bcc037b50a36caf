"""The target's range and strategy at its costliest spots, which a run keeps for its page."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hunl.agents.base import Agent
from hunl.agents.beliefs import infer_range
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.results.attack import CostlySpot, SpotGrid
from hunl.results.grid import action_groups, grid_of, grouped
from hunl.runtime.tensors import read_tensors, write_tensors

_KIND, _FORMAT = "an agent's play at its costliest spots", 1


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
    tensors, metadata = read_tensors(_path(checkpoint), _KIND, _FORMAT)
    return {
        (betting, board): SpotGrid(actions, tensors[str(number)][:, 0], tensors[str(number)][:, 1:])
        for number, (betting, board, actions) in enumerate(metadata["spots"])
    }


def spot_grid(agent: Agent, state: State) -> SpotGrid:
    weights = infer_range(agent.policy, state, state.player, skip_impossible=True)
    actions, probs = agent.policy(state)
    groups = action_groups(state, dict(zip(actions, weights @ probs, strict=True)))
    return grid_of(list(groups), grouped(tuple(actions), probs, groups), weights, state.board)


def _path(checkpoint: Path) -> Path:
    return checkpoint.with_stem(checkpoint.stem + "-grids")
