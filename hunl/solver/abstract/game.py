"""An abstracted game: the betting of all streets as flat arrays, with hands in buckets."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hunl.game.bets import Menu, raises_so_far, street_start
from hunl.game.bets import StreetBets as StreetBets
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints

# The columns of `AbstractGame.nodes`. A node has CHILDREN children, numbered from FIRST_CHILD. The
# edges to them are numbered from FIRST_EDGE, in a count that starts again on each street. ACTION is
# the action that leads to the node. CHIPS is position 0's payoff after a fold, and otherwise the
# stake: what a showdown there would win or lose.
COLUMNS = 7
PLAYER, STREET, FIRST_CHILD, CHILDREN, FIRST_EDGE, ACTION, CHIPS = range(COLUMNS)
# What the column PLAYER holds at terminal nodes.
FOLDED, SHOWDOWN = -1, -2

_MAX_NODES, _MAX_ACTIONS = 5_000_000, 200


class BucketedDeals(NamedTuple):
    """Sampled deals, reduced to each player's buckets and the results of showdowns."""

    buckets: Ints  # [deal, position, street]
    results: Floats  # [deal, street]: position 0's P(win) − P(loss) if all-in on that street


def showdown_results(ranks: Ints) -> Ints:
    """Position 0's showdown result (1 a win, 0 a tie, −1 a loss), from `ranks[..., position]`."""
    return np.asarray(np.sign(ranks[..., 1] - ranks[..., 0]))


class AbstractGame:
    """The betting tree of a whole game, and the number of buckets on each street.

    A strategy for it is one flat array, with a part of the shape [edge, bucket] for each street.

    Args:
        game: The rules.
        nodes: [node, column]: the tree, as `grow` builds it. Node 0 is the root.
        buckets: [street]: the number of buckets.
    """

    def __init__(self, game: Game, nodes: Ints, buckets: Sequence[int]) -> None:
        self.game = game
        self.nodes = nodes
        self.buckets = np.array(buckets, dtype=np.int64)
        self.edges = np.bincount(nodes[:, STREET], nodes[:, CHILDREN], game.streets).astype(
            np.int64
        )
        self.starts = np.concatenate([[0], np.cumsum(self.edges * self.buckets)])
        """Where each street's part of a strategy starts, and where the last one ends."""

    @classmethod
    def grow(cls, game: Game, bets: Sequence[StreetBets]) -> "AbstractGame":
        """Build the tree, with one bucket on each street. `bets` is as for `Menu.of`.

        Raises ValueError if the tree would be too large.
        """
        _require_few_nodes(game, bets)
        menu, rows = Menu.of(bets), [[0] * COLUMNS]
        edges = [0] * game.streets
        pending = [(0, State(game))]
        while pending:
            node, state = pending.pop()
            row, street = rows[node], state.street
            row[STREET], row[CHIPS] = street, state.stake
            if state.folder is not None:
                row[PLAYER], row[CHIPS] = FOLDED, state.payoffs(())[0]
            elif state.is_terminal:
                row[PLAYER] = SHOWDOWN
            else:
                state = _with_any_board(state)
                actions = menu.actions(state)
                row[PLAYER], row[FIRST_CHILD] = state.player, len(rows)
                row[CHILDREN], row[FIRST_EDGE] = len(actions), edges[street]
                edges[street] += len(actions)
                for action in actions:
                    pending.append((len(rows), state.apply(action)))
                    rows.append([0] * ACTION + [action, 0])
        return cls(game, np.array(rows, dtype=np.int32), [1] * game.streets)

    def children(self, node: int) -> dict[int, int]:
        """The child that each action at `node` leads to."""
        first, count = self.nodes[node, FIRST_CHILD : CHILDREN + 1].tolist()
        actions = self.nodes[first : first + count, ACTION].tolist()
        return dict(zip(actions, range(first, first + count), strict=True))

    def node(self, state: State) -> int:
        """The node of a state. Every action in its history must be in the tree."""
        node = 0
        for actions in state.history:
            for action in actions:
                node = self.children(node)[action]
        return node

    def strategy_at(self, strategy: Ints, node: int) -> Ints:
        """[action, bucket]: a view of the strategy at a node."""
        street, first, count = self.nodes[node, [STREET, FIRST_EDGE, CHILDREN]].tolist()
        part = strategy[self.starts[street] : self.starts[street + 1]]
        return part.reshape(-1, self.buckets[street])[first : first + count]

    @cached_property
    def street_ends(self) -> tuple[dict[int, State], dict[int, State]]:
        """For the pre-flop and the flop, {node: state} where it ends and more betting follows."""
        ends = [{0: State(self.game)}]
        for _ in range(2):
            lines = (
                line for start in ends[-1].items() for line in self.descendants_on_street(*start)
            )
            ends.append(
                {node: state for node, state in lines if state.player < 0 and not state.is_terminal}
            )
        return ends[1], ends[2]

    def decisions(self) -> Iterator[tuple[int, State]]:
        """Each node at which a player acts, with its state on an arbitrary board."""
        pending = [(0, State(self.game))]
        while pending:
            node, state = pending.pop()
            if not state.is_terminal:
                state = _with_any_board(state)
                yield node, state
                pending += [
                    (child, state.apply(action)) for action, child in self.children(node).items()
                ]

    def descendants_on_street(self, node: int, state: State) -> Iterator[tuple[int, State]]:
        """Each descendant of `node` up to the end of the street, with its state."""
        state = _with_any_board(state)
        for action, child in self.children(node).items():
            after = state.apply(action)
            yield child, after
            if after.player >= 0:
                yield from self.descendants_on_street(child, after)


def _require_few_nodes(game: Game, bets: Sequence[StreetBets]) -> None:
    """Raise ValueError if the tree would be too large, without building it.

    Even counting is slow with long lists of sizes. A subset of the sizes gives a subtree, so small
    subsets are counted first: a tree that is far too large is then refused quickly.
    """
    step = max(len(sizes) for levels in bets for sizes in levels)
    while (step := step // 2) > 2:
        _count_nodes(game, [[sizes[::step] for sizes in levels] for levels in bets])
    _count_nodes(game, bets)


def _count_nodes(game: Game, bets: Sequence[StreetBets]) -> int:
    """The number of nodes in the tree. Raises ValueError as soon as it exceeds a limit.

    Many betting lines reach the same chips and raise limits, so their subtree is counted only once.
    """
    has_multiples = any(
        isinstance(size, str) for levels in bets for sizes in levels for size in sizes
    )
    menu = Menu.of(bets)
    known: dict[object, int] = {}

    def count(state: State, so_far: int) -> int:
        """The size of the subtree at `state`. `so_far` nodes have been counted outside it."""
        if state.is_terminal:
            return 1
        state = _with_any_board(state)
        start = street_start(state) if has_multiples else None
        key = state.street, state.player, state.spent, state.raise_range, raises_so_far(state)
        if (key, start) not in known:
            if sum(map(len, state.history)) > _MAX_ACTIONS:
                raise ValueError(f"a hand could have over {_MAX_ACTIONS} actions: use larger bets")
            nodes = 1
            for action in menu.actions(state):
                nodes += count(state.apply(action), so_far + nodes)
                if so_far + nodes > _MAX_NODES:
                    raise ValueError(
                        f"the game has over {_MAX_NODES:,} nodes: use fewer or larger bets"
                    )
            known[key, start] = nodes
        return known[key, start]

    return count(State(game), 0)


def _with_any_board(state: State) -> State:
    """Deal arbitrary cards if any are due. The betting tree does not depend on which."""
    if not state.cards_due:
        return state
    return state.deal(range(len(state.board), len(state.board) + state.cards_due))
