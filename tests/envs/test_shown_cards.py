"""`info["shown_cards"]` is the opponent's hand after a showdown, and is absent otherwise."""

import gymnasium
import numpy as np
import pytest

import hunl

HANDS = "AsKd", "7h2c"
SHOWN = [hunl.parse_cards(hand) for hand in HANDS[::-1]]  # by the position that sees them


@pytest.mark.parametrize("answer", [hunl.FOLD, hunl.CALL])
def test_both_players(answer):
    env = hunl.env()
    env.reset(options={"hands": HANDS})
    env.step_chips(20000)
    assert list(env.infos.values()) == [{}, {}]
    env.step_chips(answer)
    shown = [info.get("shown_cards") for info in env.infos.values()]
    assert shown == (SHOWN if answer else [None, None])


@pytest.mark.parametrize("seat", [0, 1])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("kind", ["sync", "vector_entry_point"])
def test_at_single_and_many_tables(seat, mode, kind):
    options = {"autoreset_mode": gymnasium.vector.AutoresetMode(mode)}
    options = {"vector_kwargs": options} if kind == "sync" else options
    settings = {"opponent": "always-raise", "stacks": 300, "seat": seat}
    envs = gymnasium.make_vec("hunl:HUNL-v0", 2, kind, **settings, **options)
    _, info = envs.reset(seed=0, options={"hands": HANDS})
    assert "shown_cards" not in info
    all_in = envs.single_action_space.n - 1
    *_, over, _, info = envs.step(np.array([hunl.FOLD, all_in if seat else hunl.CALL]))
    info = info["final_info"] if mode == "SameStep" else info
    assert (over.all(), info["_shown_cards"].tolist()) == (True, [False, True])
    assert info["shown_cards"].tolist() == [[0, 0], list(SHOWN[seat])]
