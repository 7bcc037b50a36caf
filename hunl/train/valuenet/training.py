"""Training the value networks: make data, fit and validate, in stages that skip what is done.

Each network's targets are computed with the next street's network, so the turn's is trained first.
A run's *guide* is the networks that play its self-play. It decides only which situations are
reached: their targets come from the run's own solves.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from hunl.agents.loading.registry import version_of
from hunl.agents.weights import read_training_record
from hunl.agents.zoo.belief_search.subgames import BeliefSubgames
from hunl.agents.zoo.deepstack.continual_resolving import ContinualResolving
from hunl.agents.zoo.deepstack.settings import PRESETS
from hunl.game.rules import CALL
from hunl.game.seeds import keyed_rng
from hunl.game.state import State
from hunl.runtime.folders import FolderTakenError
from hunl.runtime.tensors import peek_header
from hunl.solver.batched.many_turns import PAIRS
from hunl.train.folder import Curves, Training, claim_folder, needing_torch, resume_path, say
from hunl.train.valuenet.data import DataSet
from hunl.train.valuenet.shards import Example, read_shard
from hunl.train.valuenet.validation import validate
from hunl.valuenet.leaves import ValueNetworks
from hunl.valuenet.network import FLOP, NETWORK_NAMES, TURN, ValueNetwork, network_path

_STEPS = ("data", "fit", "validate")
STAGES = (*(f"{name}-{step}" for name in reversed(NETWORK_NAMES) for step in _STEPS), "export")

_VALIDATION_SEED = 0  # the same for every run, so that their losses can be compared
_SMALL_DEPTH = 3  # layers, for the little data of one round
_COMMON_BETS = (0.625, 0.75, 2)  # in pots: DeepStack's book also opens to 225, 250 and 500 chips
_BOOK_RAISES = [225, 250, 400, 500]  # common openings that belief-search's menu lacks
_BOOK_ITERATIONS = 1500
_FIRST_ROUND_SHORTER = 8  # times, since its fit only guides the next round and gives it a start
# At the usual rate, the flop network forgets what it took over from the turn's far larger data.
_RATES = (None, 3e-3, None)
_GPU_RATES = (None, 3e-3, 4e-3)
_GROUP_SIZES = (1, 1, PAIRS)  # situations that share a board and a stake, by network
_GPU_GROUP_SIZES = (1, 32, 64)  # but at most `PAIRS` are from one leaf of the self-play

_Parts = list[tuple[DataSet, int]]  # so many situations of each data set


@dataclass(frozen=True, kw_only=True)
class _NetworkTraining(Training):
    """What the two commands share.

    Attributes:
        random: Random situations as in DeepStack's supplement. Like each triple, it is for the
            auxiliary, flop and turn networks.
        reached: Situations from self-play, in each round.
        epochs: Passes over the data, in each round.
        validation: Fresh situations that measure each network's loss, or 0 for none.
        guide: The networks that play the self-play until the run has its own: shipped, the folder
            of an earlier run, or for deepstack none.
        cluster: A Dask scheduler whose workers make the data: HOST:PORT or its file.
        device: cpu, cuda or cuda:N.
    """

    random: Sequence[int]
    reached: Sequence[int]
    epochs: Sequence[int]
    validation: int = 500
    guide: str = "shipped"
    cluster: str | None = None
    device: str = "cpu"

    def _parts(self, street: int) -> _Parts:
        """The data that can be made before the street's first fit."""
        return []

    @abstractmethod
    def _train(self, street: int) -> None:
        """Write the street's network into the folder."""

    @abstractmethod
    def _export(self) -> None:
        """Write the agent's pre-flop book, unless the folder has that of its networks."""

    def _run(self, agent: str, stages: Sequence[str], **fixed: Any) -> None:
        for name in (field.name for field in fields(self) if field.type == Sequence[int]):
            if len(getattr(self, name)) != len(NETWORK_NAMES):
                raise ValueError(f"--{name} takes three numbers, as in 1000,500,200")
        self.require_at_least(random=2, reached=0, epochs=1, validation=0)
        if any(stage.endswith("fit") for stage in stages):
            with needing_torch():
                from hunl.runtime.devices import torch_device
            torch_device(self.device)
        guide = "shipped" if self.guide == "shipped" else self._guide.fingerprint
        with claim_folder(self.out, agent, seed=self.seed, guide=guide, **fixed):
            for stage in stages:
                say(f"{stage} ...")
                name, _, step = stage.partition("-")
                if step == "data":
                    self._shards(self._parts(NETWORK_NAMES.index(name)))
                elif step:
                    (self._train if step == "fit" else self._validate)(NETWORK_NAMES.index(name))
                else:
                    with threadpool_limits(1):
                        self._export()

    @cached_property
    def _guide(self) -> ValueNetworks:
        """Read once, so that the run is unaffected if the guide's folder changes meanwhile."""
        if self.guide in ("shipped", "none"):
            return ValueNetworks({}) if self.guide == "none" else ValueNetworks.read()
        if not self.guide or not Path(self.guide).is_dir():
            raise ValueError(
                f"the guide is shipped, none or the folder of an earlier run, not {self.guide!r}"
            )
        return ValueNetworks.read(Path(self.guide))

    def _random_data(self, street: int) -> DataSet:
        next_network = None if street == TURN else ValueNetwork.in_folder(self.out, street + 1)
        return DataSet(self.seed, street, "random", next_network)

    def _shards(self, parts: _Parts) -> list[Path]:
        """Refuses a shard that was copied in from a run with another guide."""
        # A run from an earlier release has shards of the guide that shipped then.
        record, paths = read_training_record(self.out), []
        is_current = record["version"] == version_of(record["agent"])
        for data, count in parts:
            shards = data.generate(self.out / "data", count, self.workers, self.cluster)
            for shard in shards if is_current else ():
                if peek_header(shard).get("guide") not in (None, data.guide.fingerprint):
                    raise ValueError(f"{shard} was made with another guide: remove it")
            paths += shards
        return paths

    def _untrained(self, street: int, paper: bool, depth: int) -> ValueNetwork:
        from hunl.train.valuenet.fit import from_turn_network, new_network

        if street == FLOP and not paper:
            return from_turn_network(ValueNetwork.in_folder(self.out, TURN))
        return new_network(
            street, paper, keyed_rng(self.seed, "start", NETWORK_NAMES[street]), depth
        )

    def _fit(
        self,
        path: Path,
        start: ValueNetwork,
        parts: _Parts,
        epochs: int,
        rate: float | None,
        solve_on_gpu: bool = False,
    ) -> None:
        """Fit a network and write it to `path`, unless that is done. Each epoch is saved."""
        from hunl.train.torch_setup import torch_threads
        from hunl.train.valuenet.fit import fit

        load: Any
        if solve_on_gpu:
            from hunl.train.valuenet.batched_data import solved_rows

            names = [f"{data.name}-{count}" for data, count in parts]
            load = partial(solved_rows, parts, start, self.device, self.workers, self.cluster)
        else:
            shards = self._shards(parts)
            names, load = [shard.stem for shard in shards], partial(_examples, shards)
        name, unfinished, done = path.stem, resume_path(self.out, path.stem), 0
        plan = {"seed": self.seed, "epochs": epochs, "shards": names}
        if path.exists():
            earlier = ValueNetwork.read(path).metadata["plan"]
            if earlier == plan:
                return
            if earlier["epochs"] > epochs or len(earlier["shards"]) > len(names):
                why = f"holds a {name} network from more data or epochs than these"
                raise FolderTakenError(self.out, why)
        if (
            unfinished.exists()
            and (saved := ValueNetwork.read(unfinished)).metadata["plan"] == plan
        ):
            start, done = saved, saved.metadata["epoch"]
            say(f"going on after epoch {done} of {epochs}")
        kind = name.partition("-")[0]
        guide = [data.guide.fingerprint for data, _ in parts if data.source == "reached"][-1]

        def watch(epoch: int, network: ValueNetwork, losses: dict[str, float]) -> None:
            curves.add(epoch, {f"losses/{kind}/{part}": loss for part, loss in losses.items()})
            metadata = {"plan": plan, "epoch": epoch, "losses": losses, "guide": guide}
            replace(network, metadata=metadata).write(unfinished)

        with torch_threads(1), Curves(self.out, f"{name}-{len(names)}-shards") as curves:
            rng = keyed_rng(self.seed, "fit", name)
            fit(start, load(), epochs, rng, watch, done, rate, self.device)
        path.parent.mkdir(exist_ok=True)
        unfinished.replace(path)

    def _validate(self, street: int) -> None:
        """Print the network's loss on fresh situations, and store it in its file."""
        if not self.validation:
            return
        network = ValueNetwork.in_folder(self.out, street)
        fresh = self._random_data(street)._replace(seed=_VALIDATION_SEED, source="validation")
        losses = validate(network, _examples(self._shards([(fresh, self.validation)])))
        metadata = network.metadata | {"validation": losses}
        replace(network, metadata=metadata).write(network_path(self.out, street))
        for stakes, row in losses.items():
            print(
                f"{NETWORK_NAMES[street]:4} stakes {stakes:10} {row['situations']:4} situations  "
                f"Huber loss {row['network']:.4f} ± {1.96 * row['standard_error']:.4f}  "
                f"check-down {row['check_down']:.4f}"
            )


@dataclass(frozen=True, kw_only=True)
class DeepStackTraining(_NetworkTraining):
    """Make data for DeepStack's three value networks, fit them and validate them.

    Attributes:
        stage: Run only this stage: export, or turn, flop or aux with -data, -fit or -validate.
        preset: default, or paper for 7 × 500 PReLU layers over 1,000 buckets.
    """

    random: Sequence[int] = (10_000, 3_000, 36_000)
    reached: Sequence[int] = (10_000, 1_500, 5_000)
    epochs: Sequence[int] = (70, 60, 70)
    stage: str | None = None
    preset: str = "default"

    def run(self) -> None:
        if self.stage not in (None, *STAGES):
            raise ValueError(f"unknown stage {self.stage!r}: the stages are {', '.join(STAGES)}")
        if self.preset not in PRESETS:
            raise ValueError(f"the preset is default or paper, not {self.preset!r}")
        self._run("deepstack", [self.stage] if self.stage else STAGES, preset=self.preset)

    def _parts(self, street: int) -> _Parts:
        random = self._random_data(street)
        reached = random._replace(source="reached", guide=self._guide)
        return [(random, self.random[street]), (reached, self.reached[street])]

    def _train(self, street: int) -> None:
        paper, path = self.preset == "paper", network_path(self.out, street)
        start = self._untrained(street, paper, 7 if paper else _SMALL_DEPTH)
        self._fit(
            path, start, self._parts(street), self.epochs[street], None if paper else _RATES[street]
        )

    def _export(self) -> None:
        """The book goes up to three actions deep, from the menu or `_COMMON_BETS`."""
        resolver = ContinualResolving(PRESETS["default"], ValueNetworks.read(self.out))
        resolver.read_book(self.out)
        if resolver.book:
            return
        states = [State()]
        for state in states:  # a breadth-first walk: the list grows as it goes
            depth = len(state.history[0])
            actions = set(resolver.lookahead(state).actions if depth < 3 else ())
            if depth == 0:
                actions.update(map(state.raise_to, _COMMON_BETS))
            children = [state.apply(action) for action in sorted(actions) if action >= CALL]
            states += [it for it in children if it.player >= 0 and (depth < 2 or it.raise_range)]
        resolver.write_book(self.out, states)


@dataclass(frozen=True, kw_only=True)
class BeliefSearchTraining(_NetworkTraining):
    """Train value networks in rounds on belief-search's own play, and solve its pre-flop.

    A GPU solves the situations too, and keeps them in its memory alone.

    Attributes:
        until: Stop once this network is done: turn, flop or aux.
        rounds: Of self-play, solving and fitting. On a CPU the first has an eighth of the epochs.
            More extend a run.
        hard: Situations with large values that each later round adds, and on a GPU the first too.
        depth: Layers of the turn and flop networks.
    """

    seed: int = 1
    random: Sequence[int] = (10_000, 8_000, 200_000)
    reached: Sequence[int] = (15_000, 2_000, 10_000)
    epochs: Sequence[int] = (40, 20, 56)
    until: str | None = None
    rounds: Sequence[int] = (2, 2, 2)
    hard: Sequence[int] = (10_000, 4_000, 300_000)
    depth: int = 6

    def run(self) -> None:
        if self.until not in (None, *NETWORK_NAMES):
            raise ValueError(f"the networks are turn, flop and aux, not {self.until!r}")
        self.require_at_least(rounds=1, hard=0, depth=1)
        if not self._guide.by_street:
            raise ValueError(
                "the guide must have networks: `hunl train deepstack --guide none` makes some "
                "from nothing"
            )
        last = STAGES.index(f"{self.until}-validate" if self.until else "export")
        names = "random", "hard", "reached", "epochs", "depth"
        fixed = {name: getattr(self, name) for name in names}
        stages = [stage for stage in STAGES[: last + 1] if not stage.endswith("data")]
        self._run("belief-search", stages, device=self.device.partition(":")[0], **fixed)

    def _train(self, street: int) -> None:
        """All rounds of one network. Each round's network is kept, since it guides the next."""
        name, rounds, on_gpu = NETWORK_NAMES[street], self.rounds[street], self.device != "cpu"
        group_size = (_GPU_GROUP_SIZES if on_gpu else _GROUP_SIZES)[street]
        random = self._random_data(street)._replace(group_size=group_size)
        # The rounds are named after the next street's network too, which makes their targets.
        targets = f"-{random.next_network.fingerprint[:8]}" if random.next_network else ""
        stem = self.out / "rounds" / f"{name}{targets}"
        if Path(f"{stem}-{rounds + 1}.safetensors").exists():
            why = f"holds more rounds of the {name} network than {rounds}"
            raise FolderTakenError(self.out, why)
        hard = random._replace(source="hard", guide=self._guide)
        reached = random._replace(
            source="reached", agent="belief-search", group_size=min(group_size, PAIRS)
        )
        playing = dict(self._guide.by_street)  # with the run's own wherever it has them already
        for later in range(street + 1, TURN + 1):
            playing[later] = ValueNetwork.in_folder(self.out, later)
        network, parts = self._untrained(street, False, self.depth), [(random, self.random[street])]
        for number in range(1, rounds + 1):
            say(f"round {number} of {rounds} ...")
            played = reached._replace(guide=ValueNetworks(dict(playing)), round=number)
            parts.append((played, self.reached[street]))
            # On a CPU the first round is only a start. A GPU's rounds are all whole.
            whole_rounds = number if on_gpu else number - 1
            # The hard situations are one series, which each round extends.
            more = hard, whole_rounds * self.hard[street]
            epochs = -(-self.epochs[street] // (1 if whole_rounds else _FIRST_ROUND_SHORTER))
            path, rate = (
                Path(f"{stem}-{number}.safetensors"),
                (_GPU_RATES if on_gpu else _RATES)[street],
            )
            self._fit(path, network, [*parts, more], epochs, rate, on_gpu)
            playing[street] = network = ValueNetwork.read(path)
        network.write(network_path(self.out, street))

    def _export(self) -> None:
        subgames = BeliefSubgames([_BOOK_ITERATIONS] * 4, ValueNetworks.read(self.out))
        subgames.read_book(self.out)
        if not subgames.book:
            subgames.write_book(self.out, _BOOK_RAISES)


def _examples(shards: list[Path]) -> Iterator[Example]:
    return (example for shard in shards for example in read_shard(shard))
