import numpy as np

from hunl import CALL
from hunl.game.cards import live_hands
from hunl.game.cards.ranges import GRID_CELLS

ANY = np.ones((2, 1326))


def random_ranges(board, hands=60, seed=0):
    """Two ranges that sum to 1, on the same few hands."""
    rng = np.random.default_rng(seed)
    chosen = rng.choice(np.flatnonzero(live_hands(board)), hands, replace=False)
    ranges = np.zeros((2, 1326))
    ranges[:, chosen] = rng.uniform(0.1, 1, (2, hands))
    return ranges / ranges.sum(axis=1, keepdims=True)


def checked_through(state):
    return state.apply(CALL).apply(CALL)


def seed_regrets(solver, dense=None):
    """Give solvers random regrets that depend on the betting and on the hands' classes alone.

    From zero regrets many actions tie, and each solver's rounding would break the ties differently.
    """
    engine = solver._engine
    solver.iterations, by_betting = 3, {}
    for street, sums in zip(engine.streets, engine.sums, strict=True):
        for (layout, _, locked), (regrets, _, _) in zip(street.batches, sums, strict=True):
            for number, tree in enumerate(layout.trees):
                for node, children in tree.children.items():
                    state = tree.states[node]
                    if not locked[:, layout.decision(number, node)].any():
                        by_hand = by_betting[state.history] = regrets_at(
                            state, len(children), solver.rule
                        )
                        by_slot = by_hand[:, street.holdings[state.player].hands].swapaxes(0, 1)
                        engine.write(
                            regrets[state.player][:, layout.actions(number, node)], by_slot
                        )
    if dense is not None:
        dense.iterations = 3
        dense.first_regrets = lambda state: by_betting[state.history][:, dense.hands]


def regrets_at(state, actions, rule):
    rng = np.random.default_rng([len(state.history), *sum(state.history, ())])
    scale = 0.1 * (1 if rule.by_stake else state.pot)
    return scale * rng.uniform(-0.5, 1, (actions, 169))[:, GRID_CELLS]
