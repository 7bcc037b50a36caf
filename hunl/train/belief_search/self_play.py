"""The leaves that `belief-search`'s solves ask the networks about, when it plays itself."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hunl.agents.base import Policy
from hunl.agents.zoo.belief_search.settings import SETTINGS
from hunl.agents.zoo.belief_search.subgames import BeliefSubgames
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.train.deepstack.guide import Guide
from hunl.train.deepstack.reached import (
    SELF_PLAY_ITERATIONS,
    RecordingIntuition,
    queried_situations,
)
from hunl.train.deepstack.situations import Situation


def reached_situations(
    group_size: int, street: int, guide: Guide, rng: np.random.Generator
) -> Iterator[Situation]:
    """As DeepStack's function of this name, but `belief-search` plays."""
    settings = replace(SETTINGS, iterations=SELF_PLAY_ITERATIONS)
    intuition = RecordingIntuition(guide, settings.turn_groups)

    subgames = BeliefSubgames(settings, intuition)

    def decide(state: State) -> tuple[Floats, Policy]:
        subgame = subgames.subgame(state, state.player)
        return subgame.solution.ranges(state)[state.player], subgame.policy(state)

    return queried_situations(street, decide, intuition, rng, group_size)
