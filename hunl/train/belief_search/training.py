"""Training the value networks in rounds: play, solve what the search asked about, and fit again.

Each network's targets are computed with the next street's network, so the turn's is trained first.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from hunl.agents.zoo.belief_search.book import read_book, write_book
from hunl.agents.zoo.belief_search.settings import SETTINGS
from hunl.agents.zoo.belief_search.subgames import BeliefSubgames
from hunl.agents.zoo.deepstack.intuition import Networks, read_networks
from hunl.game.seeds import keyed_rng
from hunl.runtime.folders import FolderTakenError
from hunl.solver.batched.many_turns import PAIRS
from hunl.train.belief_search.self_play import reached_situations
from hunl.train.deepstack.data import DataSet
from hunl.train.deepstack.guide import SHIPPED_GUIDE, Guide, read_guide
from hunl.train.deepstack.stages import FitData, fit_stage, validation_stage
from hunl.train.folder import claim_folder, needing_torch, say
from hunl.valuenet.network import AUX, FLOP, NETWORK_NAMES, TURN, ValueNetwork, network_path

_BOOK_ITERATIONS = 1500
_BOOK_RAISES = [225, 250, 400, 500]  # common openings that the menu lacks
_FIRST_ROUND_SHORTER = 8  # times, since its fit only guides the next round and gives it a start
# At the usual rate, the flop network forgets what it took over from the turn's far larger data.
_RATES = (None, 3e-3, None)
_GPU_RATES = (None, 3e-3, 4e-3)
_GROUP_SIZES = (1, 1, PAIRS)  # situations that share a board and a stake, by network
_GPU_GROUP_SIZES = (1, 32, 64)  # but at most `PAIRS` are from one leaf of the self-play
_VALIDATION_SEED = 0  # the same for every run, so that their losses can be compared


@dataclass(frozen=True)
class BeliefSearchTraining:
    """The settings of one run. Each triple is for the auxiliary, flop and turn networks.

    Attributes:
        out: A new or empty folder, or that of an earlier run to go on with.
        seed: Of the situations and the fits.
        rounds: How often each network gets more data, and is fitted again on all that it has.
        random: How many situations the first round draws as in DeepStack's supplement.
        hard: How many of those each later round adds, chosen for their large values. The auxiliary
            network's are not chosen.
        reached: How many situations each round takes from self-play.
        epochs: The passes over the data in each round. The first round makes an eighth as many.
        validation: How many fresh situations measure each network's loss, or 0 for none.
        guide: The networks that play the self-play until the run has its own: "shipped", or the
            folder of an earlier run.
        workers: Processes that make the data. By default, one for each core.
        cluster: The address of a Dask scheduler that makes the data instead.
        depth: The layers of the turn and flop networks.
        device: "cpu", or a GPU such as "cuda". That solves the situations too, and keeps them in
            its memory alone. Its first round has hard situations, and all the epochs.
    """

    out: Path
    seed: int = 1
    rounds: Sequence[int] = (2, 2, 2)
    random: Sequence[int] = (10_000, 8_000, 200_000)
    hard: Sequence[int] = (10_000, 4_000, 300_000)
    reached: Sequence[int] = (15_000, 2_000, 10_000)
    epochs: Sequence[int] = (40, 20, 56)
    validation: int = 500
    guide: str | Path = SHIPPED_GUIDE
    workers: int | None = None
    cluster: str | None = None
    depth: int = 6
    device: str = "cpu"

    def run(self, until: str | None = None) -> None:
        """Do all that is not done yet, or stop once the network `until` is.

        Raises:
            ValueError: For invalid settings, or without torch.
            FolderTakenError: If the folder is in use, has other settings or has had more rounds.
        """
        self._check(until)
        with needing_torch():
            import hunl.train.deepstack.fit  # noqa: F401
            from hunl.runtime.devices import torch_device
        names = "seed", "random", "hard", "reached", "epochs", "depth"
        fixed = {name: getattr(self, name) for name in names}
        fixed |= {"guide": self._first_guide.fingerprint, "device": torch_device(self.device).type}
        with claim_folder(self.out, "belief-search", **fixed):
            for street in (TURN, FLOP, AUX):
                self._train(street)
                if until == NETWORK_NAMES[street]:
                    return
            self._write_book()

    def _check(self, until: str | None) -> None:
        if until not in (None, *NETWORK_NAMES):
            raise ValueError(f"the networks are turn, flop and aux, not {until!r}")
        triples = self.rounds, self.random, self.hard, self.reached, self.epochs
        if set(map(len, triples)) != {len(NETWORK_NAMES)}:
            raise ValueError(
                "--rounds, --random, --hard, --reached and --epochs take three numbers each"
            )
        if min(*self.rounds, *self.epochs, self.depth) < 1 or min(self.random) < 2:
            raise ValueError(
                "--rounds, --epochs and --depth must be 1 or more, and --random 2 or more"
            )
        if min(*self.hard, *self.reached, self.validation) < 0:
            raise ValueError("--hard, --reached and --validation must be 0 or more")
        if self._first_guide.networks is None:
            raise ValueError(
                "the guide must have networks: `hunl train deepstack --guide none` makes some "
                "from nothing"
            )

    @cached_property
    def _first_guide(self) -> Guide:
        """Read once, so that the run is unaffected if the guide's folder changes meanwhile."""
        return read_guide(self.guide)

    def _train(self, street: int) -> None:
        """All rounds of one network. Each round's network is kept, since it guides the next."""
        name, rounds = NETWORK_NAMES[street], self.rounds[street]
        next_network = None if street == TURN else ValueNetwork.in_folder(self.out, street + 1)
        on_gpu = self.device != "cpu"
        group_size = (_GPU_GROUP_SIZES if on_gpu else _GROUP_SIZES)[street]
        random = DataSet(self.seed, street, "random", next_network, group_size=group_size)
        if self._round_path(random, rounds + 1).exists():
            raise FolderTakenError(
                self.out, f"holds more rounds of the {name} network than {rounds}"
            )
        hard = random._replace(source="hard", guide=self._first_guide)
        network, parts = None, [(random, self.random[street])]
        for number in range(1, rounds + 1):
            say(f"{name}, round {number} of {rounds} ...")
            reached = random._replace(
                source="reached",
                guide=self._guide(street, network),
                self_play=partial(reached_situations, min(group_size, PAIRS)),
                round=number,
                group_size=min(group_size, PAIRS),
            )
            parts.append((reached, self.reached[street]))
            # On a CPU the first round is only a start. A GPU's rounds are all whole.
            whole_rounds = number if on_gpu else number - 1
            # The hard situations are one series, which each round extends.
            more = hard, whole_rounds * self.hard[street]
            path, start = self._round_path(random, number), network or self._untrained(street)
            data = self._fit_data([*parts, more], start)
            epochs = -(-self.epochs[street] // (1 if whole_rounds else _FIRST_ROUND_SHORTER))
            how = self.seed, (_GPU_RATES if on_gpu else _RATES)[street], self.device
            fit_stage(self.out, path, start, data, epochs, *how, guide=reached.guide.fingerprint)
            network = ValueNetwork.read(path)
        assert network is not None
        network.write(network_path(self.out, street))
        if self.validation:
            fresh = random._replace(seed=_VALIDATION_SEED, source="validation", group_size=1)
            validation_stage(self.out, street, self._generate(fresh, self.validation))

    def _round_path(self, data: DataSet, number: int) -> Path:
        """Named after the next street's network too, since a new one changes all the targets."""
        targets = f"-{data.next_network.fingerprint[:8]}" if data.next_network else ""
        return self.out / "rounds" / f"{NETWORK_NAMES[data.street]}{targets}-{number}.safetensors"

    def _guide(self, street: int, latest: ValueNetwork | None) -> Guide:
        """The first guide, with the run's own networks wherever it has them already."""
        networks = dict(self._first_guide.networks or {})
        for later in range(street + 1, TURN + 1):
            networks[later] = ValueNetwork.in_folder(self.out, later)
        networks[street] = latest or networks[street]
        return Guide(Networks(networks, turn_groups=1).fingerprint, networks)

    def _fit_data(self, parts: list[tuple[DataSet, int]], network: ValueNetwork) -> FitData:
        """So many situations of each data set: as shards, or solved on the GPU for this fit."""
        if self.device == "cpu":
            return FitData.stored([shard for part in parts for shard in self._generate(*part)])
        from hunl.train.deepstack.batched_data import solved_rows

        load = partial(solved_rows, parts, network, self.device, self.workers, self.cluster)
        return FitData([f"{data.name}-{count}" for data, count in parts], load)

    def _generate(self, data: DataSet, count: int) -> list[Path]:
        return data.generate(self.out / "data", count, self.workers, self.cluster)

    def _untrained(self, street: int) -> ValueNetwork:
        from hunl.train.deepstack.fit import from_turn_network, new_network, new_pooling_network

        if street == FLOP:
            return from_turn_network(ValueNetwork.in_folder(self.out, TURN))
        rng = keyed_rng(self.seed, "start", NETWORK_NAMES[street])
        return (
            new_network(AUX, False, rng) if street == AUX else new_pooling_network(rng, self.depth)
        )

    def _write_book(self) -> None:
        settings = replace(SETTINGS, iterations=[_BOOK_ITERATIONS] * 4)
        subgames = BeliefSubgames(settings, read_networks(self.out, settings.turn_groups))
        if not read_book(self.out, subgames):
            say("the pre-flop book ...")
            with threadpool_limits(1):
                write_book(self.out, subgames, _BOOK_RAISES)
