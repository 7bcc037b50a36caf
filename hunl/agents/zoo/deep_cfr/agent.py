"""The `deep-cfr` agent."""

from pathlib import Path

from hunl.agents.base import Policy
from hunl.agents.many_translations import Edges, TranslatingForMany
from hunl.agents.translation import can_stand_for
from hunl.agents.zoo.deep_cfr.strategy import NetworkStrategy
from hunl.game.batch.decisions import Decisions
from hunl.game.description import game_as_json
from hunl.game.rules import PRESET_NAMES, Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver.abstract.game import AbstractGame

SHIPPED = Path(__file__).parent / "weights"


class DeepCfr(TranslatingForMany):
    """Plays by a network that learnt CFR's average strategy. It ships trained for fhp and hulh.

    Args:
        weights: A file or folder from `hunl train deep-cfr`. By default, the shipped networks.

    Raises:
        ValueError: If the network's file is missing or damaged.

    >>> DeepCfr().policy(State(Game.preset("fhp"))).actions
    (0, 1, 200)
    """

    def __init__(self, weights: str | Path | None = None) -> None:
        paths = [Path(weights)] if weights else sorted(SHIPPED.glob("*.safetensors"))
        strategies = [NetworkStrategy.read(path) for path in paths]
        super().__init__(_ByGame(strategies), "pseudo-harmonic")
        self.suit_symmetric = all(strategy.tuned for strategy in strategies)


class _ByGame:
    """Passes each query to the network that was trained for the state's game."""

    def __init__(self, strategies: list[NetworkStrategy]) -> None:
        self._strategies = {strategy.game: strategy for strategy in strategies}

    def start(self, game: Game) -> State:
        for trained in self._strategies:
            if can_stand_for(trained, game):
                return State(trained)
        if game.streets == 1:
            raise ValueError("deep-cfr does not play a game without a flop")
        names = (name for name in PRESET_NAMES if can_stand_for(Game.preset(name), game))
        described = map(game_as_json, self._strategies)
        trained_for = " and ".join(each["name"] or each["description"] for each in described)
        raise ValueError(
            f"deep-cfr has no weights for this game, only for {trained_for}. Train them by "
            f"`hunl train deep-cfr --game {next(names, 'FILE')} --out FOLDER` "
            "with your --stacks, and then name it deep-cfr,weights=FOLDER"
        )

    def actions(self, state: State) -> list[int]:
        return self._strategies[state.game].actions(state)

    def policy(self, state: State) -> Policy:
        return self._strategies[state.game].policy(state)

    def tree(self, game: Game) -> AbstractGame:
        return self._strategies[self.start(game).game].tree

    def edge_chances(self, decisions: Decisions, edges: Edges) -> Floats:
        return self._strategies[self.start(decisions.game).game].edge_chances(decisions, edges)
