"""The leaves of the flop: the blueprint and its biased versions, by rollouts or by a network.

Both give position 0's value over checking down, in units of the leaf's stake. The result is an
array [variant, position 0's group of hands, position 1's group]. A position has four choices: the
blueprint, and the blueprint biased towards folding, calling or raising. A variant is a pair.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hunl.agents.zoo.blueprint.strategy import BlueprintStrategy
from hunl.agents.zoo.modicum.leaf_mapping import BETTING_FEATURES
from hunl.agents.zoo.modicum.settings import Settings
from hunl.game.cards import HANDS, HOLDS, NUM_HANDS, live_hands
from hunl.game.cards.ranks import NO_RANK, ranks_on_each
from hunl.game.seeds import keyed_rng
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.layers import dense
from hunl.runtime.tensors import Tensors
from hunl.solver.abstract.clustering import k_means, nearest
from hunl.solver.abstract.game import BucketedDeals, showdown_results
from hunl.solver.abstract.mccfr import roll_out

CHOICES = 4
NETWORK_INPUTS = 2 * 16 + BETTING_FEATURES

_GROUPS = 32  # of hands, for which the leaves are valued
_DEALS_PER_PAIR = 32  # rollouts for each pair of groups
_BIAS = 10.0  # the factor on the probability of the action that a biased continuation favours
_FREE_RUN_OUTS = (45 * 44) / (49 * 48)  # the share of run-outs that avoid four hole cards


def variants_of(settings: Settings) -> list[tuple[int, int]]:
    """Each variant's choice for position 0 and position 1, in the order of a network's outputs."""
    if settings.both_choose:
        return [(first, second) for first in range(CHOICES) for second in range(CHOICES)]
    biased = range(1, CHOICES)
    return [(0, 0), *((choice, 0) for choice in biased), *((0, choice) for choice in biased)]


class Flop:
    """One flop's hands, clustered into groups of similar blueprint buckets, and their leaf values.

    The clustering and the rollouts are seeded by the board, so they are the same in every hand.

    Attributes:
        count: The number of groups.
        groups: [hand]: each hand's group.
    """

    def __init__(
        self, blueprint: BlueprintStrategy, board: tuple[int, ...], settings: Settings
    ) -> None:
        favoured = np.eye(CHOICES, 3, k=-1)  # [choice, (fold, call, raise)]
        self._biases = 1 + (_BIAS - 1) * favoured[np.array(variants_of(settings))]
        self.board = board
        self._blueprint = blueprint
        self._live = np.flatnonzero(live_hands(board))
        present, places = np.unique(blueprint.cards.buckets(board)[self._live], return_inverse=True)
        points = blueprint.cards.centres[0][present]
        centres = k_means(points, _GROUPS, keyed_rng("groups", board), rounds=4)
        used, groups = np.unique(nearest(points, centres), return_inverse=True)
        self._centres = centres[used]
        self.count = len(used)
        self.groups: Ints = np.zeros(NUM_HANDS, dtype=np.intp)
        self.groups[self._live] = groups[places]
        self._rolled_out: dict[tuple[int, ...], Floats] = {}

    def rolled_out(self, node: int, variants: Sequence[int]) -> Floats:
        """[variant, group, group]: the values by rollouts from `node` of the blueprint's tree."""
        key = (node, *variants)
        if key not in self._rolled_out:
            betting, chances = self._blueprint.betting, self._blueprint.chances
            deals, cells = self._deals
            won = roll_out(
                betting, node, (chances, chances), deals, node, self._biases[list(variants)]
            )
            over_check_down = won / betting.street_ends[1][node].stake - deals.results[:, -1]
            sums = np.array(
                [np.bincount(cells, by_deal, self.count**2) for by_deal in over_check_down]
            )
            means = sums.reshape(-1, self.count, self.count) / (_DEALS_PER_PAIR * _FREE_RUN_OUTS)
            self._rolled_out[key] = means.astype(np.float32)
        return self._rolled_out[key]

    def predicted(self, network: Tensors, betting: Floats) -> Floats:
        """[variant, group, group]: the network's values. `betting` is from `describe_betting`."""
        outputs = dense(network, self.network_inputs(betting))
        return np.asarray(outputs.T.reshape(-1, self.count, self.count))

    def network_inputs(self, betting: Floats) -> Floats:
        """[pair of groups, input]: some points of both equity distributions, and the betting."""
        hands = 2 * np.sqrt(self._centres[:, 1::3]) - 1
        scaled = (betting / (2, 1, 2) + (1.5, 0, -0.5)).ravel()
        columns = hands.repeat(self.count, axis=0), np.tile(hands, (self.count, 1))
        return np.hstack([*columns, np.tile(scaled, (self.count**2, 1))], dtype=np.float32)

    @cached_property
    def _deals(self) -> tuple[BucketedDeals, Ints]:
        """The deals for the rollouts, and the index of each deal's pair of groups.

        Equally many are drawn for each pair, and those that hold a card twice are dropped.
        """
        cards, rng = self._blueprint.cards, keyed_rng("rollouts", self.board)
        cells = np.arange(self.count**2).repeat(_DEALS_PER_PAIR)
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
