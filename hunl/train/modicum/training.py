"""Making Modicum's two files from a blueprint. A stopped run resumes in its folder."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from hunl.agents.zoo.blueprint.strategy import FILE_NAME, BlueprintStrategy
from hunl.agents.zoo.modicum.flop import Flop, variants_of
from hunl.agents.zoo.modicum.leaf_mapping import LeafMapping
from hunl.agents.zoo.modicum.leaf_values import (
    NETWORK_FILE,
    PREFLOP_FILE,
    PreflopValues,
    blueprint_in,
)
from hunl.agents.zoo.modicum.settings import Settings, stored_settings
from hunl.game.cards import NUM_CARDS
from hunl.game.cards.suits import canonical_board
from hunl.game.rules import is_full_no_limit
from hunl.game.seeds import keyed_rng
from hunl.runtime.arrays import Floats
from hunl.runtime.tensors import peek_header
from hunl.train.blueprint.deals import BucketDealer
from hunl.train.folder import Curves, Training, claim_folder, needing_torch, say
from hunl.train.modicum.preflop import SelfGeneration

_LEAVES_PER_FLOP = 8


@dataclass(frozen=True)
class ModicumTraining(Training):
    """Make Modicum's leaf values from a blueprint.

    Attributes:
        blueprint: A folder or checkpoint from `hunl train blueprint`. By default, the shipped one.
        continuations: Continuation strategies for each position at the end of the pre-flop.
        iterations: MCCFR iterations for each best response.
        rollouts: Rollouts that value one strategy at one leaf.
        network_flops: Flops whose rollouts the network learns from. 0 makes no network.
    """

    blueprint: Path | None = None
    continuations: int = 10
    iterations: int = 200_000
    rollouts: int = 400_000
    network_flops: int = 200

    def run(self) -> None:
        self.require_at_least(continuations=1, iterations=1, rollouts=1, network_flops=0)
        settings, own = stored_settings(self.out / PREFLOP_FILE.name), self.blueprint
        blueprint = BlueprintStrategy.read(Path(own)) if own else blueprint_in(self.out)
        if not is_full_no_limit(blueprint.betting.game):
            raise ValueError("Modicum needs a blueprint for no-limit hold'em with four streets")
        if self.network_flops:
            with needing_torch(", or pass --network-flops 0"):
                import hunl.train.modicum.network  # noqa: F401
        fixed: dict[str, Any] = {"blueprint": blueprint.fingerprint, **self._settings}
        with (
            claim_folder(self.out, "modicum", **fixed),
            threadpool_limits(1),
            ThreadPoolExecutor(self.cores) as threads,
        ):
            if not (self.out / FILE_NAME).exists():
                blueprint.write(self.out / FILE_NAME)
            self._preflop(blueprint, settings, threads)
            done = peek_header(self.out / NETWORK_FILE.name).get("network_flops", 0)
            if self.network_flops > done:
                self._network(blueprint, settings, threads)

    @property
    def _settings(self) -> dict[str, int]:
        return {"iterations": self.iterations, "rollouts": self.rollouts, "seed": self.seed}

    def _preflop(
        self, blueprint: BlueprintStrategy, settings: Settings, threads: ThreadPoolExecutor
    ) -> None:
        values = None
        if (self.out / PREFLOP_FILE.name).exists():
            values = PreflopValues(**PREFLOP_FILE.read(self.out, blueprint))
            if values.gains.shape[3] >= self.continuations:
                return
        say("dealing the rollouts")
        dealer = BucketDealer(blueprint.cards, blueprint.metadata["flops"], threads)
        generation = SelfGeneration(
            blueprint, dealer, self.rollouts, settings, keyed_rng(self.seed, "rollouts")
        )
        values = values or generation.first
        while True:
            # Half precision at each step, so that a resumed run goes on from the same numbers.
            values = values._replace(gains=values.gains.astype(np.float16))
            metadata = {**self._settings, "settings": settings._asdict()}
            PREFLOP_FILE.write(self.out, blueprint, values._asdict(), **metadata)
            count = values.gains.shape[3]
            say(f"{count} of {self.continuations} continuations")
            if count >= self.continuations:
                return
            rngs = [keyed_rng(self.seed, "response", count, chooser) for chooser in range(2)]
            more = partial(generation.next_continuation, values)
            added = np.array(list(threads.map(more, range(2), [self.iterations] * 2, rngs)))
            values = values._replace(gains=np.concatenate([values.gains, added[:, :, :, None]], 3))

    def _network(
        self, blueprint: BlueprintStrategy, settings: Settings, threads: ThreadPoolExecutor
    ) -> None:
        from hunl.train.modicum.network import fit_network
        from hunl.train.torch_setup import torch_threads

        mapping = LeafMapping(blueprint.betting, 1)
        variants = len(variants_of(settings))
        stakes = np.array([leaf.stake for leaf in blueprint.betting.street_ends[1].values()])
        weights_of_leaves = stakes**-settings.small_pot_focus
        chances = weights_of_leaves / weights_of_leaves.sum() if settings.small_pot_focus else None

        def examples(number: int) -> tuple[Floats, Floats]:
            rng = keyed_rng(self.seed, "flop", number)
            board = canonical_board(tuple(rng.choice(NUM_CARDS, 3, replace=False).tolist())).board
            flop = Flop(blueprint, board, settings)
            chosen = rng.choice(len(mapping.nodes), _LEAVES_PER_FLOP, p=chances)
            inputs = [flop.network_inputs(mapping.described[leaf]) for leaf in chosen]
            targets = [flop.rolled_out(mapping.nodes[leaf], range(variants)) for leaf in chosen]
            return np.vstack(inputs), np.vstack(
                [values.reshape(variants, -1).T for values in targets]
            )

        say("rolling out flops for the network")
        inputs, targets = map(
            np.vstack, zip(*threads.map(examples, range(self.network_flops)), strict=True)
        )
        with torch_threads(1), Curves(self.out, "network") as curves:
            weights, losses = fit_network(inputs, targets, keyed_rng(self.seed, "fit"), curves)
        metadata = {"losses": losses, "network_flops": self.network_flops, "seed": self.seed}
        NETWORK_FILE.write(self.out, blueprint, weights, **metadata)
