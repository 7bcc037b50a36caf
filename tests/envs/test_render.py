import numpy as np
import pytest

import hunl
from hunl.envs.single import SinglePlayerEnv


def test_text(capsys):
    frames = []
    for mode in ("ansi", "human"):
        env = hunl.env(render_mode=mode)
        env.reset(options={"hands": ("AsTh", "Qc2d"), "board": "Ks9d4c"})
        for action in (3, 1, 1, 2):
            env.step(action)
        frames.append(env.render() if mode == "ansi" else capsys.readouterr().out.split("\n\n")[-2])
    expected = (
        "flop, pot 900, board Ks9d4c\n"
        "player_0  big blind    AsTh  spent 300, behind 19700  to act, 300 to call\n"
        "player_1  small blind  Qc2d  spent 600, behind 19400\n"
        "betting r300c/cr600"
    )
    assert frames == [expected, expected]


def test_every_card_has_its_own_picture():
    env, pictures = hunl.env(render_mode="rgb_array"), set()
    for card in range(3, 52):
        env.reset(options={"hands": ((card, 0), (1, 2))})
        pictures.add(hash(env.render().tobytes()))
    assert len(pictures) == 49
    assert env.render().shape == (448, 640, 3)


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
@pytest.mark.parametrize(("action", "differs"), [(hunl.CALL, False), (hunl.FOLD, False), (5, True)])
def test_a_learner_sees_the_other_hand_only_at_a_showdown(mode, action, differs):
    env, frames = SinglePlayerEnv("always-call", seat=1, render_mode=mode), []
    for other in ("QhQd", "JhJd"):
        env.reset(options={"hands": (other, "AsAh"), "board": "Ks7d2c3h4h"})
        env.step(action)
        frames.append(env.render())
    assert np.array_equal(*frames) != differs


def test_no_render_mode():
    with pytest.warns(UserWarning, match="without a render_mode"):
        assert hunl.env().render() is None
