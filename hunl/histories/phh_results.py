"""Check the results that a PHH hand records against ours, allowing for a rake."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from hunl.histories.phh_file import PhhHand
from hunl.histories.report import ReplayReport
from hunl.histories.stakes import UNKNOWN_STACK, Amount, plain, read_amount
from hunl.histories.text import excerpt

# As a share of the pot. A larger shortfall is taken for a wrong figure, such as net winnings
# recorded where gross ones belong.
_LARGEST_RAKE = Decimal("0.2")

_Pair = Sequence[Amount]


def check_results(
    hand: PhhHand, stacks: _Pair, payoffs: _Pair, own_shares: Sequence[_Pair], report: ReplayReport
) -> None:
    """Flag each recorded result that is wrong, and add the hand's rake to `report`.

    Up to three fields record the result. Each may give the winner less than our rules do, and the
    shortfall is the rake, provided that all the fields agree on it.

    Args:
        hand: The hand, with its recorded results.
        stacks: The starting stacks, as the hand gives them.
        payoffs: Each seat's net result by our rules.
        own_shares: How much of the pot is each seat's own money, from `PhhTable.own_shares`.
        report: Where mismatches and the rake go.
    """
    stake = own_shares[0][0]  # a loser collects too, if one of several run-outs was not lost
    expected_by_field: dict[str, list[_Pair]] = {
        "_results": [payoffs],
        "finishing_stacks": [[stack + won for stack, won in zip(stacks, payoffs, strict=True)]],
        "winnings": [
            [
                0 if 0 > won == -stake else won + own
                for won, own in zip(payoffs, shares, strict=True)
            ]
            for shares in own_shares
        ],
    }
    largest = _LARGEST_RAKE * sum(own_shares[0])
    rakes: list[Amount] | None = None  # the rakes that fit every field so far, likeliest first
    for key, expected_values in expected_by_field.items():
        given = hand.fields.get(key)
        # Converters write winnings of all zeros where the site does not record them.
        if given is None or (key == "winnings" and given == [0, 0]):
            continue
        shortfalls = list(_shortfalls(given, expected_values, payoffs))
        winners = (
            right for right, won in zip(expected_values[0], payoffs, strict=True) if won >= 0
        )
        if shortfalls and UNKNOWN_STACK in winners:
            continue  # the winner's stack is unknown, so this field cannot show the rake
        fitting = [gap for gap in shortfalls if gap <= largest and (rakes is None or gap in rakes)]
        if fitting:
            rakes = fitting
        else:
            right = [*map(plain, expected_values[0])]
            less = f" less a rake of {plain(rakes[0])}" if rakes and 0 not in rakes else ""
            report.flag(hand.line_of(key), f"{key} should be {right}{less}, not {excerpt(given)}")
    if rakes and 0 not in rakes:
        report.add_rake(rakes[0])


def _shortfalls(
    given: object, expected_values: Sequence[_Pair], payoffs: _Pair
) -> Iterator[Amount]:
    """For each expected pair of amounts, by how much the recorded pair `given` falls short.

    A pair is left out if no rake can explain it: a seat got more than expected, or a loser less.
    """
    amounts = [*map(read_amount, given)] if isinstance(given, list) else []
    known = [amount for amount in amounts if amount is not None]
    if not len(known) == len(amounts) == 2:
        return
    for expected in expected_values:
        seats = zip(expected, known, payoffs, strict=True)
        gaps = [(right - recorded, won) for right, recorded, won in seats if right != recorded]
        if all(0 < gap < UNKNOWN_STACK and won >= 0 for gap, won in gaps):
            yield sum(gap for gap, _ in gaps)
