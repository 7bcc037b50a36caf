import importlib
import itertools
import os
import random
import sys
import threading

import numpy as np
import pytest

import hunl
from hunl import CALL, FOLD, BotAgent, Game
from hunl.agents.adapters import bot_memory
from hunl.agents.adapters.bot_memory import memory_warning
from hunl.agents.adapters.checked import CheckedAgent
from hunl.game.evaluator import hand_rank
from hunl.runtime.forked import ForkError, call_in_fork

REMEMBERS = "bot 'mine' remembers cards from earlier calls"


@pytest.fixture(scope="module", autouse=True)
def _load_the_evaluator_once_and_not_in_each_copy():
    hand_rank((0, 1, 2, 3, 4))


def check(act, game="hunl"):
    return memory_warning(BotAgent(act), "mine", Game.preset(game))


def raise_if(condition, state):
    return state.raise_to(1) if condition and state.raise_range else CALL


def beats(state, hand, other):
    """Whether `hand` wins the showdown, or None before the last street or without `other`."""
    if len(state.board) < state.game.board_size or not other or {*other} & {*hand, *state.board}:
        return None
    return hand_rank(hand + state.board) < hand_rank(other + state.board)


def cheater_by_board():
    hands = {}

    def act(state, hand, rng):
        return raise_if(beats(state, hand, hands.setdefault(state.board, hand)), state)

    return act


def cheater_by_previous_hand():
    hands = [None]

    def act(state, hand, rng):
        if hand != hands[-1]:
            hands.append(hand)
        return raise_if(beats(state, hand, hands[-2]), state)

    return act


def cheater_who_sometimes_folds_a_loser():
    hands = {}

    def act(state, hand, rng):
        hands[state.board, state.player] = hand
        loses = beats(state, hand, hands.get((state.board, 1 - state.player))) is False
        return FOLD if loses and state.can_fold and rng.random() < 0.5 else CALL

    return act


def cheater_by_previous_call():
    hands = [(0, 1)]

    def act(state, hand, rng):
        hands.append(hand)
        return raise_if(hand > hands[-2], state)

    return act


@pytest.mark.parametrize(
    ("cheater", "game"),
    [
        (cheater_by_board, "hunl"),
        (cheater_by_board, "fhp"),
        (cheater_by_previous_hand, "hulh"),
        (cheater_who_sometimes_folds_a_loser, "hunl"),
        (cheater_by_previous_call, "hunl"),
    ],
)
def test_a_bot_that_remembers_cards_is_caught(cheater, game):
    assert check(cheater(), game).startswith(REMEMBERS)


def test_a_bot_that_uses_its_rng_a_cache_and_a_counter_passes():
    calls, sampled_strengths, lock = itertools.count(), {}, threading.Lock()

    def act(state, hand, rng):
        with lock:  # which cannot be pickled
            next(calls)
            ranks = hand[0] // 4, hand[1] // 4
            if ranks not in sampled_strengths:
                sampled_strengths[ranks] = rng.random()
        return raise_if(rng.random() < sampled_strengths[ranks], state)

    assert check(act) is None
    assert (next(calls), sampled_strengths) == (0, {})


@pytest.mark.parametrize("draw", [random.random, np.random.default_rng(0).random])
def test_a_bot_with_random_numbers_of_its_own_is_not_accused(draw):
    warning = check(lambda state, hand, rng: raise_if(hand[0] >= 48 and draw() < 0.5, state))
    assert "Either it draws random numbers of its own" in warning


def test_the_check_leaves_a_bots_module_log_and_output_alone(tmp_path, monkeypatch, capfd):
    (tmp_path / "remembering_bot.py").write_text(
        "hands, log = [], open(__file__ + '.log', 'w', buffering=1)\n"
        "def act(state, hand, rng):\n"
        "    hands.append(hand)\n"
        "    print(hand, flush=True), print(hand, file=log)\n"
        "    return int(not state.can_fold or hand >= max(hands[-6:]))\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("remembering_bot")
    del sys.modules["remembering_bot"]
    with module.log:
        assert memory_warning(CheckedAgent(BotAgent(module.act), "mine"), "mine", Game())
    assert module.hands == []
    assert (tmp_path / "remembering_bot.py.log").read_text() == capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("act", "cause"),
    [
        (lambda *_: sys.exit(), "failed at every call"),
        (lambda *_: "call", "failed at every call"),
        (lambda *_: os._exit(1), "crashed"),
    ],
)
def test_a_broken_bot_is_reported_as_unchecked(act, cause):
    assert f"checked for remembering earlier calls: a copy of it {cause}" in check(act)


def test_a_copy_that_hangs_is_given_up():
    with pytest.raises(ForkError, match="did not finish"):
        call_in_fork(threading.Event().wait, seconds=0)


def test_a_system_without_fork_says_so(monkeypatch):
    monkeypatch.delattr(os, "fork")
    assert "could not be checked" in check(lambda *_: CALL)


def test_a_slow_bot_plays_fewer_pairs(monkeypatch):
    monkeypatch.setattr(bot_memory, "_SECONDS_OF_PLAY", -1)
    calls = itertools.count()
    assert check(lambda *_: CALL if next(calls) < 50 else os._exit(1)) is None


def test_an_agent_that_is_never_shown_a_hand_is_not_checked():
    assert memory_warning(hunl.make_agent("random"), "random", Game()) is None
