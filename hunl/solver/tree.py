"""Betting trees: one street's public states, from a menu of bets."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

from hunl.game.bets import ALL_IN as ALL_IN
from hunl.game.bets import BetMenu, Size, parse_size, raises_so_far, repeating
from hunl.game.bets import offered as offered
from hunl.game.cards import NUM_CARDS, Cards, parse_cards
from hunl.game.rules import BOARD_SIZES, STREET_NAMES, Game
from hunl.game.state import State

MAX_NODES = 200_000


class Menu:
    """The sizes offered at a tree's first action, at its second, and at the rest.

    A check is an action, so a bet after one has the second sizes: `Menu.by_raises` tells bets from
    raises instead. A level that is left out repeats the one before. Fold and call are always
    offered, and all-in only where it is listed.

    Args:
        first: Pot fractions, `ALL_IN`, or texts such as "33%" and "2.5x" (times the bet faced).
        later: The same for each further level.

    Raises:
        ValueError: If a level is not a list of such sizes, or a fraction is below 0.

    >>> Menu([0.5, 1, ALL_IN], [1, ALL_IN]).at(5)
    (1.0, inf)
    """

    _counts_raises = False

    def __init__(self, first: Iterable[Size], *later: Iterable[Size]) -> None:
        try:
            self.levels = tuple(tuple(map(parse_size, level)) for level in (first, *later))
        except (TypeError, ValueError):
            raise ValueError(
                "bets are lists of pot fractions, or of multiples above 1 such as '2.5x', "
                f"not {(first, *later)}"
            ) from None
        for level in self.levels:
            if not all(isinstance(size, str) or size >= 0 for size in level):
                raise ValueError(f"a pot fraction must be 0 or more: {level}")

    @classmethod
    def by_raises(cls, bets: Iterable[Size], *raises: Iterable[Size]) -> "Menu":
        """The sizes of a street's first bet, of the raise of it, and so on, wherever the root is.

        >>> Menu.by_raises(["50%", 1, ALL_IN], ["2.5x"])
        Menu.by_raises((0.5, 1.0, inf), ('2.5x',))
        """
        menu = cls(bets, *raises)
        menu._counts_raises = True
        return menu

    def at(self, depth: int) -> tuple[Size, ...]:
        """The sizes after that many actions or, in a menu `by_raises`, that many raises."""
        return repeating(self.levels, depth)

    def __repr__(self) -> str:
        return f"Menu{'.by_raises' * self._counts_raises}({', '.join(map(str, self.levels))})"


Bets: TypeAlias = BetMenu | Menu | Sequence[Size] | Mapping[int, Menu | Sequence[Size]]


class Tree:
    """The betting from `root` to the end of its street. Node 0 is the root.

    Args:
        root: Any state at which a player acts.
        bets: A list of sizes, a `Menu`, or one of those for each street by its number.
        include: Later states whose actions are added to the tree, whatever the menu says.

    Attributes:
        states: The state at each node.
        children: For each decision node, its children by action. Parents come first.
        leaves: The nodes at which the street ends and the betting goes on.

    >>> tree = Tree(spot("Ks7d2c9h", pot=2000, stack=19000))
    >>> tuple(tree.children[0]), len(tree.children), len(tree.leaves)
    ((1, 3000, 20000), 12, 5)
    """

    def __init__(
        self, root: State, bets: Bets = (1.0, ALL_IN), include: Iterable[State] = ()
    ) -> None:
        if root.player < 0:
            raise ValueError(f"a tree starts where a player acts, and nobody does at {root}")
        self.root = root
        self.states = [root]
        self.children: dict[int, dict[int, int]] = {}
        self.leaves: list[int] = []
        self._bets = bets
        self._include = tuple(include)
        self._grow(_menu(bets, root.street), self._played())

    def node(self, state: State) -> int:
        """The node with that state's betting."""
        if state.history not in self._nodes or state.game != self.root.game:
            raise ValueError(f"{state} is not in the tree that starts at {self.root}")
        return self._nodes[state.history]

    @cached_property
    def next_street(self) -> list["Tree"]:
        """The tree that follows each leaf. Any deal has the same one, so these have a stand-in."""
        unseen = [card for card in range(NUM_CARDS) if card not in self.root.board]
        trees, nodes = [], len(self.states)
        for leaf in (self.states[node] for node in self.leaves):
            include = [state for state in self._include if _follows(state, leaf)]
            trees.append(Tree(leaf.deal(unseen[: leaf.cards_due]), self._bets, include))
            nodes += len(trees[-1].states)
            _check_size(nodes)
        return trees

    @cached_property
    def _nodes(self) -> dict[tuple[tuple[int, ...], ...], int]:
        return {state.history: node for node, state in enumerate(self.states)}

    def _played(self) -> dict[tuple[tuple[int, ...], ...], set[int]]:
        played: dict[tuple[tuple[int, ...], ...], set[int]] = {}
        for state in self._include:
            if not _follows(state, self.root):
                raise ValueError(f"{state} does not follow from the tree's root, {self.root}")
            for before, action in state.decisions():
                played.setdefault(before.history, set()).add(action)
        return played

    def _grow(self, menu: Menu, played: dict[tuple[tuple[int, ...], ...], set[int]]) -> None:
        pending = [(0, 0)]
        while pending:
            node, depth = pending.pop()
            state = self.states[node]
            sizes = menu.at(raises_so_far(state) if menu._counts_raises else depth)
            actions = offered(state, sizes).union(played.get(state.history, ()))
            children = self.children[node] = {}
            for action in sorted(actions):
                after = state.apply(action)
                child = children[action] = len(self.states)
                self.states.append(after)
                if after.player >= 0:
                    pending.append((child, depth + 1))
                elif not after.is_terminal:
                    self.leaves.append(child)
            _check_size(len(self.states))


def spot(board: Cards, pot: int, stack: int, *, big_blind: int | None = None) -> State:
    """The start of the flop, turn or river.

    Args:
        board: Three to five cards.
        pot: The chips in the middle, half from each player.
        stack: The chips behind, for each player.
        big_blind: The smallest bet. By default it is 100, or a quarter of the pot if no betting
            with blinds of 100 leads there.

    Raises:
        ValueError: If no legal betting leads to such a spot.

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
    share = pot // 2
    blind = share if share in (1, 100) else min(100, share // 2)
    if big_blind is not None:
        blind = big_blind
        if blind < 1 or (share != blind and share < 2 * blind):
            raise ValueError(
                "no betting leads to this pot: the big blind must be above 0, and either half of "
                "the pot or at most a quarter of it"
            )
    betting = ("cc/" if share == blind else f"r{share}c/") + "cc/" * (len(cards) - 3)
    return State.from_acpc(betting, cards, Game(share + stack, (blind, blind // 2)))


def _menu(bets: Bets, street: int) -> Menu:
    if isinstance(bets, BetMenu):
        return Menu.by_raises(*((*sizes, ALL_IN) for sizes in bets.levels(street)))
    if isinstance(bets, Mapping):
        if street not in bets:
            raise ValueError(f"the bets have no menu for street {street}, {STREET_NAMES[street]}")
        bets = bets[street]
    return bets if isinstance(bets, Menu) else Menu(bets)


def _follows(state: State, earlier: State) -> bool:
    *streets, last = earlier.history
    return (
        state.game == earlier.game
        and state.street >= earlier.street
        and state.history[: len(streets)] == tuple(streets)
        and state.history[len(streets)][: len(last)] == last
    )


def _check_size(nodes: int) -> None:
    if nodes > MAX_NODES:
        raise ValueError(
            f"the tree has over {MAX_NODES:,} nodes and would not fit in memory: "
            "use fewer or larger bets"
        )
