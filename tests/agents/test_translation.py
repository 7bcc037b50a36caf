import numpy as np
import pytest

import hunl
from hunl.agents.translation import Translating, hard, pseudo_harmonic
from hunl.game.bets import Menu


class Table:
    """Every hand plays by `lines`, or else calls."""

    def __init__(self, lines):
        self.lines = lines

    def start(self, game):
        return hunl.State()

    def actions(self, state):
        return Menu.parse("0.5,1").actions(state)

    def policy(self, state):
        chances = self.lines.get(state.betting, {hunl.CALL: 1})
        return hunl.Policy(tuple(chances), np.tile(list(chances.values()), (1326, 1)))


def play(lines, betting, board="", translation="pseudo-harmonic", game=None):
    state = hunl.State.from_acpc(betting, board, game)
    actions, probs = Translating(Table(lines), translation).policy(state)
    return dict(zip(actions, probs[0], strict=True))


def test_the_mappings():
    assert [pseudo_harmonic(bet, 0.5, 1) for bet in (0.5, 0.75, 1)] == pytest.approx([1, 3 / 7, 0])
    assert [hard(bet, 0.5, 1) for bet in (0.70, 0.71)] == [1, 0]
    assert hard(0.01, 0, 0.5) == 0


def test_a_bet_between_two_gets_a_mixture_of_their_answers():
    lines = {"r200": {600: 1}, "r300": {hunl.FOLD: 1}}
    assert play(lines, "r250") == pytest.approx({hunl.FOLD: 4 / 7, 750: 3 / 7})
    assert play(lines, "r250", translation="hard") == {hunl.FOLD: 1}


def test_its_own_action_tells_which_translation_it_drew():
    lines = {"r300": {hunl.FOLD: 0.75, hunl.CALL: 0.25}, "r300c/": {900: 1}}
    # It called with 3/7 × 1 after the small bet, and with 4/7 × 1/4 after the large one.
    assert play(lines, "r250c/", "Ks7d2c") == pytest.approx({hunl.CALL: 3 / 4, 750: 1 / 4})


def test_an_action_that_it_never_takes_tells_nothing_about_the_translation():
    never_calls = {hunl.FOLD: 1, hunl.CALL: 0}
    lines = {"r200": never_calls, "r300": never_calls, "r300c/": {900: 1}}
    assert play(lines, "r250c/", "Ks7d2c") == pytest.approx({hunl.CALL: 3 / 7, 750: 4 / 7})


def test_a_tiny_bet_that_it_takes_for_a_check_is_called():
    lines = {"r300c/cr600": {hunl.FOLD: 1}}
    as_check = pseudo_harmonic(1 / 6, 0, 0.5)
    expected = {hunl.FOLD: 1 - as_check, hunl.CALL: as_check}
    assert play(lines, "r300c/cr400", "Ks7d2c") == pytest.approx(expected)


def test_other_blinds_scale_its_bets():
    assert play({"r300": {900: 1}}, "r6", game=hunl.Game(400, (2, 1))) == {18: 1}


def test_full_cards_answers_a_small_bet_as_it_would_a_pot_sized_one():
    agent = hunl.make_agent("full-cards,iterations=6")
    small, pot = (agent.policy(hunl.State.from_acpc(betting)) for betting in ("r200", "r300"))
    assert (small.actions, pot.actions) == ((0, 1, 600, 20000), (0, 1, 900, 20000))
    assert small.probs == pytest.approx(pot.probs)
