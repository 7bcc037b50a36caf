"""Betting trees: the public states of one street, built from a menu of bet sizes."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

from hunl.game.bets import ALL_IN, Menu, Size
from hunl.game.cards import NUM_CARDS, Cards, parse_cards
from hunl.game.rules import BOARD_SIZES, STREET_NAMES, Game
from hunl.game.state import State

MAX_NODES = 200_000

Bets: TypeAlias = Menu | Sequence[Size] | Mapping[int, Menu | Sequence[Size]]


class Tree:
    """The public betting tree from `root` to the end of its street.

    Nodes are numbered, and node 0 is the root.

    Args:
        root: Any state at which a player acts. The tree follows the rules of its game.
        bets: The bet sizes: one list for every decision, a `Menu`, or a dict that holds one of
            those for each street (0 to 3). The default is pot-sized bets and all-in.
        include: States that follow the root. The actions that lead to them are added to the tree
            even if `bets` does not offer them.

    Attributes:
        states: The state at each node.
        children: `children[node][action]` is the node that an action leads to. The keys are the
            decision nodes, with parents before their children.
        leaves: The nodes at which the street ends and more betting would follow. Folds, showdowns
            and called all-ins are terminal nodes, not leaves.

    Raises:
        ValueError: If nobody acts at `root`, `bets` is malformed or lacks the root's street, a
            state in `include` does not follow the root, or the tree has over 200,000 nodes.

    >>> tree = Tree(spot("Ks7d2c9h", pot=2000, stack=19000))
    >>> tuple(tree.children[0])  # check, bet the pot (to 3,000 in all), all-in
    (1, 3000, 20000)
    >>> len(tree.children), len(tree.leaves)
    (12, 5)
    """

    def __init__(
        self, root: State, bets: Bets = (1.0, ALL_IN), include: Iterable[State] = ()
    ) -> None:
        if root.player < 0:
            raise ValueError(f"a tree starts where a player acts, and nobody does at {root}")
        self._plant(root, bets, include)
        self._grow(menu_of(bets, root.street), self._included_actions())

    @classmethod
    def run_out(cls, all_in: State) -> "Tree":
        """The tree of a street that follows a called all-in: one node, at which nobody acts."""
        tree = cls.__new__(cls)
        tree._plant(all_in, ())
        return tree

    def node(self, state: State) -> int:
        """The node with the same betting as `state`. Raises ValueError if there is none."""
        if state.history not in self._nodes or state.game != self.root.game:
            raise ValueError(f"{state} is not in the tree that starts at {self.root}")
        return self._nodes[state.history]

    @cached_property
    def next_street(self) -> list["Tree"]:
        """For each leaf, the betting tree of the next street.

        The betting is the same whichever cards come, so these trees are built on arbitrary ones.
        """
        unseen = [card for card in range(NUM_CARDS) if card not in self.root.board]
        trees, nodes = [], len(self.states)
        for leaf in (self.states[node] for node in self.leaves):
            include = [state for state in self.include if _follows(state, leaf)]
            trees.append(Tree(leaf.deal(unseen[: leaf.cards_due]), self.bets, include))
            nodes += len(trees[-1].states)
            check_size(nodes)
        return trees

    @cached_property
    def _nodes(self) -> dict[tuple[tuple[int, ...], ...], int]:
        return {state.history: node for node, state in enumerate(self.states)}

    def _plant(self, root: State, bets: Bets, include: Iterable[State] = ()) -> None:
        """Begin with the root alone."""
        self.root, self.bets, self.include = root, bets, tuple(include)
        self.states = [root]
        self.children: dict[int, dict[int, int]] = {}
        self.leaves: list[int] = []

    def _included_actions(self) -> dict[tuple[tuple[int, ...], ...], set[int]]:
        """The actions that lead to the included states, by the history at which each is taken."""
        included: dict[tuple[tuple[int, ...], ...], set[int]] = {}
        for state in self.include:
            if not _follows(state, self.root):
                raise ValueError(f"{state} does not follow from the tree's root, {self.root}")
            for before, action in state.decisions():
                included.setdefault(before.history, set()).add(action)
        return included

    def _grow(self, menu: Menu, included: dict[tuple[tuple[int, ...], ...], set[int]]) -> None:
        pending = [0]
        while pending:
            node = pending.pop()
            state = self.states[node]
            actions = menu.actions(state, self.root)
            if included:
                actions = sorted({*actions, *included.get(state.history, ())})
            children = self.children[node] = {}
            for action in actions:
                after = state.apply(action)
                child = children[action] = len(self.states)
                self.states.append(after)
                if after.player >= 0:
                    pending.append(child)
                elif not after.is_terminal:
                    self.leaves.append(child)
            check_size(len(self.states))


def spot(board: Cards, pot: int, stack: int, *, big_blind: int | None = None) -> State:
    """A state at the start of the flop, turn or river, with the given pot and equal stacks.

    Its history is made up: the pot is built before the flop, and later streets are checked.

    Args:
        board: Three to five cards, as in "Ks7d2c".
        pot: The chips in the middle. It must be even, since each player has put in half.
        stack: The chips that each player has left to bet.
        big_blind: The smallest bet. It must be half of the pot, or at most a quarter of it. The
            default is 100, or a quarter of a pot that cannot arise with a big blind of 100.

    Returns:
        The state, with position 0 to act.

    Raises:
        ValueError: If the board is not three to five different cards, or no legal betting leads
            to this pot and stack.

    >>> spot("Ks7d2c9h", pot=600, stack=19700)
    State('r300c/cc/', board='Ks7d2c9h')
    """
    cards = parse_cards(board)
    if len(cards) not in BOARD_SIZES[1:]:
        raise ValueError(f"a board has 3, 4 or 5 cards, not {len(cards)}")
    if pot < 2 or pot % 2:
        raise ValueError(f"the pot is half from each player, so even and above 0, not {pot}")
    if stack < 1:
        raise ValueError(f"the stack behind must be 1 or more, not {stack}")
    half_pot = pot // 2
    blind = half_pot if half_pot in (1, 100) else min(100, half_pot // 2)
    if big_blind is not None:
        blind = big_blind
        if blind < 1 or (half_pot != blind and half_pot < 2 * blind):
            raise ValueError(
                "no betting leads to this pot: the big blind must be above 0, and either half of "
                "the pot or at most a quarter of it"
            )
    betting = ("cc/" if half_pot == blind else f"r{half_pot}c/") + "cc/" * (len(cards) - 3)
    return State.from_acpc(betting, cards, Game(half_pot + stack, (blind, blind // 2)))


def menu_of(bets: Bets, street: int) -> Menu:
    """The menu for a street, from any form that `Tree` takes."""
    if isinstance(bets, Mapping):
        if street not in bets:
            raise ValueError(f"the bets have no menu for street {street}, {STREET_NAMES[street]}")
        bets = bets[street]
    return bets if isinstance(bets, Menu) else Menu(bets)


def _follows(state: State, earlier: State) -> bool:
    """Whether the betting of `state` is that of `earlier`, or continues it."""
    *streets, last = earlier.history
    return (
        state.game == earlier.game
        and state.street >= earlier.street
        and state.history[: len(streets)] == tuple(streets)
        and state.history[len(streets)][: len(last)] == last
    )


def check_size(nodes: int) -> None:
    if nodes > MAX_NODES:
        raise ValueError(
            f"the tree has over {MAX_NODES:,} nodes and would not fit in memory: "
            "use fewer or larger bets"
        )
