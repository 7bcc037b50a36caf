"""Heads-up hold'em hands in the Poker Hand History format (phh.readthedocs.io)."""

from collections.abc import Iterable
from typing import Any

from hunl.game.rules import MAX_CHIPS
from hunl.histories.phh_file import PhhHand, split_hands
from hunl.histories.phh_results import check_results
from hunl.histories.phh_table import SEATS, PhhTable, read_bet
from hunl.histories.report import UNDECIDED, OnHand, ReplayReport
from hunl.histories.stakes import (
    UNKNOWN_STACK,
    Amount,
    Overrides,
    Stakes,
    UnplayableError,
    read_amount,
    scale_of,
)
from hunl.histories.text import Line, excerpt

_LIMIT_RAISES = (4, 4, 4, 4)  # PHH does not record a cap on raises, so PokerKit's is used


def replay_phh(
    lines: Iterable[Line], overrides: Overrides, report: ReplayReport, on_hand: OnHand
) -> None:
    """Replay each hand into `report`. Raises ValueError if the lines are not TOML."""
    for hand in split_hands(lines):
        try:
            _replay_hand(hand, overrides, report, on_hand)
        except UnplayableError as error:
            report.skip_unplayable(error)
    if not report.hands and not report.skipped:
        raise ValueError("the file holds no hands")


def _replay_hand(
    hand: PhhHand, overrides: Overrides, report: ReplayReport, on_hand: OnHand
) -> None:
    named = _stakes(hand)
    stakes = named if overrides.game is None else Stakes.of(overrides.game)
    if overrides.stacks is not None:
        stakes = stakes._replace(stacks=overrides.stacks(stakes.blinds[0]))
    names, actions = _names(hand), _field(hand, "actions")
    if not _is_list_of(actions, str):
        raise _unplayable(hand, "actions", "must be a list of strings")
    action_words = [action.partition("#")[0].split() for action in actions]
    table = _table(hand, stakes, action_words)
    index = None
    try:
        for index, words in enumerate(action_words):  # noqa: B007
            table.play(words)
        index = None
        payoffs = table.payoffs()
    except ValueError as error:
        report.count(stakes)
        message = error if index is None else f"{excerpt(actions[index])}: {error}"
        report.flag(hand.line_of("actions", index), message)
        return
    if on_hand:
        on_hand(table.played(report.hands + report.skipped, names, payoffs, stakes))
    if payoffs is None:
        report.skip(hand.line_of("actions"), UNDECIDED)
        return
    report.count(stakes)
    report.pay(names, payoffs)
    if table.is_in_whole_chips(payoffs[0]):  # sites differ on who gets an odd chip
        check_results(hand, named.stacks, payoffs, table.own_shares(), report)


def _table(hand: PhhHand, stakes: Stakes, action_words: list[list[str]]) -> PhhTable:
    """Set up a table on which to play the hand.

    `State` counts whole chips, so a chip is the smallest decimal place in the hand, such as a cent.
    """
    bets = [read_bet(words[-1]) for words in action_words if words[1:2] == ["cbr"]]
    scale = scale_of([*stakes.amounts, *bets])
    if max(stakes.amounts) * scale > MAX_CHIPS:
        cause = f"an amount is over the limit of {MAX_CHIPS:,} times the hand's smallest unit"
        raise UnplayableError(cause, hand.line_of("starting_stacks"))
    return PhhTable(stakes.in_chips(scale), scale)


def _stakes(hand: PhhHand) -> Stakes:
    if hand.user_defined:
        cause = "the table's name starts with an underscore, which marks a user's own data"
        raise UnplayableError(cause, hand.first_line)
    variant = _field(hand, "variant")
    if variant not in ("NT", "FT"):
        raise _unplayable(hand, "variant", "must be 'NT' or 'FT', as we play only Texas hold'em")
    key = "starting_stacks"
    stacks = tuple(_amount(hand, key, stack) for stack in _pair(hand, key))
    if _pair(hand, "antes") != [0, 0]:
        raise _unplayable(hand, "antes", "must be 0, as we play without antes")
    key = "blinds_or_straddles"
    small, big = (_amount(hand, key, blind) for blind in _pair(hand, key))
    if big < small or not big:
        raise _unplayable(hand, key, "must be the small and then the big blind")
    if variant == "FT":
        early, late = (_amount(hand, key, _field(hand, key)) for key in ("small_bet", "big_bet"))
        return Stakes(stacks, (big, small), 4, (early, early, late, late), _LIMIT_RAISES)
    if _amount(hand, "min_bet", _field(hand, "min_bet")) != big:
        raise _unplayable(hand, "min_bet", "must be the big blind under our rules")
    return Stakes(stacks, (big, small))


def _names(hand: PhhHand) -> list[str]:
    names = _pair(hand, "players") if "players" in hand.fields else list(SEATS)
    if not _is_list_of(names, str):
        raise _unplayable(hand, "players", "must be strings")
    return [name or seat for name, seat in zip(names, SEATS, strict=True)]


def _field(hand: PhhHand, key: str) -> Any:
    if key not in hand.fields:
        raise UnplayableError(f"the hand has no {key} field", hand.first_line)
    return hand.fields[key]


def _pair(hand: PhhHand, key: str) -> list[Any]:
    values = _field(hand, key)
    if not isinstance(values, list) or len(values) != 2:
        raise _unplayable(hand, key, "must list two players, as we play only heads-up")
    return values


def _amount(hand: PhhHand, key: str, value: object) -> Amount:
    """An amount of the field `key`. Only a blind may be 0, and only a stack `inf` (unknown)."""
    amount = read_amount(value)
    if amount == UNKNOWN_STACK and key == "starting_stacks":
        return UNKNOWN_STACK
    if amount == 0 and key == "blinds_or_straddles":
        return 0
    if amount is None or not 0 < amount <= MAX_CHIPS:
        raise _unplayable(hand, key, f"must be numbers above 0 and up to {MAX_CHIPS:,}")
    return amount


def _is_list_of(values: object, kind: type) -> bool:
    return isinstance(values, list) and all(isinstance(value, kind) for value in values)


def _unplayable(hand: PhhHand, key: str, rule: str) -> UnplayableError:
    detail = f"; it is {excerpt(hand.fields[key])}"
    return UnplayableError(f"{key} {rule}", hand.line_of(key), detail)
