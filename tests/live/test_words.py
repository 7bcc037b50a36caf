import pytest

from hunl import CALL, FOLD, Game, State
from hunl.game.action_names import describe_action
from hunl.live.words import parse_action
from tests.game.fuzz import accepted
from tests.game.random_play import random_hands

# 300 each went in before the flop, and the bet is 200 more: the pot is 1,000 after a call.
FACING = State.from_acpc("r300c/r500", "Ks7d2c")
FREE = State.from_acpc("r300c/", "Ks7d2c")
ALL_IN = State.from_acpc("r20000")
LIMIT = Game.preset("hulh")


@pytest.mark.parametrize(
    ("state", "texts", "action"),
    [
        (FACING, "f|Fold| FOLD ", FOLD),
        (FACING, "c|call|\ufeffc\r", CALL),
        (FACING, "600|r600|r 600|b600|raise to 600|bet 600|$600|600 chips|6bb|3x|0.6k", 900),
        (FACING, "1,500|1500|1.5k|15 BB", 1800),
        (FACING, "pot|p|1p|100%|raise pot|1/1|1x pot", 1500),
        (FACING, "half|½|1/2|1/2 pot|50%|.5p|0.5 pot|50% pot|half pot", 1000),
        (FACING, "min|400|1%", 700),
        (FACING, "a|all-in|All in|allin|shove|raise all-in|19700|99pot", 20000),
        (FREE, "k|x|check|c|call|fold", CALL),
        (FREE, "100|min|1bb", 400),
        (State(), "2.5x|250|2.5bb", 250),
        (ALL_IN, "all-in|c", CALL),
        (State(LIMIT), "r|raise|bet|200|pot", 200),
    ],
)
def test_actions_as_people_type_them(state, texts, action):
    assert {parse_action(text, state) for text in texts.split("|")} == {action}


@pytest.mark.parametrize(
    ("state", "texts", "cause"),
    [
        (FACING, "check|k", "200 to call"),
        (FACING, "399|19701|r|0|1|1bb", "raise to 400-19,700"),
        (FACING, "0.5|1.500", "Chips are whole"),
        (FACING, "|2,5bb|-600|1e3|1/0|fold 600|banana|nan|inf", "not an action"),
        (FREE, "99|0", "bet 100-19,700"),
        (FREE, "3x", "no bet to multiply"),
        (ALL_IN, "pot|r|500", "cannot raise"),
        (State.from_acpc("rrr", game=LIMIT), "all-in|r", "cannot raise"),
    ],
)
def test_what_is_unclear_or_illegal_is_never_guessed(state, texts, cause):
    for text in texts.split("|"):
        with pytest.raises(ValueError, match=cause):
            parse_action(text, state)


@pytest.mark.parametrize("game", [Game(), Game(stacks=(1000, 350)), LIMIT])
def test_what_the_screen_says_can_be_typed(game):
    for end, _ in random_hands(game, 100):
        for state, action in end.decisions():
            assert parse_action(describe_action(state, action), state) == action


@pytest.mark.parametrize("state", [FACING, FREE, State(LIMIT)], ids=repr)
def test_fuzzed_typing_gives_a_legal_action_or_a_value_error(state):
    typed = ["raise to 1,500", "1.5k", "2/3 pot", "75%", "2.5x", "all-in", "c", "6bb", "r"]
    assert all(map(state.is_legal, accepted(lambda text: parse_action(text, state), typed)))
