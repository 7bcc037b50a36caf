"""The trainer's twins of the rules, the equities and the showdowns, against the originals."""

import numpy as np
import pytest
import torch

import hunl
from hunl.agents.zoo.self_taught.betting import Betting, usual_sizes
from hunl.game.cards import live_hands
from hunl.game.cards.best_hands import rounded_equities
from hunl.game.cards.equity import equity_on
from hunl.train.self_taught.dealer import Dealer, Lines
from hunl.train.self_taught.deck import Deck
from hunl.train.self_taught.settings import Settings
from hunl.train.self_taught.street_tree import StreetTree

CPU = torch.device("cpu")
BOARDS = ["Ks7d2c", "Ah9h4h", "8s8d3s", "Ks7s2c9c", "5h5d5cAs", "Ks7s2s9c4s", "QdJh9c9s2d"]


@pytest.fixture(scope="module")
def deck():
    return Deck(hunl.Game(), CPU)


def shuffled(board, seed=0):
    rest = np.random.default_rng(seed).permutation(np.setdiff1d(range(52), board))
    return torch.tensor([[*board, *rest]])


def held(board):
    return torch.zeros(1, 52).index_fill(1, torch.tensor(board, dtype=torch.int64), 1)


@pytest.mark.parametrize("text", BOARDS)
def test_equities_are_those_that_the_agent_counts(deck, text):
    board = hunl.parse_cards(text)
    live = live_hands(board)
    found = deck.equities(held(board), len(board))[0].numpy()
    np.testing.assert_allclose(found[live], rounded_equities(board, 5)[live], atol=1e-6)
    assert (deck.live(held(board))[0].numpy() == live).all()


@pytest.mark.parametrize("text", ["", *BOARDS])
def test_showdowns_are_exact_or_on_the_flop_unbiased(deck, text):
    board = hunl.parse_cards(text)
    hands = np.random.default_rng(1).choice(np.flatnonzero(live_hands(board)), (1, 2, 12))
    decks = torch.cat([shuffled(board, seed) for seed in range(200 if len(board) == 3 else 1)])
    many = torch.tensor(hands).expand(len(decks), -1, -1)
    found = (deck.edges(decks, len(board), many) * deck.apart(many)).mean(0)
    exact = equity_on(board).matrix()[np.ix_(*hands[0])]
    np.testing.assert_allclose(found, exact, atol=0.03 if len(board) == 3 else 1e-6)


def test_the_sampled_hands_stand_for_a_narrow_range(deck):
    rng = torch.Generator().manual_seed(0)
    dealer = Dealer(hunl.Game(), Settings(), deck, rng)
    ranges = np.stack([hunl.parse_range("QQ+,AKs"), hunl.parse_range("22+,76s")]) + 1e-6
    many = torch.tensor(ranges, dtype=torch.float32).expand(400, -1, -1)
    start = Betting.opening(hunl.Game(), torch.full((400, 1), 200.0))
    tables = dealer._tables(Lines(start, torch.zeros(400, 52), many), 0)
    found = torch.zeros(400, 2, 1326).scatter_add(2, tables.hands, tables.weights).mean(0)
    assert np.abs(found.numpy() - ranges / ranges.sum(1, keepdims=True)).sum(1).max() < 0.1


@pytest.mark.parametrize(
    ("game", "betting", "board", "decisions"),
    [
        (hunl.Game(), "", "", 28),
        (hunl.Game(stacks=1500), "r300c/", "Ks7d2c", 12),
        (hunl.Game.preset("hulh"), "", "", 8),
        (hunl.Game.preset("hulh"), "rc/cc/", "Ks7d2c9h", 10),
    ],
)
def test_the_tree_follows_the_rules(game, betting, board, decisions):
    tree, root = StreetTree(game, CPU), hunl.State.from_acpc(betting, board, game)
    start = Betting.opening(game, np.array([game.stacks[0] / 100], np.float32))
    for state, action in root.decisions():
        start = start.after(0 * start.own + state.apply(action).stake / 100)
        start = start.next_street() if state.apply(action).street > state.street else start
    ply, seen = [(root, start)], 0
    for step in [*tree.plies, None]:
        menus = {}
        for number, (state, now) in enumerate(ply):
            if state is None:
                continue
            sizes = usual_sizes()[state.street, min(int(now.raises[0]), 2)]
            totals, offered = menus[number] = [it[0] for it in now.menu(game, sizes)]
            assert now.position[0] == state.player
            assert 100 * now.own[0] == pytest.approx(state.spent[state.player], rel=2e-3)
            assert offered[0] == state.can_fold
            assert offered[2:].any() == (state.raise_range is not None)
            if offered[2]:
                assert 100 * totals[2] == pytest.approx(state.raise_to(sizes[0].item()), rel=2e-3)
        seen, children = seen + len(menus), []
        for parent, slot in zip(*(it.tolist() for it in step or ()), strict=True):
            state, now = ply[parent]
            if state is None or not menus[parent][1][slot]:
                children.append((None, None))
                continue
            total = menus[parent][0][slot, None]
            action = hunl.CALL if slot == hunl.CALL else round(100 * total.item())
            children.append((state.apply(action), now.after(total)))
        ply = children
    assert seen == decisions
