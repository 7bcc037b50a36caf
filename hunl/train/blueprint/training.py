"""Linear MCCFR on all cores, from the card abstraction to the blueprint's file."""

import dataclasses
import time
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from hunl.agents.zoo.blueprint.card_abstraction import CardAbstraction
from hunl.agents.zoo.blueprint.strategy import SHIPPED, BlueprintStrategy
from hunl.game.bets import StreetBets
from hunl.game.cards.ranges import GRID_NAMES
from hunl.game.rules import Game
from hunl.game.seeds import keyed_rng
from hunl.runtime.arrays import Ints
from hunl.runtime.atomic import write_whole
from hunl.runtime.tensors import Tensors, read_tensors, write_tensors
from hunl.solver.abstract.game import AbstractGame, BucketedDeals
from hunl.solver.abstract.mccfr import CERTAIN, Mccfr, require_memory_for_tables, roll_out
from hunl.train.blueprint.deals import BucketDealer, cluster
from hunl.train.folder import (
    Curves,
    Training,
    checkpoint_path,
    claim_folder,
    even_steps,
    has_more_to_do,
    resume_path,
    say,
)

_KIND, _FORMAT = "a blueprint's regrets", 1
_BATCH = 10_000  # iterations that share one weight of linear CFR
_SAVE_EVERY = 300  # seconds
_MEASURED_DEALS = 1_000_000
_MOST_BUCKETS = 65_535


@dataclass(frozen=True)
class BlueprintTraining(Training):
    """Cluster the hands into buckets, and solve the abstract game by linear MCCFR.

    Only a run with one worker repeats exactly.

    Attributes:
        game: One of two or four streets.
        iterations: Deals, each with a traversal for each player. More extend a run.
        buckets: Buckets of hands on each street after the pre-flop.
        bets: The pot fractions of each street's first bet, its raise, and so on.
        checkpoints: How many strategies to keep, at even steps.
        flops: How many of the distinct flops to deal. Fewer make a quick trial.
    """

    game: Game = Game()  # noqa: RUF009 - it is immutable
    iterations: int = 60_000_000
    buckets: Sequence[int] = (500, 200, 200)
    bets: Sequence[StreetBets] = (
        ((0.5, 1), (1, 2), (1,)),
        ((0.25, 0.5, 1), (0.7,), (0.7,), ()),
        ((0.5, 1, 2), (0.7,), ()),
        ((0.25, 0.5, 1, 2), (0.7,), ()),
    )
    checkpoints: int = 10
    flops: int = 1755

    def run(self) -> None:
        streets = self.game.streets
        if streets not in (2, 4):
            raise ValueError(
                f"this trains games with betting on the flop, of 2 or 4 streets, not {streets}"
            )
        if len(self.buckets) < streets - 1:
            raise ValueError(f"the game needs {streets - 1} bucket counts, not {self.buckets}")
        self.require_at_least(iterations=1, buckets=1, checkpoints=1, flops=1)
        if max(self.buckets) > _MOST_BUCKETS or self.flops > 1755:
            raise ValueError(f"there are at most {_MOST_BUCKETS:,} buckets, and 1,755 flops")
        nodes = AbstractGame.grow(self.game, self.bets).nodes
        sizes = len(GRID_NAMES), *self._settings["buckets"]
        require_memory_for_tables(AbstractGame(self.game, nodes, sizes))
        game = dataclasses.asdict(self.game)
        with claim_folder(self.out, "blueprint", game=game, **self._settings):
            self._begin_or_resume(nodes)

    def _begin_or_resume(self, nodes: Ints) -> None:
        saved: Tensors = {}
        progress = {"iterations": 0, "core_seconds": 0}
        if self._regrets.exists():
            saved, progress = read_tensors(self._regrets, _KIND, _FORMAT)
        if not has_more_to_do(self.out, progress["iterations"], self.iterations):
            return
        began = time.process_time() - progress["core_seconds"]
        if saved:
            cards = CardAbstraction.from_tensors(saved, self.game.streets)
        else:
            say("clustering the hands")
            cards = cluster(self._settings["buckets"], keyed_rng(self.seed, "buckets"))
        solver = Mccfr(AbstractGame(self.game, nodes, cards.sizes))
        solver.cells = saved.get("cells", solver.cells)
        with threadpool_limits(1), ThreadPoolExecutor(self.cores) as threads:
            say(f"finding every hand's bucket on {self.flops:,} flops")
            dealer = BucketDealer(cards, self.flops, threads)
            self._learn(solver, dealer, threads, progress["iterations"], began)

    @property
    def _settings(self) -> dict[str, Any]:
        buckets, bets = self.buckets[: self.game.streets - 1], self.bets[: self.game.streets]
        return {"buckets": buckets, "bets": bets, "flops": self.flops, "seed": self.seed}

    @property
    def _regrets(self) -> Path:
        return resume_path(self.out, "regrets")

    def _learn(
        self, solver: Mccfr, dealer: BucketDealer, threads: Executor, done: int, began: float
    ) -> None:
        def iterate(first: int, stop: int) -> None:
            rng = keyed_rng(self.seed, "deals", first)
            solver.run(dealer.deal(stop - first, rng), stop / _BATCH, int(rng.integers(2**62)))

        centres = dealer.cards.tensors()
        earlier, saved_at = solver.average(max(done, 1) / _BATCH), time.monotonic()
        with Curves(self.out, "blueprint") as curves:
            for goal in even_steps(self.iterations, self.checkpoints):
                while done < goal:
                    # The threads get only a few batches at a time, so that Ctrl-C stops them soon.
                    starts = [*range(done, min(done + 8 * self.cores * _BATCH, goal), _BATCH)]
                    done = min(starts[-1] + _BATCH, goal)
                    list(threads.map(iterate, starts, [*starts[1:], done]))
                    progress = {"iterations": done, "core_seconds": time.process_time() - began}
                    if done == goal:
                        chances, metadata = solver.average(done / _BATCH), self._settings | progress
                        blueprint = BlueprintStrategy(solver.game, dealer.cards, chances, metadata)
                        self._save_checkpoint(blueprint, earlier, dealer, curves)
                        earlier = chances
                    if done == goal or time.monotonic() > saved_at + _SAVE_EVERY:
                        tensors = {"cells": solver.cells, **centres}
                        write_tensors(self._regrets, _KIND, _FORMAT, tensors, **progress)
                        saved_at = time.monotonic()

    def _save_checkpoint(
        self, blueprint: BlueprintStrategy, earlier: Ints, dealer: BucketDealer, curves: Curves
    ) -> None:
        """Write the strategy, and chart it against `earlier`, that of the last checkpoint."""
        done = blueprint.metadata["iterations"]
        name = checkpoint_path(self.out, done)
        blueprint.write(name)
        write_whole(self.out / SHIPPED.name, name.read_bytes())
        rng = keyed_rng(self.seed, "measured")
        deals = dealer.deal(min(_MEASURED_DEALS, self.iterations), rng)
        now = blueprint.chances
        own, first, second = (
            _mbb(blueprint.betting, pair, deals)
            for pair in ((now, now), (now, earlier), (earlier, now))
        )
        gain = (first - second) / 2
        values = {
            "mbb_against_last_checkpoint": gain,
            "small_blind_mbb_in_self_play": -own,
            "mean_change_of_a_chance": np.abs(now.astype(np.int16) - earlier).mean() / CERTAIN,
            "core_hours": blueprint.metadata["core_seconds"] / 3600,
        }
        curves.add(done, {f"charts/{tag}": float(value) for tag, value in values.items()})
        say(f"{done:,} iterations: {name}")


def _mbb(game: AbstractGame, strategies: tuple[Ints, Ints], deals: BucketedDeals) -> float:
    """What position 0 wins in mbb/g. It is only for the curves: `hunl match` gives an interval."""
    return float(roll_out(game, 0, strategies, deals, 0).mean()) * 1000 / game.game.big_blind
