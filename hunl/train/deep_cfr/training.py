"""A Deep CFR run in its folder: checkpoints, curves and resuming."""

import dataclasses
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hunl.agents.weights import read_training_record
from hunl.agents.zoo.deep_cfr.strategy import FILE_NAME, NetworkStrategy
from hunl.game.rules import Game
from hunl.solver.abstract.game import StreetBets
from hunl.solver.best_response import BestResponse, TooLargeError
from hunl.solver.symmetry import distinct_flops
from hunl.train.deep_cfr.settings import Settings, preset_settings
from hunl.train.folder import (
    Curves,
    Training,
    checkpoint_path,
    claim_folder,
    even_steps,
    has_more_to_do,
    needing_torch,
    resume_path,
    say,
)

if TYPE_CHECKING:
    from hunl.train.deep_cfr.learner import Learner

_SIZES = ("traversals", "steps", "strategy_steps", "batch", "memory")
_SAVE_EVERY = 120  # seconds


@dataclass(frozen=True)
class DeepCfrTraining(Training):
    """Learn a strategy by Deep CFR, in a limit game or with a menu of bets.

    A size that is not given is the preset's, or that of the run in the folder.

    Attributes:
        game: The game to learn.
        preset: default, or paper for the published sizes.
        bets: In no-limit, the pot fractions of each street's first bet, its raise, and so on.
        iterations: CFR iterations. More extend a run.
        minutes: Stop sooner, with a last checkpoint, once this command has run so long.
        traversals: Traversals for each player in each iteration.
        steps: Gradient steps in each fit of the advantages.
        strategy_steps: Gradient steps in each fit of the average strategy.
        batch: Samples in each gradient step.
        memory: Samples in each reservoir.
        checkpoints: How many strategies to keep, at even steps.
        measured_flops: Flops that estimate a checkpoint's exploitability, in a two-street game.
        device: cpu, cuda or cuda:N. By default, a GPU if there is one.
    """

    game: Game = Game.preset("fhp")  # noqa: RUF009 - it is immutable
    preset: str = "default"
    bets: Sequence[StreetBets] = (((0.5, 1), (1,)),)
    iterations: int = 160
    minutes: float | None = None
    traversals: int | None = None
    steps: int | None = None
    strategy_steps: int | None = None
    batch: int | None = None
    memory: int | None = None
    checkpoints: int = 8
    measured_flops: int = 100
    device: str | None = None

    def run(self) -> None:
        if self.game.streets < 2:
            raise ValueError("this trains games with betting on the flop, unlike the game preflop")
        self.require_at_least(iterations=1, checkpoints=1, **dict.fromkeys(_SIZES, 1))
        if self.minutes is not None and not self.minutes > 0:
            raise ValueError(f"--minutes must be above 0, not {self.minutes}")
        if not 0 <= self.measured_flops <= len(distinct_flops().copies):
            raise ValueError(f"0 to 1,755 flops can be measured, not {self.measured_flops}")
        with needing_torch():
            from hunl.train.deep_cfr.learner import Learner
            from hunl.train.torch_setup import torch_threads
        learner = Learner(self.game, self.bets, self._settings, self.seed, self.device)
        fixed = {"game": dataclasses.asdict(self.game), **self._metadata}
        with (
            claim_folder(self.out, "deep-cfr", **fixed),
            torch_threads(self.cores),
            Curves(self.out, "deep-cfr") as curves,
        ):
            spent = learner.load(self._state) if self._state.exists() else 0.0
            if has_more_to_do(self.out, learner.iteration, self.iterations):
                self._learn(learner, spent, curves)

    @property
    def _state(self) -> Path:
        return resume_path(self.out, "state")

    @property
    def _settings(self) -> Settings:
        """The sizes that were given, over those of the run in the folder, or else the preset's."""
        settings, record = preset_settings(self.preset, self.game), read_training_record(self.out)
        if record.get("tuned") == settings.tuned:
            stored = Settings._field_defaults | record
            settings = settings._replace(
                **{key: stored[key] for key in stored.keys() & Settings._fields}
            )
        given = {name: getattr(self, name) for name in _SIZES}
        return settings._replace(**{name: size for name, size in given.items() if size})

    @property
    def _metadata(self) -> dict[str, Any]:
        return {"bets": self.bets, "seed": self.seed, **self._settings._asdict()}

    def _learn(self, learner: "Learner", spent: float, curves: Curves) -> None:
        goals, saved_at = even_steps(self.iterations, self.checkpoints), time.monotonic()
        deadline, is_over = saved_at + 60 * (self.minutes or math.inf), False
        while not is_over:
            began = time.process_time()
            names = "losses/big_blind_advantages", "losses/small_blind_advantages"
            values = dict(zip(names, learner.iterate(), strict=True))
            strategy, done = None, learner.iteration
            is_over = done == self.iterations or time.monotonic() > deadline
            if is_over or done in goals:
                strategy, values["losses/strategy"] = learner.average_strategy()
            spent += time.process_time() - began
            if strategy:
                metadata = self._metadata | {"iterations": done, "core_seconds": round(spent)}
                path = checkpoint_path(self.out, done)
                strategy.write(path, metadata)
                strategy.write(self.out / FILE_NAME, metadata)
                note = f"iteration {done:,}: {path}"
                if self.game.streets == 2 and self.measured_flops:
                    try:
                        values["charts/exploitability_mbb"] = mbb = self._exploitability(strategy)
                        note += f", exploitable by about {mbb:,.0f} mbb/g"
                    except TooLargeError:
                        note += ", with too many bets to measure its exploitability"
                say(note)
            curves.add(done, values | {"charts/core_hours": spent / 3600})
            if strategy or time.monotonic() > saved_at + _SAVE_EVERY:
                learner.save(self._state, spent)
                saved_at = time.monotonic()

    def _exploitability(self, strategy: NetworkStrategy) -> float:
        """An estimate in mbb/g, within the strategy's own bets and on evenly spaced flops."""
        every, count = distinct_flops(), self.measured_flops
        chosen = ((np.arange(count) + 0.5) * len(every.copies) / count).astype(int)
        copies = every.copies[chosen] * every.copies.sum() / every.copies[chosen].sum()
        response = BestResponse(strategy.policy, self.game, strategy.actions)
        chips = response.chips(response.gains(every.distinct[chosen], copies), True)
        return sum(chips) * 500 / self.game.big_blind
