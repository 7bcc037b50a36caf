"""The leaves of the flop: the blueprint and its biased versions, by rollouts or by a network.

Both give position 0's gain over checking down, in stakes, as gains[variant, group, group]: for
each pair of groups of hands, position 0's first. Variant 0 is the blueprint's self-play. In 1 to 3
position 0 leans towards folding, calling or raising, and in 4 to 6 position 1 does.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hunl.agents.blueprint.strategy import BlueprintStrategy
from hunl.agents.modicum.leaf_mapping import BETTING_FEATURES
from hunl.agents.modicum.settings import Settings
from hunl.agents.nn.layers import dense
from hunl.game.arrays import Floats, Ints
from hunl.game.cards import HANDS, HOLDS, NUM_HANDS, live_hands
from hunl.game.evaluator import NO_RANK, ranks_on_each
from hunl.game.seeds import keyed_rng
from hunl.runtime.tensors import Tensors
from hunl.solver.abstract_game import BucketedDeals, showdown_results
from hunl.solver.clustering import k_means, nearest
from hunl.solver.mccfr import roll_out

VARIANTS = 7
NETWORK_INPUTS = 2 * 16 + BETTING_FEATURES

_LEANINGS = np.eye(VARIANTS, 6, k=-1).reshape(VARIANTS, 2, 3)
_FREE_RUN_OUTS = (45 * 44) / (49 * 48)  # the share that two hands leave


def choices_of(position: int) -> list[int]:
    return [0, *range(1 + 3 * position, 4 + 3 * position)]


class Flop:
    """One flop's hands in groups of the blueprint's buckets. It depends on the cards alone."""

    def __init__(
        self, blueprint: BlueprintStrategy, board: tuple[int, ...], settings: Settings
    ) -> None:
        self._deals_per_pair = settings.deals_per_pair
        self._biases = 1 + (settings.bias - 1) * _LEANINGS
        self.board = board
        self._blueprint = blueprint
        self._live = np.flatnonzero(live_hands(board))
        present, places = np.unique(blueprint.cards.buckets(board)[self._live], return_inverse=True)
        points = blueprint.cards.centres[0][present]
        centres = k_means(points, settings.flop_groups, keyed_rng("groups", board), rounds=4)
        used, groups = np.unique(nearest(points, centres), return_inverse=True)
        self._centres = centres[used]
        self.count = len(used)
        self.groups: Ints = np.zeros(NUM_HANDS, dtype=np.intp)
        self.groups[self._live] = groups[places]
        self._rolled_out: dict[tuple[int, ...], Floats] = {}

    def rolled_out(self, node: int, variants: Sequence[int]) -> Floats:
        """From that node of the blueprint."""
        key = (node, *variants)
        if key not in self._rolled_out:
            betting, chances = self._blueprint.betting, self._blueprint.chances
            deals, cells = self._deals
            won = roll_out(
                betting, node, (chances, chances), deals, node, self._biases[list(variants)]
            )
            gains = won / betting.street_ends[1][node].stake - deals.results[:, -1]
            sums = np.array([np.bincount(cells, it, self.count**2) for it in gains])
            means = sums.reshape(-1, self.count, self.count) / (
                self._deals_per_pair * _FREE_RUN_OUTS
            )
            self._rolled_out[key] = means.astype(np.float32)
        return self._rolled_out[key]

    def predicted(self, network: Tensors, betting: Floats) -> Floats:
        """All variants, after the betting that `describe_betting` gives."""
        outputs = dense(network, self.network_inputs(betting))
        return np.asarray(outputs.T.reshape(VARIANTS, self.count, self.count))

    def network_inputs(self, betting: Floats) -> Floats:
        """[pair of groups, input]: some points of both equity distributions, and the betting."""
        hands = 2 * np.sqrt(self._centres[:, 1::3]) - 1
        scaled = (betting / (2, 1, 2) + (1.5, 0, -0.5)).ravel()
        columns = hands.repeat(self.count, axis=0), np.tile(hands, (self.count, 1))
        return np.hstack([*columns, np.tile(scaled, (self.count**2, 1))], dtype=np.float32)

    @cached_property
    def _deals(self) -> tuple[BucketedDeals, Ints]:
        """Equally many tries for each pair of groups, less those that deal a card twice."""
        cards, rng = self._blueprint.cards, keyed_rng("rollouts", self.board)
        cells = np.arange(self.count**2).repeat(self._deals_per_pair)
        pairs = np.column_stack(np.divmod(cells, self.count))
        by_group = self._live[np.argsort(self.groups[self._live], kind="stable")]
        sizes = np.bincount(self.groups[self._live])
        hands = by_group[(sizes.cumsum() - sizes)[pairs] + rng.integers(sizes[pairs])]

        run_outs = HANDS[self._live]
        ranks = ranks_on_each(np.hstack([np.tile(self.board, (len(run_outs), 1)), run_outs]))
        run_out = rng.integers(len(run_outs), size=(len(cells), 1))
        possible = (ranks[run_out, hands] < NO_RANK).all(axis=1)
        possible &= ~HOLDS[HANDS[hands[:, 0]], hands[:, 1:]].any(axis=1)
        cells, hands, run_out = cells[possible], hands[possible], run_out[possible]

        turns = run_outs[run_out, rng.integers(2, size=run_out.shape)]
        buckets = np.zeros((len(cells), 2, 4), dtype=np.int32)
        buckets[..., 2] = cards.buckets_by_turn(self.board)[turns, hands]
        buckets[..., 3] = cards.last_buckets(ranks)[run_out, hands]
        results = showdown_results(ranks[run_out, hands]).astype(np.float32)
        return BucketedDeals(buckets, results[:, None].repeat(4, axis=1)), cells
