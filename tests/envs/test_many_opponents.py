"""The compiled tables against Gymnasium's own loop over single environments."""

import copy
import os
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

import hunl
from hunl import CALL, FOLD, AgentError, OpponentPool, Policy, Spot
from hunl.agents.zoo.equity import EquityAgent
from hunl.envs.vector import ManyTablesEnv
from hunl.game.batch.decisions import hands_of

pytestmark = pytest.mark.filterwarnings("ignore:a masked action")

TABLES = 4
COUNTING_BOT = """
import hunl

class Bot:
    def __init__(self):
        self.calls = 0

    def act(self, state, hand, rng):
        self.calls += 1
        return state.raise_to(rng.random()) if self.calls % 3 == 0 and state.raise_range else 1
"""


def assert_same(found, expected):
    """Steps or infos. In an info, only the tables that its "_key" marks are compared."""
    if isinstance(expected, tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, dict):
        keys = {key for key in found if key[0] != "_" and found["_" + key].any()}
        assert keys == {key for key in expected if key[0] != "_"}
        for key in keys:
            marked = expected["_" + key]
            assert (found["_" + key] == marked).all()
            if isinstance(expected[key], dict):
                assert_same(found[key], expected[key])
            else:
                assert_same(*(np.array([*each[key][marked]]) for each in (found, expected)))
    else:
        np.testing.assert_array_equal(found, expected)


def play_both(seed=7, steps=30, mode=AutoresetMode.NEXT_STEP, options=None, workers=1, **arguments):
    ours = gymnasium.make_vec(
        "hunl:HUNL-v0", TABLES, autoreset_mode=mode, workers=workers, **arguments
    )
    theirs = gymnasium.make_vec(
        "hunl:HUNL-v0", TABLES, "sync", {"autoreset_mode": mode}, **arguments
    )
    assert isinstance(ours, ManyTablesEnv)
    assert_same(*(envs.reset(seed=seed, options=options) for envs in (ours, theirs)))
    rng = np.random.default_rng(0)
    for _ in range(steps):
        actions = rng.choice(6, TABLES, p=[0.1, 0.6, 0.1, 0.1, 0.05, 0.05])
        step = ours.step(actions)
        assert_same(step, theirs.step(actions))
        for name in ("public_state", "hand", "action_masks"):
            assert_same(ours.call(name), theirs.call(name))
        if mode is AutoresetMode.DISABLED and step[2].any():
            with pytest.raises(ResetNeeded, match="reset_mask"):
                ours.step(actions)
            assert_same(*(envs.reset(options={"reset_mask": step[2]}) for envs in (ours, theirs)))
    ours.close()


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("seat", ["alternate", "random"])
def test_each_autoreset_mode(mode, seat):
    play_both(mode=mode, seat=seat, opponent="equity")


def test_the_blueprint_and_reset_options():
    options = {"hands": ("AsKd", "Qh"), "board": "2c", "seat": 0}
    play_both(opponent=hunl.make_agent("blueprint"), options=options)


def test_a_list_of_seeds_and_more_hands_than_are_drawn_ahead():
    play_both([5, 0, 2**70, 5], steps=220, opponent="random", seat="random", idle_mask="call")


@pytest.mark.parametrize("workers", [1, 2])
def test_a_pure_agent_that_answers_state_by_state(workers, tmp_path):
    (tmp_path / "pure.py").write_text(
        "import hunl\n"
        "class Pure(hunl.Agent):\n"
        "    def policy(self, state):\n"
        "        return hunl.make_agent('random,bets=0.3,0.9').policy(state)\n"
    )
    play_both(opponent=f"{tmp_path / 'pure.py'}:Pure", workers=workers)


def test_each_table_has_its_own_bot(tmp_path):
    (tmp_path / "bot.py").write_text(COUNTING_BOT)
    play_both(opponent=f"{tmp_path / 'bot.py'}:Bot")


def test_a_pool_stacks_and_a_spot_together():
    pool = OpponentPool({"equity": 2, "random": 1, "random,bets=0.3": 1})
    spot = Spot("r300c/c", "Ks7d", ("QQ+, 76s", "any"))
    play_both(opponent=pool, stack_range=(400, 3000), spot=spot, mode=AutoresetMode.SAME_STEP)


def test_one_copy_of_a_pure_agent_serves_all_tables_even_if_they_render(tmp_path):
    (tmp_path / "pure.py").write_text(
        "import hunl\n"
        "def make(log):\n"
        "    print('built', file=open(log, 'a'))\n"
        "    return hunl.make_agent('always-call,version=1')\n"
    )
    for mode in (None, "ansi"):
        log = tmp_path / f"{mode}.log"
        spec = f"{tmp_path / 'pure.py'}:make,log='{log}'"
        envs = gymnasium.make_vec("hunl:HUNL-v0", 5, opponent=spec, render_mode=mode)
        envs.reset(seed=0, options={"seat": 0, "hands": ("AsKd", None)})
        assert log.read_text() == "built\n"
    assert all("AsKd" in frame for frame in envs.render())


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_a_copy_with_a_pool_plays_alike(clone):
    envs = ManyTablesEnv(6, OpponentPool(["equity", "random,bets=1"]), stack_range=(500, 900))
    envs.reset(seed=0)
    twin = clone(envs)
    for _ in range(8):
        assert_same(envs.step(np.ones(6, int)), twin.step(np.ones(6, int)))


class Caller(hunl.Agent):
    def __init__(self, answer):
        self.answer = answer

    def policy(self, state):
        return Policy((CALL,), np.ones((1326, 1)))

    def policy_for_many(self, decisions):
        return self.answer(decisions)


def constant(action, chance=1.0):
    return lambda each: (np.full((len(each), 1), action), np.full((len(each), 1), chance))


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (constant(FOLD), "with probability [01], but its policy gives [01]"),
        (constant(150), "not a distribution over legal actions"),
        (constant(CALL, 0.5), "not a distribution"),
        (constant(CALL, np.nan), "not a distribution"),
        (constant(1.0), "whole actions"),
        (lambda each: (np.ones(len(each), int),) * 2, r"the shape \(3, k\)"),
        (lambda each: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_wrong_batch_is_an_error(answer, cause):
    with pytest.raises(AgentError, match=f"'Caller' failed in policy_for_many.*{cause}"):
        ManyTablesEnv(3, Caller(answer), seat=0).reset(seed=0)


def test_a_batch_holds_no_hidden_card():
    seen = []
    envs = ManyTablesEnv(20, Caller(lambda each: seen.append(each) or constant(CALL)(each)))
    envs.reset(seed=0)
    for _ in range(5):
        envs.step(np.ones(20, int))
    assert set(np.concatenate([each.streets for each in seen])) == {0, 1, 2, 3}
    for each in seen:
        shown = (hands_of(each).cards >= 0).sum(axis=1)
        assert (shown == 2 + np.array([0, 3, 4, 5])[each.streets]).all()


def test_a_subclass_with_its_own_policy_is_not_played_by_inherited_batches():
    class Shover(EquityAgent):
        def policy(self, state):
            return Policy((state.raise_range[1],), np.ones((1326, 1)))

    envs = ManyTablesEnv(3, Shover(), seat=0)
    envs.reset(seed=0)
    assert {state.betting for state in envs.call("public_state")} == {"r20000"}


def test_a_worker_that_dies_is_an_error():
    class Quitter(hunl.Agent):
        def policy(self, state):
            os._exit(1)

    with pytest.raises(AgentError, match="a worker died while agent 'Quitter'"):
        ManyTablesEnv(2, Quitter(), seat=0, workers=2).reset(seed=0)


def test_against_a_network_agent_a_seed_fixes_the_cards_however_they_are_played():
    def first_hands(action):
        opponent = hunl.NetworkAgent(lambda _, masks: masks / masks.sum(axis=1, keepdims=True))
        envs, hands = gymnasium.make_vec("hunl:HUNL-v0", 3, opponent=opponent), {}
        envs.reset(seed=1)
        while len(hands) < 4:
            hands[tuple(sorted(envs.call("hand")[0]))] = None
            envs.step(np.full(3, action))
        return list(hands)

    released = [(6, 27), (16, 45), (3, 14), (5, 24)]
    assert first_hands(hunl.FOLD) == first_hands(hunl.CALL) == released
