"""The `deep-cfr` agent."""

from pathlib import Path

from hunl.agents.base import Policy
from hunl.agents.deep_cfr.strategy import NetworkStrategy
from hunl.agents.translation import Translating, can_stand_for
from hunl.agents.versions import Version, Versions
from hunl.game.rules import PRESET_NAMES, Game
from hunl.game.state import State

VERSIONS = Versions("deep-cfr", {1: Version("pseudo-harmonic", Path(__file__).parent / "weights")})
"""A version's one setting is its translation."""


class DeepCfr(Translating):
    """Plays by a network that learnt CFR's average strategy. It ships trained for fhp and hulh.

    Args:
        weights: A file or folder from `hunl train deep-cfr`.
        version: Its row of `VERSIONS`.
    """

    def __init__(self, weights: str | Path | None = None, version: int = 1) -> None:
        row = VERSIONS[version]
        paths = [Path(weights)] if weights else sorted(row.weights().glob("*.safetensors"))
        strategies = [NetworkStrategy.read(path) for path in paths]
        super().__init__(_ByGame(strategies), row.settings)
        self.suit_symmetric = all(strategy.tuned for strategy in strategies)


class _ByGame:
    def __init__(self, strategies: list[NetworkStrategy]) -> None:
        self._strategies = {strategy.game: strategy for strategy in strategies}

    def start(self, game: Game) -> State:
        for own in self._strategies:
            if can_stand_for(own, game):
                return State(own)
        names = (name for name in PRESET_NAMES if can_stand_for(Game.preset(name), game))
        raise ValueError(
            "deep-cfr has no weights for this game: train them by "
            f"`hunl train deep-cfr --game {next(names, 'FILE')} --out FOLDER` "
            "with your --stacks, and then name it deep-cfr,weights=FOLDER"
        )

    def actions(self, state: State) -> list[int]:
        return self._strategies[state.game].actions(state)

    def policy(self, state: State) -> Policy:
        return self._strategies[state.game].policy(state)
