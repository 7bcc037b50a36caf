import json

import pytest

from hunl import CALL, FOLD, Game, State
from hunl.game.bets import Menu, offered
from hunl.game.seeds import keyed_rng
from hunl.solver import spot
from tests.game.fuzz import accepted

RIVER = "Ks7d2c9h4s"


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        ("0.5,1:1/2:", "0.5,1:1/2:"),
        ("33%, 33.3 % 150%", "0.33,0.333,1.5"),
        ("50%,All-in:2.50X,a", "0.5:2.5x"),
        ("1e-1,+2", "0.1,2"),
        ("", ""),
        (["0.33", "0.75", "33%"], "0.33,0.75"),
        (["0.5:1/2", "1:3x:"], "0.5,1:1,3x:1/2,1:2,3x:2"),
        (["0.5/0.5", "2.5x"], "0.5,2.5x/0.5,2.5x"),
    ],
)
def test_a_menu_reads_back_from_its_text_and_from_json(text, canonical):
    menu = Menu.parse(text)
    assert str(menu) == canonical
    assert Menu.parse(canonical) == menu == Menu.of(json.loads(json.dumps(menu.streets)))


@pytest.mark.parametrize("text", ["half", "0", "0%", "-1", "nan", "1x", "x", "5%x", "1/1/1/1/1"])
def test_what_is_no_size_is_refused(text):
    with pytest.raises(ValueError, match="--bets"):
        Menu.parse(text)


@pytest.mark.parametrize(("covering", "just_below"), [("3x", "2.99x"), (1.0, 0.995)])
def test_a_raise_to_exactly_the_shorter_stack_is_the_all_in(covering, just_below):
    state = State(Game(stacks=(300, 1000)))
    assert offered(state, [covering]) == {FOLD, CALL, 1000}
    assert offered(state, [just_below]) == {FOLD, CALL, 299}


def test_streets_count_from_the_first_that_is_played():
    menu = Menu.parse("0.5/2", first_street=2)
    assert menu.actions(spot("Ks7d2c9h", 1000, 9000)) == [CALL, 1000, 9500]
    assert menu.actions(spot(RIVER, 1000, 9000)) == [CALL, 2500, 9500]
    with pytest.raises(ValueError, match="begin after the flop"):
        menu.actions(spot("Ks7d2c", 1000, 9000))
    with pytest.raises(ValueError, match="at most 2 streets from the turn"):
        Menu.parse("1/1/1", first_street=2)


@pytest.mark.parametrize(
    ("betting", "board", "actions"),
    [
        ("", "", [FOLD, CALL, 250, 20000]),
        ("c", "", [CALL, 250, 20000]),
        ("r300", "", [FOLD, CALL, 750, 20000]),
        ("r300c/c", "Ks7d2c", [CALL, 600, 20000]),
        ("r300c/cr700", "Ks7d2c", [FOLD, CALL, 300 + 1000, 20000]),
        ("r300c/r700r1300", "Ks7d2c", [FOLD, CALL, 300 + 2500, 20000]),
        ("cc/cc/r200", "Ks7d2c9h", [FOLD, CALL, 100 + 250, 20000]),
        ("r9000", "", [FOLD, CALL, 20000]),
    ],
)
def test_a_multiple_is_of_the_bet_faced_on_this_street(betting, board, actions):
    assert Menu.parse("2.5x/50%:2.5x").actions(State.from_acpc(betting, board)) == actions


@pytest.mark.parametrize("word", ["all-in", "All-In", "allin", "A"])
def test_a_menu_that_adds_no_all_in_has_it_where_it_is_listed(word):
    menu, root = Menu.parse(f"0.5:{word}", 3, adds_all_in=False), spot(RIVER, 1000, 9000)
    assert str(menu) == "0.5:all-in"
    assert menu.actions(root.apply(CALL)) == [CALL, 1000]
    assert menu.actions(root.apply(1000)) == [FOLD, CALL, 9500]


def test_multiples_alone_get_a_first_bet_to_raise():
    with pytest.warns(UserWarning, match="first bet on the flop is the pot"):
        assert str(Menu.parse("2.5x")) == "2.5x/1:2.5x"


@pytest.mark.parametrize("game", [Game((3000, 900)), Game((900, 3000)), Game.preset("hulh")])
def test_fractions_give_the_raises_that_the_state_gives_one_by_one(game):
    rng = keyed_rng("offered")
    for _ in range(100):
        state = State(game)
        while state.raise_range:
            fractions = rng.exponential(1, 5).tolist()
            totals = {state.raise_to(fraction) for fraction in fractions}
            covered, largest = game.stacks[1 - state.player], state.raise_range[1]
            raises = {total if total < covered else largest for total in totals}
            assert offered(state, fractions) - {FOLD, CALL} == raises
            state = state.apply(min(raises))


@pytest.mark.parametrize(
    ("text", "root", "cause"),
    [
        ("33,75", spot(RIVER, 1000, 9000), "for 33%, write 0.33"),
        ("2.5x/33%,75", State(), "for 75%, write 0.75"),
        ("0.5,75", spot(RIVER, 1000, 9000), "75 counts pots, and is over the stack: write all-in"),
        ("2,3", spot(RIVER, 1000, 1500), "2,3 counts pots, and is over the stack"),
        ("0.25,0.33", spot(RIVER, 200, 900), "0.25 would be 0.5 pots"),
        ("0.4", spot(RIVER, 6, 97), "0.4 would be 0.333 pots"),
    ],
)
def test_a_menu_that_would_not_be_played_as_meant_is_refused(text, root, cause):
    with pytest.raises(ValueError, match=cause):
        Menu.parse(text, root.street).require_playable(root)


@pytest.mark.parametrize(
    ("text", "root", "raises"),
    [
        ("33%,75%", spot(RIVER, 1000, 9000), [830, 1250, 9500]),
        ("1", spot(RIVER, 1000, 800), [1300]),
        ("0.5,2", spot(RIVER, 1000, 1500), [1000, 2000]),
        ("0.5,2.5x,inf", spot("Ks7d2c9h", 1000, 9000), [1000, 9500]),
        ("0.25,10", State(), [200, 2100, 20000]),
        ("3300%", State(), [6700, 20000]),
    ],
)
def test_an_ordinary_menu_is_played(text, root, raises):
    menu = Menu.parse(text, root.street)
    menu.require_playable(root)
    assert [action for action in menu.actions(root) if action > CALL] == raises


@pytest.mark.filterwarnings("ignore:--bets")
def test_fuzzed_menus_give_legal_actions_or_a_value_error():
    state = State.from_acpc("r300")
    for menu in accepted(Menu.parse, ["0.5,1:2.5x/33%:", "1,1e308,all-in:3x"], 1000):
        assert all(map(state.is_legal, menu.actions(state)))
