"""The whole training of DeepStack, as stages that each skip what is already done.

Each network's targets are computed with the next street's network, so the turn's is trained first.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from hunl.agents.zoo.deepstack.book import read_book, write_book
from hunl.agents.zoo.deepstack.continual_resolving import ContinualResolving
from hunl.agents.zoo.deepstack.intuition import read_networks
from hunl.agents.zoo.deepstack.settings import PRESETS
from hunl.game.rules import CALL
from hunl.game.seeds import keyed_rng
from hunl.game.state import State
from hunl.train.deepstack.data import DataSet, Source
from hunl.train.deepstack.guide import SHIPPED_GUIDE, Guide, read_guide
from hunl.train.deepstack.stages import FitData, fit_stage, validation_stage
from hunl.train.folder import claim_folder, needing_torch, say
from hunl.valuenet.network import AUX, FLOP, NETWORK_NAMES, TURN, ValueNetwork, network_path

# The pre-flop cache also holds these opening raises, in pots: to 225, 250 and 500 chips.
_COMMON_BETS = (0.625, 0.75, 2)


@dataclass(frozen=True)
class DeepStackTraining:
    """The settings of one run. Each triple is for the auxiliary, flop and turn networks.

    Attributes:
        out: A new or empty folder, or that of an earlier run to go on with.
        seed: Of the situations and the fits.
        random: How many situations to draw as in the supplement.
        reached: How many situations to take from self-play.
        validation: How many fresh situations measure each network's loss.
        epochs: Passes over each network's data.
        preset: `default`, or `paper` for the paper's architecture.
        workers: Processes that make the data. By default, one for each core.
        cluster: The address of a Dask scheduler that makes the data instead.
        guide: The networks that play the self-play: "shipped", the folder of an earlier run, or
            "none" for check-down values. A `Path` is always a folder.
        device: Where the networks are fitted: "cpu", or a GPU such as "cuda".

    >>> list(DeepStackTraining(Path("runs/first"), guide="none").stages())[:4]
    ['turn-data', 'turn-fit', 'turn-validate', 'flop-data']
    """

    out: Path
    seed: int = 0
    random: Sequence[int] = (10_000, 3_000, 36_000)
    reached: Sequence[int] = (10_000, 1_500, 5_000)
    validation: int = 500
    epochs: Sequence[int] = (70, 60, 70)
    preset: str = "default"
    workers: int | None = None
    cluster: str | None = None
    guide: str | Path = SHIPPED_GUIDE
    device: str = "cpu"

    def run(self, only: str | None = None) -> None:
        """Run every stage in order, or `only` the one named.

        Raises:
            ValueError: For invalid settings, if a fit lacks torch, or if a stage lacks an earlier
                stage's network.
            FolderTakenError: If the folder is in use, or has another seed, preset or guide.
        """
        stages = self.stages()
        if only is not None and only not in stages:
            raise ValueError(f"unknown stage {only!r}: the stages are {', '.join(stages)}")
        if self.preset not in ("default", "paper"):
            raise ValueError(f"the preset is default or paper, not {self.preset!r}")
        if {len(self.random), len(self.reached), len(self.epochs)} != {len(NETWORK_NAMES)}:
            raise ValueError("--random, --reached and --epochs take three numbers each")
        if min(*self.random, self.validation) < 2 or min(self.reached) < 0 or min(self.epochs) < 1:
            raise ValueError("the sizes must be 2 or more (reached: 0 or more), and epochs above 0")
        if only is None or only.endswith("-fit"):
            with needing_torch():
                import hunl.train.deepstack.fit  # noqa: F401
                from hunl.runtime.devices import torch_device
            torch_device(self.device)
        fixed = {"seed": self.seed, "preset": self.preset, "guide": self._guide.fingerprint}
        with claim_folder(self.out, "deepstack", **fixed):
            for name, stage in stages.items():
                if only in (None, name):
                    say(f"{name} ...")
                    stage()

    def stages(self) -> dict[str, Callable[[], object]]:
        """The stages by name, in the order in which they run."""
        steps = {"data": self._training_data, "fit": self._fit, "validate": self._validate}
        stages: dict[str, Callable[[], object]] = {
            f"{NETWORK_NAMES[street]}-{name}": partial(step, street)
            for street in (TURN, FLOP, AUX)
            for name, step in steps.items()
        }
        return stages | {"export": self._export}

    @cached_property
    def _guide(self) -> Guide:
        """Read once, so that the run is unaffected if the guide's folder changes meanwhile."""
        return read_guide(self.guide)

    def _training_data(self, street: int) -> list[Path]:
        random = self._generate(street, "random", self.random[street])
        return random + self._generate(street, "reached", self.reached[street])

    def _generate(self, street: int, source: Source, count: int) -> list[Path]:
        next_network = None if street == TURN else ValueNetwork.in_folder(self.out, street + 1)
        data = DataSet(self.seed, street, source, next_network)
        if source == "reached":
            data = data._replace(guide=self._guide)
        return data.generate(self.out / "data", count, self.workers, self.cluster)

    def _fit(self, street: int) -> None:
        from hunl.train.deepstack.fit import from_turn_network, new_network

        data, path = FitData.stored(self._training_data(street)), network_path(self.out, street)
        if street == FLOP and self.preset != "paper":
            start = from_turn_network(ValueNetwork.in_folder(self.out, TURN))
        else:
            rng = keyed_rng(self.seed, "start", NETWORK_NAMES[street])
            start = new_network(street, self.preset == "paper", rng)
        epochs, guide = self.epochs[street], self._guide.fingerprint
        fit_stage(self.out, path, start, data, epochs, self.seed, device=self.device, guide=guide)

    def _validate(self, street: int) -> None:
        validation_stage(self.out, street, self._generate(street, "validation", self.validation))

    def _export(self) -> None:
        """Write the pre-flop cache: up to three actions deep, from the menu or `_COMMON_BETS`."""
        settings = PRESETS["default"]
        resolver = ContinualResolving(settings, read_networks(self.out, settings.turn_groups))
        if read_book(self.out, resolver):
            return
        states = [State()]
        with threadpool_limits(1):
            for state in states:  # a breadth-first walk: the list grows as it goes
                depth = len(state.history[0])
                actions = set(resolver.lookahead(state).actions if depth < 3 else ())
                if depth == 0:
                    actions.update(map(state.raise_to, _COMMON_BETS))
                children = [state.apply(action) for action in sorted(actions) if action >= CALL]
                states += [
                    child
                    for child in children
                    if child.player >= 0 and (depth < 2 or child.raise_range)
                ]
            write_book(self.out, resolver, states)
