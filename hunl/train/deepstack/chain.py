"""The whole training of DeepStack, as stages that each skip what is already done.

Each network's targets come from the one after it, so the turn's is first. The second round adds
the situations that the first round's networks reach in self-play.
"""

import json
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from hunl.agents.deepstack.book import read_book, write_book
from hunl.agents.deepstack.continual_resolving import ContinualResolving
from hunl.agents.deepstack.intuition import Networks
from hunl.agents.deepstack.network import NETWORK_NAMES, ValueNetwork
from hunl.agents.deepstack.settings import PRESETS
from hunl.game.rules import CALL
from hunl.game.seeds import stream
from hunl.game.state import State
from hunl.processes import open_pool
from hunl.train.deepstack.data import DataSet, Source
from hunl.train.deepstack.shards import Example, read_shard, shard_facts
from hunl.train.deepstack.validation import validate

_AUX, _FLOP, _TURN = range(3)
_FORMAT = 1
_COMMON_BETS = (0.625, 0.75, 2)  # beside its own; as opening raises, to 225, 250 and 500


@dataclass(frozen=True)
class Training:
    """Sizes are in situations, for the auxiliary, flop and turn networks."""

    out: Path
    seed: int = 0
    random: tuple[int, int, int] = (10_000, 2_400, 15_000)
    reached: tuple[int, int, int] = (10_000, 1_000, 4_000)
    validation: int = 500
    epochs: int = 70
    paper_network: bool = False
    workers: int | None = None

    def run(self, only: str | None = None) -> None:
        stages = self.stages()
        if only is not None and only not in stages:
            raise ValueError(f"unknown stage {only!r}: the stages are {', '.join(stages)}")
        if min(*self.random, self.validation) < 2 or min(self.reached) < 0 or self.epochs < 1:
            raise ValueError("the sizes must be 2 or more (reached: 0 or more), and epochs above 0")
        self._claim_folder()
        for name, stage in stages.items():
            if only in (None, name):
                print(f"{name} ...", file=sys.stderr, flush=True)
                stage()

    def stages(self) -> dict[str, Callable[[], object]]:
        stages: dict[str, Callable[[], object]] = {}
        for street in (_TURN, _FLOP, _AUX):
            name = NETWORK_NAMES[street]
            stages[f"{name}-data"] = partial(self._generate, street, "random")
            stages[f"{name}-fit"] = partial(self._fit, street, with_reached=False)
        for street in (_TURN, _FLOP, _AUX):
            name = NETWORK_NAMES[street]
            stages[f"{name}-reached"] = partial(self._generate, street, "reached")
            stages[f"{name}-refit"] = partial(self._fit, street, with_reached=True)
        for street in (_TURN, _FLOP, _AUX):
            stages[f"{NETWORK_NAMES[street]}-validate"] = partial(self._validate, street)
        return stages | {"export": self._export}

    def _claim_folder(self) -> None:
        """Shards are named without their seed, so a folder serves one seed only."""
        path, settings = self.out / "training.json", {"format": _FORMAT, "seed": self.seed}
        if path.is_file():
            if json.loads(path.read_text()) != settings:
                raise ValueError(f"{self.out} was begun with other settings: {path.read_text()}")
        elif self.out.exists() and any(self.out.iterdir()):
            raise ValueError(f"{self.out} is neither empty nor a folder of this command's")
        else:
            self.out.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(settings))

    def _generate(self, street: int, source: Source) -> list[Path]:
        sizes = {
            "random": self.random,
            "reached": self.reached,
            "validation": (self.validation,) * 3,
        }
        data, count = DataSet(self.out, self.seed, street, source), sizes[source][street]
        data.generate(count, self.workers)
        return data.paths(count)

    def _fit(self, street: int, with_reached: bool) -> None:
        name = NETWORK_NAMES[street]
        path = self._path(street)
        plan = {"seed": self.seed, "epochs": self.epochs, "paper_network": self.paper_network}
        shards = self._generate(street, "random")
        if with_reached:
            shards += self._generate(street, "reached")
        if path.exists():
            facts = ValueNetwork.read(path).facts
            if facts["plan"] == plan and {shard.stem for shard in shards} <= set(facts["shards"]):
                return
        try:
            import torch
            from torch.utils.tensorboard import SummaryWriter

            from hunl.train.deepstack.fit import fit, new_network
        except ImportError as error:
            raise ValueError(f"fitting needs torch, from hunl's `train` extra: {error}") from None
        torch.set_num_threads(1)  # batches this small gain nothing from more
        torch.set_flush_denormal(True)
        rng = stream(self.seed, "fit", name)
        run = f"{name}-{len(shards)}-shards"
        with open_pool(1), SummaryWriter(self.out / "tensorboard" / run) as board:
            network = fit(
                new_network(street, self.paper_network, rng),
                _examples(shards),
                self.epochs,
                rng,
                lambda part, loss, epoch: board.add_scalar(f"losses/{name}/{part}", loss, epoch),
            )
        torch.set_flush_denormal(False)
        facts = {
            "plan": plan,
            "shards": [shard.stem for shard in shards],
            "core_seconds_of_data": round(sum(shard_facts(it)["core_seconds"] for it in shards)),
        }
        replace(network, facts=facts).write(path)

    def _validate(self, street: int) -> None:
        network = ValueNetwork.read(self._path(street))
        losses = validate(network, _examples(self._generate(street, "validation")))
        replace(network, facts=network.facts | {"validation": losses}).write(self._path(street))
        for stakes, row in losses.items():
            print(
                f"{NETWORK_NAMES[street]:4} stakes {stakes:10} {row['situations']:4} situations  "
                f"Huber loss {row['network']:.4f} ± {1.96 * row['standard_error']:.4f}  "
                f"check-down {row['check_down']:.4f}"
            )

    def _export(self) -> None:
        """The pre-flop cache: the first three decisions after its own bets and common ones."""
        settings = PRESETS["default"]
        resolver = ContinualResolving(settings, Networks(self.out, settings.turn_groups))
        if read_book(self.out, resolver):
            return
        states = [State()]
        with open_pool(1):
            for state in states:
                depth = len(state.history[0])
                actions = set(resolver.lookahead(state).actions if depth < 3 else ())
                if depth == 0:
                    actions.update(map(state.raise_to, _COMMON_BETS))
                later = [state.apply(action) for action in sorted(actions) if action >= CALL]
                states += [it for it in later if it.player >= 0 and (depth < 2 or it.raise_range)]
            write_book(self.out, resolver, states)

    def _path(self, street: int) -> Path:
        return self.out / f"{NETWORK_NAMES[street]}.safetensors"


def _examples(shards: list[Path]) -> Iterator[Example]:
    return (example for shard in shards for example in read_shard(shard))
