"""Deep CFR's iterations, and all that they carry from one to the next."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hunl.agents.zoo.deep_cfr.strategy import NetworkStrategy
from hunl.game.rules import Game
from hunl.game.seeds import keyed_rng
from hunl.runtime.tensors import Tensors, read_tensors, write_tensors
from hunl.solver.abstract.game import CHIPS, AbstractGame, StreetBets
from hunl.solver.memory import require_floats
from hunl.train.deep_cfr.networks import Networks
from hunl.train.deep_cfr.reservoir import Reservoir, sample_type
from hunl.train.deep_cfr.settings import Settings
from hunl.train.deep_cfr.traversal import Blocks, traverse

_KIND, _FORMAT = "the state of a Deep CFR run", 1
# Networks and memories 0 and 1 are for those positions' advantages, and 2 for the average strategy.
_STRATEGY = 2
# A cap on the deals traversed together times the tree's nodes. A traversal visits few of those.
_NODES_AT_ONCE = 200_000_000
_MOST_DEALS = 5000


class Learner:
    """The three networks and their three reservoirs, in `game` with the menu `bets`."""

    def __init__(
        self,
        game: Game,
        bets: Sequence[StreetBets],
        settings: Settings,
        seed: int,
        device: str | None,
    ) -> None:
        self.iteration = 0
        self._game, self._bets, self._settings, self._seed = game, bets, settings, seed
        betting = AbstractGame.grow(game, bets)
        self._nodes, self._networks = betting.nodes, Networks(betting, settings, device)
        blinds = np.full(len(self._nodes), float(game.big_blind))
        self._units = self._nodes[:, CHIPS] * 1.0 if settings.tuned else blinds
        kind = sample_type(self._networks.legal.shape[1])
        # There are three reservoirs, and saving makes two more copies of each.
        require_floats(9 * settings.memory * kind.itemsize // 4, "lower --memory")
        self._memories = [Reservoir(settings.memory, kind) for _ in range(3)]
        self._weights = [
            self._networks.untrained(keyed_rng(seed, "start", index)) for index in range(3)
        ]

    def iterate(self) -> list[float]:
        """Traverse and refit for each position in turn. Returns their losses."""
        self.iteration += 1
        losses = []
        for position in range(2):
            rng = keyed_rng(self._seed, "iteration", self.iteration, position)
            at_once = min(_NODES_AT_ONCE // len(self._nodes), _MOST_DEALS)
            at_once = max(at_once // self._settings.hands, 1)
            for done in range(0, self._settings.traversals, at_once):
                self._traverse(position, min(at_once, self._settings.traversals - done), rng)
            last, memory = self._weights[position], self._memories[position]
            self._weights[position], loss = self._networks.fit_advantages(last, memory, rng)
            losses.append(loss)
        return losses

    def average_strategy(self) -> tuple[NetworkStrategy, float]:
        """Fit the average-strategy network to the samples so far, and return it with its loss."""
        last, memory = self._weights[_STRATEGY], self._memories[_STRATEGY]
        rng = keyed_rng(self._seed, "strategy", self.iteration)
        weights, loss = self._networks.fit_strategy(last, memory, self.iteration, rng)
        self._weights[_STRATEGY] = weights
        return NetworkStrategy(weights, self._game, self._bets, self._settings.tuned), loss

    def save(self, path: Path, core_seconds: float) -> None:
        tensors: Tensors = {}
        for index, (weights, memory) in enumerate(zip(self._weights, self._memories, strict=True)):
            tensors |= {f"{index}.{name}": array for name, array in weights.items()}
            tensors[f"{index}.samples"] = memory.samples.view(np.uint8)
        metadata = {"iteration": self.iteration, "seen": [memory.seen for memory in self._memories]}
        write_tensors(path, _KIND, _FORMAT, tensors, core_seconds=core_seconds, **metadata)

    def load(self, path: Path) -> float:
        """Restore what `save` wrote, and return the core-seconds spent up to then."""
        tensors, metadata = read_tensors(path, _KIND, _FORMAT)
        self.iteration = metadata["iteration"]
        for index, (weights, memory) in enumerate(zip(self._weights, self._memories, strict=True)):
            weights |= {name: tensors[f"{index}.{name}"] for name in weights}
            memory.seen = metadata["seen"][index]
            memory.samples.view(np.uint8)[:] = tensors[f"{index}.samples"]
        return float(metadata["core_seconds"])

    def _traverse(self, position: int, count: int, rng: np.random.Generator) -> None:
        networks, hands = self._networks, self._settings.hands
        deals = Blocks.draw(count, hands, self._game.streets, self._settings.tuned, rng)
        advantages = [
            networks.advantages(self._weights[seat], deals.seen[seat]) for seat in range(2)
        ]
        found = traverse(self._nodes, networks.legal, deals, advantages, position, self._units, rng)
        for memory, samples in zip((position, _STRATEGY), found, strict=True):
            samples["iteration"] = self.iteration
            self._memories[memory].add(samples, rng)
