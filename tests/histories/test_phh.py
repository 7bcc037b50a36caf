import re
from itertools import islice

import numpy as np
import pokerkit
import pytest

from hunl import Game, State, format_cards
from hunl.game.deal import Deal
from hunl.histories.replay import replay
from hunl.histories.report import ReplayReport
from tests.game.random_play import act_in_pokerkit, deal_in_pokerkit, pokerkit_game, random_action
from tests.histories.samples import PHH, PHHS, changed

KNOWN = ["d dh p1 AsAd", "d dh p2 KsKd"]
UNKNOWN = ["d dh p1 ????", "d dh p2 ????"]
CHECKS = ["p1 cc", "p2 cc"]
TO_THE_RIVER = ["p2 cc", "p1 cc", "d db 2c3d9h", *CHECKS, "d db Ts", *CHECKS, "d db 5s", *CHECKS]


def with_actions(actions, more=""):
    return f"{PHH[: PHH.index('players')]}actions = {actions}\n{more}"


@pytest.mark.parametrize("compressed", [True, False])
@pytest.mark.parametrize(
    "game",
    [
        Game(),
        Game((1000, 350)),
        Game((130, 900)),
        Game((100, 900)),
        Game((900, 80)),
        Game((900, 50)),
        Game((450, 900), raise_sizes=(100, 100, 200, 200), max_raises=(4, 4, 4, 4)),
        Game(9000, (10, 5), raise_sizes=(10, 10, 20, 20), max_raises=(4, 4, 4, 4)),
    ],
)
def test_files_that_pokerkit_writes_give_its_payoffs(saved, game, compressed):
    rng, rules, histories, total = np.random.default_rng(0), pokerkit_game(game), [], 0
    for _ in range(30):
        deal, state, peer = Deal.draw(rng), State(game), rules(game.stacks, 2)
        deal_in_pokerkit(peer, deal)
        while peer.status:
            action = random_action(state, rng)
            act_in_pokerkit(peer, action)
            deal_in_pokerkit(peer, deal)
            state = deal.reveal(state.apply(action))
        total += peer.payoffs[0]
        fields = {"finishing_stacks": peer.stacks, "_results": peer.payoffs}
        histories.append(pokerkit.HandHistory.from_game_state(rules, peer, compressed, **fields))
    text = pokerkit.HandHistory.dumps_all(histories)
    assert replay(saved(text)) == ReplayReport(30, [], {"p1": total, "p2": -total})


@pytest.mark.parametrize(
    ("actions", "won"),
    [
        ([*KNOWN, *TO_THE_RIVER, "p1 sm -", "p2 sm KsKd"], 100),
        ([*KNOWN, *TO_THE_RIVER, "p1 sm"], -100),
        ([*KNOWN, *TO_THE_RIVER, "p1 sm ????", "p2 sm -"], -100),
        ([*UNKNOWN, *TO_THE_RIVER, "p1 sm 7c4d", "p2 sm"], 100),
        ([*UNKNOWN, *TO_THE_RIVER, "p1 sm 7c8d", "p2 sm 7d8c"], 0),
        ([*UNKNOWN, *TO_THE_RIVER, "p1 sm ??Td", "p2 sm Ks7d"], 100),
        ([*UNKNOWN, "p2 cbr 300 # it's a bluff", "", " # he's thinking", "p1  f"], -100),
        ([*KNOWN, "p2 cbr 300.0", "p1 f", "p2 sm KsKd"], -100),
        ([*UNKNOWN, "p2 cc", "p1 f"], -100),
        ([*KNOWN, "p2 cbr 300", "p1 cc", "d db 2c3d9h", "p1 cc", "p2 f"], 300),
        (
            [*UNKNOWN, "p2 cc", "p1 cc", "d db ??????", *CHECKS, "d db 2c", "p1 cbr 100", "p2 f"],
            100,
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:There is no reason for this player to fold")
def test_mucks_unknown_cards_and_commentary_as_in_pokerkit(saved, actions, won):
    text = with_actions(actions)
    assert list(pokerkit.HandHistory.loads(text))[-1].payoffs == [won, -won]
    assert replay(saved(text)) == ReplayReport(1, [], {"p1": won, "p2": -won})


@pytest.mark.parametrize(
    ("actions", "won"),
    [
        ([*KNOWN, *TO_THE_RIVER], 100),
        ([*KNOWN, *TO_THE_RIVER, "p1 sm", "p2 sm"], -100),
        ([*KNOWN, "p2 cbr 20000", "p1 cc", "p2 sm"], 20000),
        ([*KNOWN, "p2 cbr 20000", "p1 cc", "d db Kc", "d db 2c 3d", "d db 9h", "d db 10h"], -20000),
    ],
)
def test_showdowns_that_are_written_loosely(saved, actions, won):
    assert replay(saved(with_actions(actions))) == ReplayReport(1, [], {"p1": won, "p2": -won})


@pytest.mark.parametrize("runs", [2, 3])
@pytest.mark.parametrize("checks", [0, 2, 4])
def test_several_run_outs_pay_as_in_pokerkit(saved, runs, checks):
    rng, histories, total = np.random.default_rng(0), [], 0
    steps = set(pokerkit_game(Game()).automations) - {pokerkit.Automation.RUNOUT_COUNT_SELECTION}
    rules = pokerkit.NoLimitTexasHoldem(steps, True, 0, (1, 2), 2, mode=pokerkit.Mode.CASH_GAME)
    for _ in range(10):
        peer, deck = rules((60, 60), 2), iter(rng.permutation(52).tolist())
        actions = iter([1] * checks + [60 - 2 * bool(checks), 1])
        while peer.status:
            if peer.can_deal_hole():
                peer.deal_hole(format_cards([next(deck)]))
            elif peer.can_select_runout_count():
                peer.select_runout_count(runs)
            elif peer.can_burn_card("??"):
                peer.burn_card("??")
                peer.deal_board(format_cards([*islice(deck, peer.board_dealing_count)]))
            elif (amount := next(actions)) == 1:
                peer.check_or_call()
            else:
                peer.complete_bet_or_raise_to(amount)
        total += peer.payoffs[0]
        winnings = [60 + won for won in peer.payoffs]
        histories.append(pokerkit.HandHistory.from_game_state(rules, peer, winnings=winnings))
    text = pokerkit.HandHistory.dumps_all(histories)
    assert replay(saved(text)) == ReplayReport(10, [], {"p1": total, "p2": -total})


def test_a_showdown_needs_whole_run_outs_of_known_cards(saved):
    all_in = [*KNOWN, "p2 cbr 20000", "p1 cc"]
    assert replay(saved(with_actions([*all_in, "d db 2c3d9h", "d db ??", "d db 5s"]))).skipped == 1
    (mismatch,) = replay(saved(with_actions([*all_in, "d db 2c3d9hTs5s", "d db 4c"]))).mismatches
    assert "each run-out has 5 cards" in mismatch.message


@pytest.mark.parametrize(
    ("field", "right"),
    [
        ("finishing_stacks = [19700.0, 20300]", True),
        ("finishing_stacks = [19710, 20290]", False),
        ("finishing_stacks = 'x'", False),
        ("winnings = [0, 600]", True),
        ("winnings = [0, 900]", True),
        ("winnings = [0, 300]", False),
        ("winnings = [600, 0]", False),
    ],
)
def test_recorded_results_are_checked(saved, field, right):
    report = replay(saved(PHH + field))
    assert [line for line, _ in report.mismatches] == ([] if right else [19])


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("p2 cbr 300", "p2 cbr 199", 11, "range on this street is 200 to 20000"),
        ("'p2 cbr 300',\n  'p1 f'", "'p2 cbr 99'", 16, "range on this street is 100 to 19700"),
        ("p2 cbr 300", "p2 cbr 2,50", 11, "a number such as"),
        ("p2 cbr 300", "p2 cbr 1", 11, "above the last bet"),
        ("p2 cbr 300", "p1 cbr 300", 11, "p2's turn"),
        ("p2 cbr 300", "p3 cc", 11, "not an action"),
        ("p2 cbr 300", "p2 sm", 11, "betting is not over"),
        ("p2 cbr 300", "d db 2c3c4c", 11, "0 cards are due"),
        ("d dh p2 4h5d", "", 11, "have not been dealt"),
        ("4h5d", "4h5d6d", 10, "two cards"),
        ("4h5d", "4h2s", 10, "2s appears twice"),
        ("4h5d", "4h5x", 10, "not a card"),
        ("5s8cAd", "5s8cTd", 14, "Td appears twice"),
        ("'p1 cc',\n  'p2 cbr", "'p1 f',\n  'p2 cbr", 16, "the betting is over"),
        ("5s8cAd", "5s8c", 15, "board cards are due"),
        ("'p1 f'", "'p1 f', \"p2 cc\"", 17, "the betting is over"),
        ("'p1 f'", "'p1 f',\n'''p2 sm AsAh'''", 18, "was dealt 4h5d"),
        ("'p1 f'", "'p1 cc'", 8, "before the hand has ended"),
        ("[-300, 300]", "[-600, 600]", 19, r"_results should be \[-300, 300\], not \[-600, 600\]"),
    ],
)
def test_one_fault_is_one_mismatch_on_its_line(saved, old, new, line, cause):
    report = replay(saved(changed(PHHS, old, new)))
    (mismatch,) = report.mismatches
    assert mismatch.line == line
    assert re.search(cause, mismatch.message)
    assert (report.hands, report.players["ann"]) == (2, -290 if "_results" in cause else 10)


def test_lines_count_from_the_start_of_the_file(saved):
    text = "# one\n\n" + changed(PHHS, "[990,", "[999,")
    assert [line for line, _ in replay(saved(text)).mismatches] == [len(text.splitlines())]


@pytest.mark.parametrize(
    "extra",
    ["event = '''\n[3]\n'''", "_seen = [\n[3]\n]", "[_notes]\nx = 1", "[2._notes]\nx = 1"],
)
def test_other_brackets_start_no_hand(saved, extra):
    assert replay(saved(PHHS + extra)) == ReplayReport(2, [], {"ann": -290, "bob": 290})


def test_an_explicit_game_wins(saved):
    text = with_actions([*KNOWN, "p2 cc", "p1 cc", "d db 2c3d9h", *CHECKS])
    assert len(replay(saved(text)).mismatches) == 1
    assert replay(saved(text), Game.preset("nlfh")) == ReplayReport(1, [], {"p1": 100, "p2": -100})


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("big_bet = 20", "big_bet = twenty", "line 26: not TOML"),
        ("'p1 f'", "[" * 5000, "not TOML"),
        ("'p1 f'", "'',\n" * 1000, "line 1: the hand is longer than the limit"),
    ],
    ids=range(3),
)
def test_refusals_name_the_line_and_the_cause(saved, old, new, cause):
    with pytest.raises(ValueError, match=cause):
        replay(saved(changed(PHHS, old, new)))
