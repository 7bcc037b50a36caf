import pytest

from hunl import Game
from hunl.game.rules import MAX_CHIPS, PRESET_NAMES
from hunl.histories.gamedef import format_game, read_game
from tests.histories.samples import GAME, changed


@pytest.mark.parametrize(
    "game",
    [
        *map(Game.preset, PRESET_NAMES),
        Game((130, MAX_CHIPS), (2, 0), streets=3),
        Game(max_raises=(0, 1, 255, 1000)),
        Game(500, raise_sizes=(1, 2, 3, 4)),
    ],
)
def test_a_formatted_game_reads_back(saved, game):
    assert read_game(saved(format_game(game))) == game


@pytest.mark.parametrize(
    "text",
    [
        GAME.upper(),
        GAME.replace(" = ", "="),
        GAME.replace(" = ", "\t"),
        changed(GAME, "limit\n", ""),
        changed(GAME, "END GAMEDEF\n", ""),
        GAME + "anything may follow",
    ],
)
def test_what_the_dealer_accepts(saved, text):
    assert read_game(saved(text)) == Game.preset("hulh")


def test_lists_are_cut_and_filled_as_at_the_dealer(saved):
    assert read_game(saved(changed(GAME, "Rounds = 4", "Rounds = 2"))) == Game.preset("fhp")
    short = changed(changed(GAME, "2 1 1 1", "2"), "3 3 4 4", "3")
    assert read_game(saved(short)).max_raises == (3, 255, 255, 255)


def test_stacks_that_are_left_out_never_bind(saved):
    game = read_game(saved(changed(GAME, "100 100 200 200", "5000 5000 10000 10000")))
    assert min(game.stacks) > 100 + 6 * 5000 + 8 * 10000
    assert read_game(saved(changed(GAME, "maxRaises", "#"))).stacks == (MAX_CHIPS, MAX_CHIPS)
    assert read_game(saved(changed(GAME, "limit", "nolimit"))).stacks == (MAX_CHIPS, MAX_CHIPS)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("numPlayers = 2", "numPlayers = 3", "only numPlayers = 2 .*not 3"),
        ("numRanks = 13", "numRanks = 3", "only numRanks = 13"),
        ("numSuits = 4", "numSuits = 2", "only numSuits = 4"),
        ("numHoleCards = 2", "numHoleCards = 1", "only numHoleCards = 2"),
        ("numRounds = 4", "numRounds = 1", "2, 3 or 4 rounds"),
        ("0 3 1 1", "0 1 1 1", "only numBoardCards = 0 3 1 1"),
        ("2 1 1 1", "1 2 2 2", "only firstPlayer = 2 1 1 1"),
        ("firstPlayer", "#", "only firstPlayer = 2 1 1 1"),
        ("100 50", "50 100", "only firstPlayer = 1 2 2 2"),
        ("100 50", "100", "blind needs 2 numbers"),
        ("100 50", "1 0.5", "line 5: blind takes whole numbers"),
        ("100 50", "1,000 500", "line 5: blind takes whole numbers"),
        ("blind", "#", "blind line is missing"),
        ("raiseSize", "#", "raiseSize line, or else a nolimit line"),
        ("limit", "potlimit", "line 2: 'potlimit' is not a line"),
        ("limit", "limit\nnolimit", "line 3: 'nolimit' contradicts"),
        ("limit", "stacks = 500 500", "line 2: 'stacks = 500 500' is not a line"),
        ("limit", "stack = 99 500", "below its blind"),
        ("limit", "stack = 500 9999999999", "2,147,483,647"),
        (GAME, "", "no game is defined"),
    ],
)
def test_refusals_name_their_cause(saved, old, new, cause):
    with pytest.raises(ValueError, match=cause):
        read_game(saved(changed(GAME, old, new)))
