"""An environment drops or changes nothing that it was given without saying so."""

from functools import partial

import gymnasium
import numpy as np
import pytest

import hunl

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

single = partial(gymnasium.make, "hunl:HUNL-v0")
vector = partial(gymnasium.make_vec, "hunl:HUNL-v0", 16)


@pytest.mark.parametrize("make", [hunl.env, single, vector])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"game": "hulh", "bets": (0.5, 1)}, r"bets=\(0.5, 1.0\) is ignored"),
        ({"game": "fhp", "bets": ()}, r"bets=\(\) is ignored"),
        ({"bets": (1, 2), "stacks": 500}, "^the bet of 2 pots is always all-in"),
        ({"bets": (0.002,)}, "0.002 pots is always lifted to the smallest legal raise"),
    ],
)
def test_a_bet_that_is_never_played_as_meant(make, arguments, message):
    with pytest.warns(UserWarning, match=message):
        make(**arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        {"game": "hulh"},
        {"stacks": 300},
        {"bets": (0, 0.003, 5)},
        {"bets": (2,), "stacks": (300, 501)},
    ],
)
def test_the_default_menu_and_bets_that_can_be_played_do_not_warn(arguments):
    hunl.env(**arguments)


@pytest.mark.parametrize("make", [hunl.env, single])
def test_reset_options_that_have_no_effect(make):
    env = make(game="fhp")
    env.reset(options={"board": "Ks7d2c"})
    with pytest.warns(UserWarning, match="deals 3 board cards: the rest of the option 'board'"):
        env.reset(options={"board": "Ks7d2c9h3s"})
    with pytest.raises(ValueError, match="options is a dict"):
        env.reset(options=["board"])


@pytest.mark.parametrize("make", [hunl.env, single, vector])
def test_likely_slips_are_refused(make):
    for options in ({"hand": "AsKd"}, {"options": {"board": "Ks7d2c"}}):
        with pytest.raises(ValueError, match=r"has no option '\w+', only hands, board"):
            make().reset(options=options)
    with pytest.raises(ValueError, match=r"for 33%, write 0\.33"):
        make(bets=(33, 75))
    with pytest.raises(ValueError, match="write 100bb for big blinds"):
        make(stacks="100")


def test_a_seat_in_self_play():
    vector(opponent="self")
    with pytest.raises(ValueError, match="plays both seats: leave out seat=0"):
        vector(opponent="self", seat=0)


@pytest.mark.parametrize("make", [single, vector])
def test_an_assigned_generator_decides_the_seats_and_the_opponents_play_too(make):
    def first_observations(earlier_seed):
        env = make()
        env.reset(seed=earlier_seed)
        env.unwrapped.np_random = np.random.default_rng(5)
        return [env.reset()[0] for _ in range(20)]

    np.testing.assert_array_equal(first_observations(0), first_observations(1))
