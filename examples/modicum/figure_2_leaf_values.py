"""Figure 2 of Brown, Sandholm and Amos (2018): exploitability by the number of leaf values.

Usage: python figure_2_leaf_values.py [ITERATIONS]. It takes about 30 minutes and 3 GB.

In `nlfh` the small blind opens by 0.75 pot, where the blueprint has 0.5 and 1. The stacks are the
paper's, but each street has at most a bet and a raise, so that all flops fit in memory.

It uses hunl's internals, which may change.
"""

import sys
from functools import lru_cache

import numpy as np

from hunl import FOLD, HANDS, Game, Policy, State
from hunl.agents.translation import Translating
from hunl.game.cards import live_hands
from hunl.game.cards.equity import equity_on, opposing_mass
from hunl.game.cards.ranges import GRID_CELLS
from hunl.game.cards.ranks import ranks_on_each
from hunl.solver import Gadget, Menu, Solver, Tree
from hunl.solver.best_response import BestResponse
from hunl.solver.leaves.multi_valued import Continuations, multi_valued
from hunl.solver.symmetry import distinct_flops

ITERATIONS = int(sys.argv[1]) if sys.argv[1:] else 200
TRIAL = ITERATIONS < 10  # on three flops, with two values: it only shows that the script runs
COUNTS = (1, 2) if TRIAL else (1, 2, 4, 8, 16)

START, ANY, EVERY = State(Game.preset("nlfh")), np.ones((2, 1326)), distinct_flops()
HALF, OFF_TREE, POT = (START.apply(START.raise_to(size)) for size in (0.5, 0.75, 1))
FLOP_BETS = Menu([0.5], [1], [])
BETS, REPLIES = {0: Menu([0.5, 1], [1], []), 1: FLOP_BETS}, {0: Menu([1], []), 1: FLOP_BETS}
DEALS, COPIES = (array[: 3 if TRIAL else None] for array in (EVERY.distinct, EVERY.copies))
FLOPS = dict(zip(map(tuple, DEALS[:, ::-1].tolist()), COPIES.tolist(), strict=True))
CLASSES = np.eye(169, dtype=np.float32)[GRID_CELLS]
APART = (HANDS[:, None, :, None] != HANDS[None, :, None, :]).all(axis=(2, 3))


class FlopPlay:
    """The blueprint after one of its leaves. Values are the small blind's, in stakes."""

    def __init__(self, blueprint, leaf):
        self.chances = {}  # by flop, [node, hand]: the probability of the action into the node
        self.responses = {flop: [] for flop in FLOPS}  # the small blind's reach, as bits
        for flop in FLOPS:
            self.tree = tree = Tree(leaf.deal(flop), FLOP_BETS)
            chances = self.chances[flop] = np.ones((len(tree.states), 1326), dtype=np.float32)
            chances[0] = live_hands(flop)
            for node, children in tree.children.items():
                chances[list(children.values())] = blueprint.strategy(tree.states[node])[1].T
        self.showdowns, self.folds = np.zeros((2, len(tree.states), 1), dtype=np.float32)
        for node, state in enumerate(tree.states):
            if state.folder is not None:
                self.folds[node] = state.payoffs(())[1] / leaf.stake
            elif state.is_terminal:
                self.showdowns[node] = state.stake / leaf.stake

    def reach(self, chances, player):
        reach = np.tile(chances[0], (len(chances), 1))
        for node, children in self.tree.children.items():
            after, acts = list(children.values()), self.tree.states[node].player == player
            reach[after] = reach[node] * (chances[after] if acts else 1)
        return reach

    def payoffs(self, flop, big_blind):
        """[node, hand]: the small blind's values at terminal nodes, against `big_blind`'s range."""
        reach, equity = self.reach(self.chances[flop], 0) * big_blind, equity_on(flop, 3)
        return self.showdowns * equity.edge(reach) + self.folds * equity.mass(reach)

    def add_response(self, flop, big_blind):
        """Keep a best response to that range, and return its reach."""
        chances, values = self.chances[flop].copy(), self.payoffs(flop, big_blind)
        for node, children in reversed(self.tree.children.items()):
            after = list(children.values())
            if self.tree.states[node].player == 0:
                values[node] = values[after].sum(axis=0)
            else:
                values[node] = values[after].max(axis=0)
                chances[after] = np.eye(len(after))[:, values[after].argmax(axis=0)]
        reach = self.reach(chances, 1)
        self.responses[flop].append(np.packbits(reach > 0, axis=1))
        return reach

    def values(self, flop, big_blind, choices):
        """[hand]: each hand's value with its choice, which is 0 for the blueprint or a response."""
        responses = np.unpackbits(np.array(self.responses[flop]), axis=2, count=1326)
        reach = np.concatenate([[self.reach(self.chances[flop], 1)], responses])
        return (reach[choices, :, np.arange(1326)].T * self.payoffs(flop, big_blind)).sum(axis=0)


def values_over_check_down(plays, ranges):
    """[play, big blind's class, small blind's]: the value over checking down.

    The small blind best-responds to the play's range, or follows the blueprint if that is None.
    """
    sums, folded = np.zeros((len(plays), 1326, 1326), dtype=np.float32), [[] for _ in plays]
    for flop, copies in FLOPS.items():
        ranks = ranks_on_each(np.array([flop]))[0].astype(np.float32)
        signs = np.sign(ranks[:, None] - ranks)
        for play, big_blind, total, folds in zip(plays, ranges, sums, folded, strict=True):
            theirs = copies * play.reach(play.chances[flop], 0)
            if big_blind is None:
                own = play.reach(play.chances[flop], 1)
            else:
                own = play.add_response(flop, big_blind)
            stakes = play.showdowns - np.eye(len(own), 1, dtype=np.float32)
            total += (theirs.T @ (stakes * own)) * signs
            folds.append(np.stack([theirs, play.folds * own])[:, play.folds[:, 0] != 0])
    for total, folds in zip(sums, folded, strict=True):
        theirs, own = np.concatenate(folds, axis=1)
        total += theirs.T @ own
    means = CLASSES / CLASSES.sum(axis=0)
    return means.T @ (sums * APART) @ means / 17_296  # the flops that two hands leave


def depth_limited(opening, leaf_values):
    """Solve safely after an opening, given the values in the form that `Continuations` takes."""
    leaves = multi_valued(lambda _: Continuations(1, GRID_CELLS, CLASSES, leaf_values))
    solver = Solver(Tree(opening, REPLIES), ANY, leaves=leaves, gadget=Gadget(1, blueprint_values))
    return solver.run(10 * ITERATIONS)


def leaves_after(opening):
    tree = Tree(opening, REPLIES)
    return [tree.states[node] for node in tree.leaves]


def self_generated(count):
    """[opening, leaf, class, choice, class]: each choice answers the solution against the rest."""
    leaf_values = values_over_check_down(plays, [None] * 4).reshape(2, 2, 169, 1, 169)
    while leaf_values.shape[3] < count:
        ranges = []
        for opening, known in zip((HALF, POT), leaf_values, strict=True):
            solver = depth_limited(opening, known)
            ranges += [solver.ranges(leaf)[0].astype(np.float32) for leaf in leaves_after(opening)]
        leaf_values = np.concatenate(
            [leaf_values, values_over_check_down(plays, ranges).reshape(2, 2, 169, 1, 169)], 3
        )
    return leaf_values


def gifts_at(solver, leaf):
    """[hand]: what the small blind gives up, in chips per deal, by opening so and playing on."""
    best, at_leaf = (solver.best_response_values(state)[1] for state in (OFF_TREE, leaf))
    gifts = np.maximum(blueprint_values - best, 0) / opposing_mass(ANY[0])
    before, _ = list(leaf.decisions())[-1]
    if before.player == 1:
        given_up = solver.best_response_values(before)[1] - at_leaf
        gifts += given_up / opposing_mass(solver.ranges(leaf)[0])
    return gifts


def interpolated(leaf_values):
    """After the off-tree opening, a leaf is worth the mean in chips of the two in the blueprint."""
    return 0.4 * leaf_values[0] + 0.6 * leaf_values[1]


def values_from_leaves(preflop, leaf_values):
    """Reach solving's opt-out values: those of each hand's best choice at the leaf, plus gifts."""
    leaves = leaves_after(OFF_TREE)
    gifts = [gifts_at(preflop, leaf) for leaf in leaves]

    def opt_out(index, flop, big_blind):
        choices = np.tensordot(big_blind @ CLASSES, leaf_values[index], 1).argmax(axis=0)
        own = big_blind * live_hands(flop)
        half, pot = (play.values(flop, own, choices[GRID_CELLS]) for play in plays[index::2])
        return leaves[index].stake * (0.4 * half + 0.6 * pot) + gifts[index] * opposing_mass(own)

    return opt_out


def exact_values(solution):
    """The opt-out values of a solution that has the flops in it: a best response's."""

    def opt_out(index, flop, big_blind):
        tree = Tree(leaves_after(OFF_TREE)[index].deal(flop), FLOP_BETS)
        playing = Solver.playing(solution.strategy, tree, [big_blind, ANY[1]])
        return playing.best_response_values()[1]

    return opt_out


def with_flops_resolved(preflop, opt_out):
    """The big blind's policy after the off-tree opening. Each flop is solved safely, on its own."""
    leaves = leaves_after(OFF_TREE)
    ranges = [preflop.ranges(leaf) for leaf in leaves]

    @lru_cache(maxsize=1)
    def on_flop(index, flop):
        tree = Tree(leaves[index].deal(flop), FLOP_BETS)
        gadget = Gadget(1, opt_out(index, flop, ranges[index][0]))
        return Solver(tree, ranges[index], gadget=gadget).run(ITERATIONS)

    def reply(state):
        if not state.board:
            return preflop.strategy(state)
        index = [leaf.history[0] for leaf in leaves].index(state.history[0])
        return on_flop(index, state.board).strategy(state)

    return reply


def menu(state):
    return BETS[state.street].actions(state)


class Abstract:
    """The blueprint, as translation sees it."""

    start, actions = State, staticmethod(menu)

    def policy(self, state):
        return Policy(*blueprint.strategy(state))


def best_response(usual, reply):
    """The small blind's chips, with the off-tree opening among its choices."""

    def policy(state):
        if state == START:  # the other seat is not measured
            return (FOLD,), np.ones((1326, 1))
        return (reply if state.history[0][0] == OFF_TREE.stake else usual)(state)

    response = BestResponse(
        policy, START.game, lambda state: menu(state) + [OFF_TREE.stake] * (state == START)
    )
    return response.chips(response.gains(DEALS, COPIES), by_suit_symmetry=True)[1]


def report(name, usual, reply):
    print(f"{name:20}{10 * (best_response(usual, reply) - game_value):8.1f} mbb/g", flush=True)


in_tree = Solver(Tree(START, BETS, include=[OFF_TREE]), ANY, track_values=False).run(ITERATIONS)
game_value = -in_tree.value()
report("In the tree", in_tree.strategy, in_tree.strategy)
del in_tree

blueprint = Solver(Tree(START, BETS), ANY, track_values=False).run(ITERATIONS)
blueprint_values = blueprint.best_response_values()[1]
report("Translation", blueprint.strategy, Translating(Abstract(), "pseudo-harmonic").policy)

plays = [FlopPlay(blueprint, leaf) for opening in (HALF, POT) for leaf in leaves_after(opening)]
generated = self_generated(COUNTS[-1])
for count in COUNTS:
    known = interpolated(generated[:, :, :, :count])
    limited = depth_limited(OFF_TREE, known)
    reply = with_flops_resolved(limited, values_from_leaves(limited, known))
    report(f"Leaf values: {count}", blueprint.strategy, reply)

# Where the rest is lost. With no depth limit the pre-flop is right, so the last two rows differ in
# the flops' opt-out values alone.
whole = Solver(Tree(OFF_TREE, REPLIES), ANY, gadget=Gadget(1, blueprint_values), track_values=False)
report("No depth limit", blueprint.strategy, whole.run(ITERATIONS).strategy)
report("Its own values", blueprint.strategy, with_flops_resolved(whole, exact_values(whole)))
reply = with_flops_resolved(whole, values_from_leaves(whole, known))
report("The leaves' values", blueprint.strategy, reply)
