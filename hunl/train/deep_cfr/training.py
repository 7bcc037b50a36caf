"""A Deep CFR run in its folder: checkpoints, curves and resuming."""

import dataclasses
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import loky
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

_SAVE_EVERY = 120  # seconds


@dataclass(frozen=True)
class DeepCfrTraining:
    """The settings of one run.

    Attributes:
        out: A new or empty folder, or that of an earlier run to go on with.
        game: The game to learn.
        preset: `default`, or `paper` for the published sizes.
        bets: In no-limit, the pot fractions of each street's first bet, its raise, and so on.
        iterations: CFR iterations, each with a fit of both players' advantage networks.
        sizes: Fields of `Settings` that replace the preset's.
        checkpoints: How many average strategies to fit and keep, at even steps.
        measured_flops: In a two-street game, how many flops estimate each checkpoint's
            exploitability. 0 skips that.
        seed: Of the deals and the fits.
        workers: Torch's threads. By default, one for each core.
    """

    out: Path
    game: Game = field(default_factory=lambda: Game.preset("fhp"))
    preset: str = "default"
    bets: Sequence[StreetBets] = (((0.5, 1), (1,)),)
    iterations: int = 160
    sizes: dict[str, Any] = field(default_factory=dict)
    checkpoints: int = 8
    measured_flops: int = 100
    seed: int = 0
    workers: int | None = None

    def run(self) -> None:
        """Train or resume. Raises ValueError for bad settings, a taken folder or no torch."""
        if self.game.streets < 2:
            raise ValueError("this trains games with betting on the flop, unlike the game preflop")
        if min(self.iterations, self.checkpoints, *self.sizes.values()) < 1:
            raise ValueError("the iterations, the checkpoints and the sizes must be above 0")
        if not 0 <= self.measured_flops <= len(distinct_flops().copies):
            raise ValueError(f"0 to 1,755 flops can be measured, not {self.measured_flops}")
        with needing_torch():
            from hunl.train.deep_cfr.learner import Learner
            from hunl.train.torch_setup import torch_threads
        learner = Learner(self.game, self.bets, self._settings, self.seed)
        fixed = {"game": dataclasses.asdict(self.game), **self._facts}
        with (
            claim_folder(self.out, "deep-cfr", **fixed),
            torch_threads(self.workers or loky.cpu_count()),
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
        return settings._replace(**self.sizes)

    @property
    def _facts(self) -> dict[str, Any]:
        return {"bets": self.bets, "seed": self.seed, **self._settings._asdict()}

    def _learn(self, learner: "Learner", spent: float, curves: Curves) -> None:
        goals, saved_at = even_steps(self.iterations, self.checkpoints), time.monotonic()
        while learner.iteration < self.iterations:
            began = time.process_time()
            names = "losses/big_blind_advantages", "losses/small_blind_advantages"
            values = dict(zip(names, learner.iterate(), strict=True))
            strategy, done = None, learner.iteration
            if done in goals:
                strategy, values["losses/strategy"] = learner.average_strategy()
            spent += time.process_time() - began
            if strategy:
                facts = self._facts | {"iterations": done, "core_seconds": round(spent)}
                path = checkpoint_path(self.out, done)
                strategy.write(path, facts)
                strategy.write(self.out / FILE_NAME, facts)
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
