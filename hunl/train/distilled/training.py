"""The whole training of `distilled`, which skips what is already done."""

import math
from dataclasses import dataclass
from pathlib import Path

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.loading.agent_files import agent_digests
from hunl.agents.loading.registry import agent_version, make_agent
from hunl.agents.loading.spec import Spec
from hunl.agents.zoo.belief_search.agent import BeliefSearch
from hunl.agents.zoo.distilled.agent import Distilled
from hunl.agents.zoo.distilled.network import FILE_NAME, network_shapes, read_network, write_network
from hunl.game.seeds import keyed_rng
from hunl.game.state import State
from hunl.runtime.folders import FolderTakenError
from hunl.train.distilled.shards import (
    DEALS_PER_SHARD,
    EPISODES_PER_SHARD,
    SHARD_KIND,
    Source,
    read_shards,
)
from hunl.train.folder import (
    Curves,
    Training,
    claim_folder,
    even_steps,
    make_shards,
    needing_torch,
    resume_path,
    say,
)

_WIDTH, _BLOCKS = 192, 2
_ROUNDS_WIDTH, _ROUNDS_SHORTER_BY = 128, 10  # a student that only supplies ranges is fitted quickly
_HELD_OUT = 0.03  # of the shards
_STOPS = 20  # how often a fit is measured and saved


@dataclass(frozen=True, kw_only=True)
class DistilledTraining(Training):
    """Fit one network to a teacher's play. With more labels or steps, the fit begins anew.

    Attributes:
        teacher: The spec of the no-limit agent to imitate.
        episodes: How many the teacher labels, each with about 8 rivers. More extend a run.
        rounds: Rounds of solves at the student's ranges, if belief-search is the teacher.
        deals: Deals of the first round. Round n has n times as many.
        steps: Steps of the last fit, each on 2,048 labelled hands.
        cluster: A Dask scheduler whose workers make the labels: HOST:PORT or its file.
    """

    teacher: str = "belief-search"
    episodes: int = 200
    rounds: int = 2
    deals: int = 600
    steps: int = 15_000
    seed: int = 1
    cluster: str | None = None

    def run(self) -> None:
        self.require_at_least(episodes=EPISODES_PER_SHARD + 1, rounds=0, deals=1, steps=1)
        with needing_torch():
            import hunl.train.distilled.fit  # noqa: F401
        # The teacher is built first, since a bad spec must leave no folder behind.
        agent = make_agent(self.teacher)
        rounds = self.rounds if isinstance(agent, BeliefSearch) else 0
        if not isinstance(agent, BeliefSearch):
            CheckedAgent(agent, self.teacher).policy(State())  # fails unless it plays no-limit
        # With its version, so that a run never mixes the labels of two.
        teacher, version = self.teacher, agent_version(self.teacher)
        if version and "version" not in Spec.parse(teacher).options:
            teacher += f",version={version}"
        fixed = {"teacher": teacher, "teachers_files": agent_digests(teacher), "seed": self.seed}
        with claim_folder(self.out, "distilled", **fixed):
            shards = -(-self.episodes // EPISODES_PER_SHARD)
            deals = self.deals if rounds else 0
            plan = {"shards": shards, "rounds": rounds, "deals": deals, "steps": self.steps}
            if not self._is_done(plan):
                self._train(teacher, plan)
        losses = read_network(self.out)[1]["losses"]
        print(
            f"On held-out labels, its divergence from the teacher is {losses['held_out']:.3f} "
            f"nats, and its total variation {losses['total_variation']:.3f}."
        )

    def _train(self, teacher: str, plan: dict[str, int]) -> None:
        series = [self._shards("labels", plan["shards"], Source(teacher, self.seed))]
        for number in range(1, plan["rounds"] + 1):
            student = self.out / "rounds" / f"{number - 1}.safetensors"
            if not student.exists():
                say(f"fitting the student of round {number} ...")
                short = plan | {"rounds": number - 1, "steps": -(-self.steps // _ROUNDS_SHORTER_BY)}
                self._fit(student, _ROUNDS_WIDTH, series, short, teacher)
            count = -(-number * self.deals // DEALS_PER_SHARD)
            # A cluster's workers may not see the student's file, so they get the agent itself.
            source = Source(teacher, self.seed, number, Distilled(student))
            series.append(self._shards(f"round-{number}", count, source))
        self._fit(self.out / FILE_NAME, _WIDTH, series, plan, teacher)

    def _shards(self, name: str, count: int, source: Source) -> list[Path]:
        stem = self.out / "data" / name
        return make_shards(stem, count, source.shard, SHARD_KIND, self.workers, self.cluster)

    def _is_done(self, plan: dict[str, int]) -> bool:
        if not (self.out / FILE_NAME).exists():
            return False
        earlier: dict[str, int] = read_network(self.out)[1]["plan"]
        if any(earlier[key] > plan[key] for key in plan):
            raise FolderTakenError(
                self.out, "holds a network from more episodes, rounds, deals or steps"
            )
        return all(earlier[key] == plan[key] for key in plan)

    def _fit(
        self, path: Path, width: int, series: list[list[Path]], plan: dict[str, int], teacher: str
    ) -> None:
        """Fit a new network to all the series of shards, and write it to `path`."""
        from hunl.train.distilled.fit import Labels, fit
        from hunl.train.torch_setup import initial_weights, torch_threads

        unfinished, done, steps = resume_path(self.out, "distilled"), 0, plan["steps"]
        weights = initial_weights(network_shapes(width, _BLOCKS), keyed_rng(self.seed, "start"))
        plan = plan | {"width": width}
        if unfinished.exists() and (saved := read_network(unfinished))[1]["plan"] == plan:
            weights, done = saved[0], saved[1]["step"]
            say(f"going on after step {done:,} of {steps:,}")
        # The last shard of a series is never held out, and the teacher's has two at least.
        few = [shard for each in series for shard in each[:-1][: math.ceil(_HELD_OUT * len(each))]]
        held_out = read_shards(few)
        training = read_shards([shard for each in series for shard in each if shard not in few])
        cost = round(held_out[2] + training[2])
        metadata = {"plan": plan, "teacher": teacher, "core_seconds_of_data": cost}
        labels = Labels(*training[:2]), Labels(*held_out[:2])
        stops, run = even_steps(steps, _STOPS), f"{sum(map(len, series))}-shards-{steps}"
        with torch_threads(1), Curves(self.out, run) as curves:
            for step, fitted, losses in fit(weights, *labels, stops, done, self.seed):
                curves.add(step, {f"losses/{name}": loss for name, loss in losses.items()})
                write_network(unfinished, fitted, step=step, losses=losses, **metadata)
        path.parent.mkdir(exist_ok=True)
        unfinished.replace(path)
