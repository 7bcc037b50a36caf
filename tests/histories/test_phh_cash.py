"""PHH hands as cash games have them: cents, short stacks, a rake, and hands that we skip."""

import tracemalloc
from decimal import Decimal

import numpy as np
import pokerkit
import pytest

from hunl import Game, replay
from hunl.game.deal import Deal
from tests.game.random_play import deal_in_pokerkit, pokerkit_game
from tests.histories.samples import PHH, PHHS, changed, phh_hand

DEALT = ["d dh p1 AsAd", "d dh p2 KsKd"]
UNKNOWN = ["d dh p1 ????", "d dh p2 ????"]
CHECKS = ["p1 cc", "p2 cc"]
TO_THE_RIVER = [
    "p2 cbr 50",
    "p1 cc",
    "d db 2c3d9h",
    *CHECKS,
    "d db Ts",
    *CHECKS,
    "d db 5s",
    *CHECKS,
]
STEAL = [*UNKNOWN, "p2 cbr 30", "p1 f"]


def numbered(*hands):
    return "".join(f"[{number}]\n{hand}" for number, hand in enumerate(hands, 1))


def play_in_pokerkit(peer, rng):
    """Random legal actions. A raise is never so small that the two sets of rules differ."""
    deal = Deal.draw(rng)
    deal_in_pokerkit(peer, deal)
    while peer.status:
        choice = rng.integers(5)
        if choice == 0 and peer.checking_or_calling_amount:
            peer.fold()
        elif choice < 3 and peer.can_complete_bet_or_raise_to():
            most = peer.max_completion_betting_or_raising_to_amount
            peer.complete_bet_or_raise_to(min(2 * max(peer.bets) + Decimal("0.51"), most))
        else:
            peer.check_or_call()
        deal_in_pokerkit(peer, deal)


@pytest.mark.parametrize("cents", [(5, 24, 25, 26, 49, 50, 51, 99, 300), (77, 1234, 5025, 6150)])
def test_cents_and_stacks_below_the_blinds_pay_as_in_pokerkit(saved, cents):
    rng, histories, total = np.random.default_rng(0), [], 0
    automations, blinds = pokerkit_game(Game()).automations, (Decimal("0.25"), Decimal("0.5"))
    rules = pokerkit.NoLimitTexasHoldem(automations, True, 0, blinds, blinds[1])
    for _ in range(120):
        peer = rules([Decimal(int(stack)) / 100 for stack in rng.choice(cents, 2)], 2)
        play_in_pokerkit(peer, rng)
        total += peer.payoffs[0]
        fields = {"finishing_stacks": peer.stacks}
        histories.append(pokerkit.HandHistory.from_game_state(rules, peer, **fields))
    report = replay(saved(pokerkit.HandHistory.dumps_all(histories)))
    assert (report.hands, report.mismatches, report.rake) == (120, [], 0)
    assert report.players == {"p1": float(total), "p2": -float(total)}


def test_cents_add_up_without_rounding_error(saved):
    hand = phh_hand(STEAL, blinds_or_straddles=[0.05, 0.1], min_bet=0.1)
    assert replay(saved(numbered(*[hand] * 3))).players["bob"] == 0.3
    assert repr(replay(saved(numbered(*[hand] * 10))).players["bob"]) == "1"


@pytest.mark.parametrize("bet", ["32.50", "32.500000000000004"])
def test_only_a_bet_has_cents(saved, bet):
    actions = [*UNKNOWN, f"p2 cbr {bet}", "p1 cbr 100", "p2 f"]
    hand = phh_hand(actions, starting_stacks="[inf, inf]")
    assert replay(saved(hand)).players == {"ann": 32.5, "bob": -32.5}


def test_overrides_and_messages_are_in_the_files_units(saved):
    path = saved(phh_hand([*UNKNOWN, "p2 cbr 30.5", "p1 f"]))
    assert replay(path, Game(31, (10, 5))).players["bob"] == 10
    assert "range on this street is 20 to 30" in replay(path, stacks=30).mismatches[0].message


@pytest.mark.parametrize(("stack", "call"), [(7, ["p2 cc"]), (3, []), (3, ["p2 cc"])])
def test_a_big_blind_that_is_all_in_for_less(saved, stack, call):
    hand = phh_hand([*DEALT, *call, "d db 2c3d9hTs5s"], starting_stacks=[stack, 500])
    assert replay(saved(hand)).players == {"ann": stack, "bob": -stack}


@pytest.mark.parametrize(
    ("results", "rake"),
    [
        ({"winnings": [95.25, 0]}, 4.75),
        ({"winnings": [80, 0]}, 20),  # a fifth of the pot, which is the most
        ({"winnings": [0, 0]}, 0),
        ({"finishing_stacks": [1047, 950]}, 3),
        ({"_results": [47, -50], "finishing_stacks": [1047, 950], "winnings": [97, 0]}, 3),
        (
            {
                "starting_stacks": "[inf, 900]",
                "finishing_stacks": "[inf, 850]",
                "winnings": [97, 0],
            },
            3,
        ),
    ],
)
def test_a_rake_is_reported_and_the_totals_come_before_it(saved, results, rake):
    report = replay(saved(phh_hand([*DEALT, *TO_THE_RIVER], **results)))
    assert (report.mismatches, report.players) == ([], {"ann": 50, "bob": -50})
    assert report.rake == rake


def test_a_split_pot_is_raked_too(saved):
    hand = phh_hand([*UNKNOWN, *TO_THE_RIVER, "p1 sm AsKd", "p2 sm AdKs"], winnings=[48, 47])
    report = replay(saved(hand))
    assert (report.mismatches, report.rake) == ([], 5)


@pytest.mark.parametrize(
    ("results", "message"),
    [
        ({"winnings": [101, 0]}, "winnings should be [100, 0], not [101, 0]"),
        ({"winnings": [79, 0]}, "winnings should be [100, 0], not [79, 0]"),
        ({"winnings": [50, 0]}, "winnings should be [100, 0], not [50, 0]"),
        ({"winnings": [90, 3]}, "winnings should be [100, 0], not [90, 3]"),
        ({"_results": [50, -53]}, "_results should be [50, -50], not [50, -53]"),
        (
            {"_results": [47, -50], "winnings": [95, 0]},
            "winnings should be [100, 0] less a rake of 3, not [95, 0]",
        ),
    ],
)
def test_a_rake_does_not_excuse_a_wrong_result(saved, results, message):
    (mismatch,) = replay(saved(phh_hand([*DEALT, *TO_THE_RIVER], **results))).mismatches
    assert mismatch.message == message


@pytest.mark.parametrize(
    "shown",
    [
        ["p1 sm ????", "p2 sm ????"],
        ["p1 sm Ah??", "p2 sm ????"],
        ["p1 sm Ah??", "p2 sm Td??"],
        ["p1 sm -", "p2 sm -"],
        ["p2 sm AhAd"],
        [],
    ],
)
def test_a_showdown_of_unknown_cards_is_skipped(saved, shown):
    report = replay(saved(phh_hand([*UNKNOWN, *TO_THE_RIVER, *shown])))
    assert (report.hands, report.mismatches, report.players) == (0, [], {})
    assert report.skips == {"the showdown is undecided, as its cards are unknown": (6, 1)}


def test_a_hidden_hand_does_not_split_with_one_that_plays_the_board(saved):
    actions = [*UNKNOWN, "p2 cbr 1000", "p1 cc", "d db 9c8d7h6s5s", "p1 sm 2c2d", "p2 sm ????"]
    assert replay(saved(phh_hand(actions))).players == {}


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("'NT'", "'PO'", 2, "variant must be 'NT' or 'FT'"),
        ("[20000, 20000]", "[200, 200, 200]", 6, "only heads-up"),
        ("[20000, 20000]", "[20000, 1e99]", 6, "up to 2,147,483,647"),
        ("[20000, 20000]", "[20000, nan]", 6, "must be numbers"),
        ("[20000, 20000]", "[0, 20000]", 6, "above 0"),
        ("[20000, 20000]", "[0.01, 30000000]", 6, "times the hand's smallest unit"),
        ("[0, 0]", "[0, 25]", 3, "without antes"),
        ("[50, 100]", "[100, 50]", 4, "the small and then the big blind"),
        ("min_bet = 100", "min_bet = 50", 5, "min_bet must be the big blind"),
        ("min_bet = 100", "", 1, "the hand has no min_bet"),
        ("['ann', 'bob']", "[1, 2]", 7, "players must be strings"),
        ("'p1 f'", "7", 8, "actions must be a list of strings"),
        ("[1]", "[_1]", 1, "starts with an underscore"),
    ],
)
def test_a_hand_that_we_cannot_play_is_skipped_or_alone_is_refused(saved, old, new, line, cause):
    report = replay(saved(changed(PHHS, old, new)))
    assert (report.hands, report.mismatches, report.players) == (1, [], {"ann": 10, "bob": -10})
    ((given, skip),) = report.skips.items()
    assert cause in given
    assert skip == (line, 1)
    with pytest.raises(ValueError, match=f"line {line}: .*{cause}"):
        replay(saved(changed("[1]\n" + PHH, old, new)))


def test_hands_with_one_cause_share_one_entry(saved):
    tables = [phh_hand(STEAL, starting_stacks=[100 * size] * size) for size in (2, 3, 6, 2, 9)]
    report = replay(saved(numbered(*tables)))
    assert (report.hands, report.skipped, len(report.skips)) == (2, 3, 1)
    assert report.players["bob"] == 20


@pytest.mark.parametrize(
    "headers",
    [
        ("[1]", "[1.5]"),
        ("[1.1]", "[ 1 . 'a b' ]"),
        ("[[hands]]", "[[hands]]"),
        ("", "[day.2]"),
        ("[1]", '["say \\"2\\""]'),
    ],
)
def test_no_form_of_header_hides_a_hand(saved, headers):
    report = replay(saved("".join(f"{header}\n{phh_hand(STEAL)}" for header in headers)))
    assert (report.hands, report.players["bob"], report.skipped) == (2, 20, 0)


def test_hands_may_be_inline_tables(saved):
    inline = "{" + ", ".join(phh_hand(STEAL).splitlines()) + "}"
    assert replay(saved(f"[1]\n{phh_hand(STEAL)}again = [{inline}, {inline}]")).hands == 3


def test_a_file_with_only_notes_is_refused(saved):
    with pytest.raises(ValueError, match="holds no hands"):
        replay(saved("[_notes]\nx = 1"))


@pytest.mark.parametrize("part", ["a", "'.'", " a "])
@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{{} = 1}}"])
def test_a_key_of_very_many_parts_is_refused_before_it_is_parsed(saved, part, form):
    path = saved(PHH + form.format(".".join([part] * 3000)))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="500 dots on a line"):
            replay(path)
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


def test_short_keys_cannot_be_nested_without_end(saved):
    with pytest.raises(ValueError, match="line 1: not TOML"):
        replay(saved("variant = " + ("[\n{" + "a." * 20 + "a = ") * 100 + "1" + "}]" * 100))


def test_dots_in_text_are_not_keys(saved):
    dots = "a." * 100
    assert replay(saved(f"{PHH}url = '{dots}' # {dots}\n_times = {[0.5] * 100}")).hands == 1
