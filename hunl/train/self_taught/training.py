"""The whole training of `self-taught`: its folder, its clock and its checkpoints."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from hunl.agents.zoo.self_taught.network import FILE_NAME, write_policy
from hunl.game.rules import Game
from hunl.runtime.folders import FolderTakenError
from hunl.runtime.tensors import read_tensors, write_tensors
from hunl.train.folder import (
    Curves,
    Training,
    checkpoint_path,
    claim_folder,
    needing_torch,
    resume_path,
    say,
)
from hunl.train.self_taught.settings import PRESETS, Settings

if TYPE_CHECKING:
    from hunl.train.self_taught.learner import Learner

_KIND, _FORMAT = "the state of self-taught's training", 1
_SAVE_SECONDS = 30
_LEAST_BLINDS, _MOST_CHECKPOINTS = 2, 30


@dataclass(frozen=True, kw_only=True)
class SelfTaughtTraining(Training):
    """The settings of one run. With more minutes or steps, a finished run grows.

    Attributes:
        game: The rules. In no-limit, some hands have a shallower stack than the game's.
        minutes: Of training in all, by the clock. Start-up and measuring come on top.
        steps: If given, it replaces `minutes`, and the run repeats exactly on the same machine.
        device: "cpu", "cuda" or "cuda:N".
        preset: "small", "large", or a `Settings`. By default, "large" only on a GPU.
        checkpoints: How many to keep. The last is at the end, and each after twice the training
            of the one before.
        measure: Called with each checkpoint's file and its number of steps.
    """

    game: Game = Game()  # noqa: RUF009 - it is immutable
    minutes: float = 10
    steps: int | None = None
    device: str = "cpu"
    preset: str | Settings | None = None
    checkpoints: int = 5
    seed: int = 1
    measure: Callable[[Path, int], object] | None = None

    def run(self) -> None:
        settings = self._checked_settings()
        with needing_torch():
            from hunl.runtime.devices import torch_device
            from hunl.train.self_taught.learner import Learner
            from hunl.train.torch_setup import torch_threads
        device = torch_device(self.device)
        workers = self.cores if device.type == "cpu" else 1
        fixed = {"game": asdict(self.game), "sizes": asdict(settings), "seed": self.seed}
        with claim_folder(self.out, "self-taught", **fixed):
            saved, spent = None, {"steps": 0, "seconds": 0.0, "core_seconds": 0.0, "streets": 0}
            if (path := resume_path(self.out, "state")).exists():
                saved, metadata = read_tensors(path, _KIND, _FORMAT)
                spent = metadata["spent"]
                say(f"going on after {spent['steps']:,} steps, in {spent['seconds']:.0f} seconds")
            elif (self.out / FILE_NAME).exists():
                raise FolderTakenError(self.out, "cannot go on without its folder `resume`")
            if self._done(spent) < 1:
                with torch_threads(1):
                    learner = Learner(self.game, settings, device, self.seed, workers, saved)
                    self._train(learner, workers, spent)
        print(
            f"{self.out / FILE_NAME} has had {spent['steps']:,} steps, "
            f"on {spent['streets']:,} streets, in {spent['seconds'] / 60:.1f} minutes."
        )

    def _checked_settings(self) -> Settings:
        if not 0 < self.minutes < math.inf:
            raise ValueError(f"--minutes must be above 0, not {self.minutes}")
        self.require_at_least(steps=1, checkpoints=1, workers=1)
        if self.checkpoints > _MOST_CHECKPOINTS:
            raise ValueError(
                f"each checkpoint doubles the training, so {_MOST_CHECKPOINTS} at most"
            )
        if min(self.game.stacks) < _LEAST_BLINDS * self.game.big_blind:
            raise ValueError(f"it trains on stacks of {_LEAST_BLINDS} big blinds or more")
        preset = self.preset or ("small" if self.device == "cpu" else "large")
        if isinstance(preset, str) and preset not in PRESETS:
            raise ValueError(f"the presets are {' and '.join(PRESETS)}, not {preset!r}")
        return PRESETS[preset] if isinstance(preset, str) else preset

    def _done(self, spent: dict[str, float]) -> float:
        """The share of the run that is over."""
        return spent["steps"] / self.steps if self.steps else spent["seconds"] / 60 / self.minutes

    def _train(self, learner: "Learner", workers: int, spent: dict[str, float]) -> None:
        def save_state() -> None:
            path = resume_path(self.out, "state")
            write_tensors(path, _KIND, _FORMAT, learner.state(), spent=spent)

        save_state()
        with Curves(self.out, "training") as curves, ThreadPoolExecutor(workers) as threads:
            for until in (0.5**halvings for halvings in reversed(range(self.checkpoints))):
                while self._done(spent) < until:
                    losses = self._stretch(learner, threads, spent, until)
                    curves.add(learner.steps, losses)
                    done, rate = min(self._done(spent), 1), spent["streets"] / spent["seconds"]
                    say(f"{done:.0%}: {learner.steps:,} steps, {rate:,.0f} streets a second")
                    kept = [checkpoint_path(self.out, learner.steps)] if done >= until else []
                    for path in [*kept, self.out / FILE_NAME]:
                        write_policy(path, learner.policy(), self.game, spent=spent)
                    save_state()  # last, so that a finished state has its weights
                    if kept and self.measure:
                        self.measure(kept[0], learner.steps)

    def _stretch(
        self, learner: "Learner", threads: ThreadPoolExecutor, spent: dict[str, float], until: float
    ) -> dict[str, float]:
        """Take steps until it is time to save, add them to `spent`, and give their mean losses."""
        before, clock, cores, losses = spent["seconds"], time.monotonic(), time.process_time(), []
        while (done := self._done(spent)) < until and spent["seconds"] < before + _SAVE_SECONDS:
            losses.append(learner.step(done, threads))
            spent["steps"], spent["seconds"] = learner.steps, before + time.monotonic() - clock
        spent["core_seconds"] += time.process_time() - cores
        spent["streets"] += len(losses) * learner.streets_a_step
        _, value, gap = (sum(losses[1:], losses[0]) / len(losses)).tolist()
        if not math.isfinite(value + gap):
            raise ValueError("the training diverged; the folder holds its last sound weights")
        return {"losses/value": value, "losses/response": gap}
