"""The self-generative approach: the opponent's strategies for the end of the pre-flop.

The first is the blueprint. Each later one is an approximate best response to the solution against
those before it, weakened so that it does no better against the blueprint itself.
"""

from functools import partial

import numpy as np

from hunl.agents.beliefs import likelihood, update_range
from hunl.agents.zoo.blueprint.strategy import BlueprintStrategy
from hunl.agents.zoo.modicum.leaf_values import LeafValues, PreflopValues
from hunl.agents.zoo.modicum.settings import Settings
from hunl.game.cards import NUM_HANDS
from hunl.game.cards.ranges import GRID_CELLS, GRID_HANDS
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints
from hunl.solver import Solver, Tree
from hunl.solver.abstract.mccfr import CERTAIN, Mccfr, roll_out
from hunl.solver.leaves.multi_valued import multi_valued
from hunl.train.blueprint.deals import BucketDealer

_CLASS_SIZES = np.bincount(GRID_CELLS)
_FEATURES = 16
_SOLVE_ITERATIONS = 200
_HEAD_START = 20.0  # the regret, in stakes, that a response needs before it leaves the blueprint
_BATCH = 50_000
_REACH_FLOOR = 1e-4  # gives the blueprint a range even at a leaf that it never reaches


class SelfGeneration:
    """Makes the continuation strategies' values, one strategy at a time.

    All values are over checking down, in units of the leaf's stake. They come from the same
    `rollouts` deals, so their differences have little noise.

    Attributes:
        first: The values with the blueprint as the only choice.
    """

    def __init__(
        self,
        blueprint: BlueprintStrategy,
        dealer: BucketDealer,
        rollouts: int,
        settings: Settings,
        rng: np.random.Generator,
    ) -> None:
        self._blueprint, self._dealer, self._settings = blueprint, dealer, settings
        self._deals = dealer.deal(rollouts, rng)
        plain = self._values_by_class((blueprint.chances,) * 2)
        self._features = _smooth_features(plain)
        smoothed = np.array([self._smoothed(plain, chooser) for chooser in range(2)])
        self.first = PreflopValues(self._features.astype(np.float32), smoothed[:, :, :, None])

    def next_continuation(
        self, values: PreflopValues, chooser: int, iterations: int, rng: np.random.Generator
    ) -> Floats:
        """[leaf, feature, class]: the values of one more strategy for position `chooser`.

        MCCFR finds it in `iterations`, as a response to the solution against `values`.
        """
        blueprint, response = self._blueprint, Mccfr(self._blueprint.betting)
        response.start_from(self._after_solving(values, 1 - chooser), _HEAD_START)
        for done in range(0, iterations, _BATCH):
            deals = self._dealer.deal(min(_BATCH, iterations - done), rng)
            response.run(deals, 1.0, int(rng.integers(2**62)), range(chooser, chooser + 1))
        pair = (blueprint.chances, response.current())
        added = self._smoothed(self._values_by_class(pair if chooser else pair[::-1]), chooser)
        # The paper's weakening: subtract what the response wins from the blueprint beyond what the
        # blueprint itself wins. Feature 0 is the constant 1, so this lowers the value against every
        # opposing hand equally.
        faced = self._reach(1 - chooser) @ self._features
        excess = np.einsum("lf,lfc->lc", faced, added - values.gains[chooser, :, :, 0])
        added[:, 0] -= np.maximum(excess, 0) / faced[:, :1]
        return added

    def _after_solving(self, values: PreflopValues, me: int) -> Ints:
        """The blueprint, with the depth-limited solution in place of its pre-flop."""
        betting, chances = self._blueprint.betting, self._blueprint.chances.copy()
        start = State(betting.game)
        tree = Tree(
            start, (), include=[state for _, state in betting.descendants_on_street(0, start)]
        )
        leaves = LeafValues(self._blueprint, values, values.gains.shape[3], self._settings)
        choices = multi_valued(partial(leaves.at, chooser=1 - me))
        solver = Solver(tree, np.ones((2, NUM_HANDS)), leaves=choices).run(_SOLVE_ITERATIONS)
        for state in (tree.states[node] for node in tree.children):
            probs = solver.strategy(state)[1][GRID_HANDS].T
            betting.strategy_at(chances, betting.node(state))[:] = np.round(CERTAIN * probs)
        return chances

    def _reach(self, position: int) -> Floats:
        """[leaf, class]: the blueprint's range for `position` at each pre-flop leaf."""
        leaves = self._blueprint.betting.street_ends[0].values()
        reach = np.tile(_CLASS_SIZES.astype(float), (len(leaves), 1))
        for row, leaf in zip(reach, leaves, strict=True):
            for before, action in leaf.decisions():
                if before.player == position:
                    chances = likelihood(self._blueprint.policy(before), action)[GRID_HANDS]
                    row[:] = update_range(row, chances, floor=_REACH_FLOOR)
        return reach

    def _values_by_class(self, strategies: tuple[Ints, Ints]) -> Floats:
        """[leaf, position 0's class, position 1's]: position 0's value over checking down."""
        betting, (buckets, results) = self._blueprint.betting, self._deals
        cells, size = buckets[:, 0, 0] * len(_CLASS_SIZES) + buckets[:, 1, 0], len(_CLASS_SIZES)
        sums = []
        for node, leaf in betting.street_ends[0].items():
            won = roll_out(betting, node, strategies, self._deals, node)[0]
            sums.append(np.bincount(cells, won / leaf.stake - results[:, -1], size**2))
        expected = np.outer(_CLASS_SIZES, _CLASS_SIZES) * len(cells) / (NUM_HANDS * 1225)
        return np.asarray(np.reshape(sums, (-1, size, size)) / expected)

    def _smoothed(self, by_class: Floats, chooser: int) -> Floats:
        """[leaf, feature, class]: the chooser's values, projected onto the features."""
        onto = self._features.T * _CLASS_SIZES / NUM_HANDS
        own_last = -by_class if chooser else by_class.swapaxes(1, 2)
        return np.asarray(onto @ own_last @ onto.T @ self._features.T)


def _smooth_features(by_class: Floats) -> Floats:
    """[class, feature]: a constant, then the principal components of `by_class`.

    They are orthonormal when each class is weighted by its number of hands. A single pair of
    classes has few rollouts, but each feature averages over all of them, which removes noise.
    """
    roots = np.sqrt(_CLASS_SIZES / NUM_HANDS)
    weighted = by_class * roots * roots[:, None]
    columns = np.hstack([*weighted, *weighted.swapaxes(1, 2)])
    columns -= np.outer(roots, roots @ columns)
    directions = np.linalg.eigh(columns @ columns.T)[1][:, :-_FEATURES:-1]
    return np.asarray(np.column_stack([roots, directions]) / roots[:, None])
