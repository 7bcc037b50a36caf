"""Check the results that a PHH hand records against ours, allowing for a rake."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from hunl.game.histories.phh_file import PhhHand
from hunl.game.histories.report import ReplayReport
from hunl.game.histories.stakes import UNKNOWN_STACK, Amount, plain, read_amount
from hunl.game.histories.text import excerpt

# Of the pot. More than this is no rake but a wrong figure, such as net winnings for gross ones.
_LARGEST_RAKE = Decimal("0.2")

_Pair = Sequence[Amount]


def check_results(
    hand: PhhHand, stacks: _Pair, payoffs: _Pair, own_shares: Sequence[_Pair], report: ReplayReport
) -> None:
    """Flag each recorded result that is wrong, and add the hand's rake to `report`.

    Args:
        stacks: The starting stacks, as the hand gives them.
        payoffs: Each seat's net result by our rules.
        own_shares: As `Table.own_shares` gives them.
    """
    readings: dict[str, list[_Pair]] = {
        "_results": [payoffs],
        "finishing_stacks": [[stack + won for stack, won in zip(stacks, payoffs, strict=True)]],
        "winnings": [
            [won + own if won >= 0 else 0 for won, own in zip(payoffs, shares, strict=True)]
            for shares in own_shares
        ],
    }
    largest = _LARGEST_RAKE * sum(own_shares[0])
    rakes: list[Amount] | None = None  # those that fit every field so far, the likeliest first
    for key, right_values in readings.items():
        given = hand.fields.get(key)
        # Converters write winnings of all zeros where the site does not record them.
        if given is None or (key == "winnings" and given == [0, 0]):
            continue
        shortfalls = list(_shortfalls(given, right_values, payoffs))
        winners = (right for right, won in zip(right_values[0], payoffs, strict=True) if won >= 0)
        if shortfalls and UNKNOWN_STACK in winners:
            continue  # the field is right, but says nothing of the rake
        fitting = [gap for gap in shortfalls if gap <= largest and (rakes is None or gap in rakes)]
        if fitting:
            rakes = fitting
        else:
            right = [*map(plain, right_values[0])]
            less = f" less a rake of {plain(rakes[0])}" if rakes and 0 not in rakes else ""
            report.flag(hand.line_of(key), f"{key} should be {right}{less}, not {excerpt(given)}")
    if rakes and 0 not in rakes:
        report.add_rake(rakes[0])


def _shortfalls(given: object, right_values: Sequence[_Pair], payoffs: _Pair) -> Iterator[Amount]:
    """By how much `given` falls short of each right value, if only winners get less."""
    amounts = [*map(read_amount, given)] if isinstance(given, list) else []
    known = [amount for amount in amounts if amount is not None]
    if not len(known) == len(amounts) == 2:
        return
    for right_value in right_values:
        seats = zip(right_value, known, payoffs, strict=True)
        gaps = [(right - recorded, won) for right, recorded, won in seats if right != recorded]
        if all(0 < gap < UNKNOWN_STACK and won >= 0 for gap, won in gaps):
            yield sum(gap for gap, _ in gaps)
