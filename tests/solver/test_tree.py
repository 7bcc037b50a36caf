from itertools import count

import pytest

from hunl import CALL, FOLD, Game, State
from hunl.solver import ALL_IN, Menu, Tree, spot
from hunl.solver.abstract.game import AbstractGame, _count_nodes


def actions(tree, state):
    return tuple(tree.children[tree.node(state)])


def test_a_menu_has_a_level_for_each_depth_from_the_root():
    root = State.from_acpc("r300c/c", "Ks7d2c")
    tree = Tree(root, Menu([0.5, 1, ALL_IN], [2], [1, ALL_IN]))
    assert actions(tree, root) == (CALL, 600, 900, 20000)
    assert actions(tree, root.apply(600)) == (FOLD, CALL, 3000)
    assert actions(tree, root.apply(600).apply(3000)) == (FOLD, CALL, 9000, 20000)
    assert all(tree.states[leaf].cards_due == 1 for leaf in tree.leaves)


def test_a_menu_by_raises_sizes_a_bet_after_a_check_as_a_bet():
    root, menu = spot("Ks7d2c9h4s", 600, 19700), Menu.by_raises([0.5, 1, ALL_IN], [1, ALL_IN])
    tree = Tree(root, menu)
    assert actions(tree, root) == actions(tree, root.apply(CALL)) == (CALL, 600, 900, 20000)
    facing = root.apply(CALL).apply(600)
    assert actions(tree, facing) == (FOLD, CALL, 1800, 20000)
    assert actions(Tree(facing, menu), facing) == (FOLD, CALL, 1800, 20000)
    assert Tree(root, Menu.parse("50%,1:1", first_street=3)).states == tree.states


def test_a_menus_repr_is_that_in_stored_cache_keys():
    assert repr(Menu([0.5, 1, ALL_IN], [1])) == "Menu((0.5, 1.0, inf), (1.0,))"


def test_each_street_has_its_own_menu():
    tree = Tree(spot("Ks7d2c9h", 600, 19700), {2: [], 3: Menu([0.5], [])})
    (river,) = tree.next_street
    assert [state.history[-1] for state in river.states if state.player >= 0] == [
        (),
        (CALL,),
        (600,),
    ]
    with pytest.raises(ValueError, match="no menu for street 1, flop"):
        Tree(spot("Ks7d2c", 600, 19700), {2: [1]})


def test_played_actions_join_the_tree_on_both_streets():
    root = spot("Ks7d2c9h", 600, 19700)
    river = root.apply(CALL).apply(777).apply(CALL).deal("As")
    tree = Tree(root, include=[river.apply(1000)])
    assert actions(tree, root) == (CALL, 900, 20000)
    assert actions(tree, root.apply(CALL)) == (CALL, 777, 900, 20000)
    assert [1000 in each.children[0] for each in tree.next_street] == [
        each.root.history == river.history for each in tree.next_street
    ]
    with pytest.raises(ValueError, match="does not follow"):
        Tree(root.apply(900), include=[river])


def test_a_limit_game_has_one_raise_up_to_the_cap():
    tree = Tree(State(Game.preset("fhp")))
    assert sorted(tree.states[leaf].betting for leaf in tree.leaves) == sorted(
        ["cc/", "crc/", "crrc/", "crrrc/", "rc/", "rrc/", "rrrc/"]
    )
    assert {len(each.children) for each in tree.next_street} == {8}


def test_raises_that_cover_the_short_stack_are_one_action():
    root = State.from_acpc("r300c/", "Ks7d2c", Game((20000, 1000)))
    assert actions(Tree(root, [1, 2, 3, ALL_IN]), root) == (CALL, 900, 20000)


@pytest.mark.parametrize(
    "grow",
    [
        lambda sizes: Tree(spot("Ks7d2c9h4s", 1000, 9000), sizes),
        lambda sizes: AbstractGame.grow(Game(), [[sizes]]),
    ],
    ids=["solve", "train blueprint"],
)
def test_500_sizes_are_refused_after_little_work(grow, monkeypatch):
    sized, raise_to = count(), State.raise_to

    def counted(state, fraction):
        assert next(sized) < 2_000_000  # trying each size at each node takes several times as many
        return raise_to(state, fraction)

    monkeypatch.setattr(State, "raise_to", counted)
    with pytest.raises(ValueError, match="use fewer or larger bets"):
        grow([size / 100 for size in range(1, 501)])


@pytest.mark.parametrize("bets", ["0.5,1:1", "2.5x/0.5,1:2x,3x", "1,2,3,4,5,6,7,8"])
def test_the_count_that_refuses_a_game_is_its_size(bets):
    game, streets = Game(1500), Menu.parse(bets).streets
    assert _count_nodes(game, streets) == len(AbstractGame.grow(game, streets).nodes)


@pytest.mark.parametrize("pot", [2, 4, 6, 50, 200, 202, 398, 400, 30000])
def test_a_spot_has_its_pot_and_stack(pot):
    state = spot("Ks7d2c9h4s", pot, 1000)
    assert (state.pot, state.player, state.raise_range[1]) == (pot, 0, pot // 2 + 1000)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: spot("Ks7d", 200, 100), "3, 4 or 5 cards"),
        (lambda: spot("Ks7d2c", 201, 100), "even"),
        (lambda: spot("Ks7d2c", 200, 0), "1 or more"),
        (lambda: spot("Ks7d2c", 300, 100, big_blind=100), "at most a quarter"),
        (lambda: Tree(State.from_acpc("cc/")), "nobody does"),
        (lambda: Tree(State(), [-1]), "0 or more"),
        (lambda: Tree(State(), 1), "lists of pot fractions"),
        (lambda: Tree(State(), [0, 0.1, 0.2, 0.3]), "would not fit in memory"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
