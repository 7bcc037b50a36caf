"""Actions as a person types and reads them. Amounts count the chips of the current street."""

import re
import unicodedata

from hunl.game.action_names import describe_action, describe_raises
from hunl.game.bets import street_start
from hunl.game.rules import CALL, FOLD
from hunl.game.state import State
from hunl.histories.text import excerpt

HELP = """\
f, fold             fold
c, call, k, check   call or check
600, r 600, b600    bet or raise to 600 chips on this street; also 1,500 or 1.5k
3bb, 2.5x           ... to 3 big blinds, or to 2.5 times the bet that you face
pot, half, 75%, 2/3 ... by that part of the pot; also 1.5pot
min, a, all-in      the smallest or the largest raise
why, why 2          the agent's range and strategy in the last hand, or at its second decision
q, quit             leave; the hands are saved"""

_ALL_IN = re.compile(r"a|ai|all[ -]?in|all|max|shove|jam|push")
_VERB = re.compile(r"(?:raise|bet|all-in for|r|b)\s*(?:to\s*)?")
# A comma is taken only between thousands, so that 2,5bb is asked again and not read as 25bb.
_NUMBER = r"[1-9][0-9]{0,2}(?:,[0-9]{3}){1,3}|[0-9]{1,10}(?:\.[0-9]{1,9})?|\.[0-9]{1,9}"
_AMOUNT = re.compile(rf"\$?({_NUMBER})\s*(k|bb|x|%(?: ?pot)?|p|pots?|x ?pot|chips)?")
_RATIO = re.compile(r"([0-9]{1,3})\s*[/\u2044]\s*([1-9][0-9]{0,2})\s*(?:p|pot)?")
_FRACTIONS = {"min": 0.0, "m": 0.0, "half": 0.5, "half pot": 0.5, "h": 0.5, "pot": 1.0, "p": 1.0}


def normalise_input(text: str) -> str:
    """Typed text in lower case, with single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).lstrip("\ufeff").lower().split())


def parse_action(text: str, state: State) -> int:
    """The legal action that `text` names. Otherwise a ValueError tells the player what is wrong.

    >>> state = State.from_acpc("r300c/r500", board="Ks7d2c")
    >>> [parse_action(text, state) for text in ("Call", "raise to 600", "3x", "pot")]
    [1, 900, 900, 1500]
    """
    text = normalise_input(text)
    if text in ("f", "fold"):
        return FOLD if state.can_fold else CALL
    if text in ("k", "x", "check") and state.to_call:
        raise ValueError(f"You cannot check: it is {state.to_call:,} to call.")
    if text in ("c", "call", "k", "x", "check", describe_action(state, CALL)):
        return CALL
    verb = _VERB.match(text)
    size = text[verb.end() :] if verb else text
    bounds = state.raise_range
    if _ALL_IN.fullmatch(size) and (bounds or state.stake == min(state.game.stacks)):
        return bounds[1] if bounds else CALL
    fraction, amount = _pot_fraction(size), _AMOUNT.fullmatch(size)
    if fraction is None and not amount and not (verb and not size) and not _ALL_IN.fullmatch(size):
        raise ValueError(f"{excerpt(text)} is not an action. Type ? for help.")
    if bounds is None:
        raise ValueError("You cannot raise here.")
    if fraction is not None:
        return state.raise_to(fraction)
    if not amount and bounds[0] == bounds[1]:
        return bounds[0]
    total = street_start(state) + _chips(amount, state) if amount else 0
    if not bounds[0] <= total <= bounds[1]:
        raise ValueError(f"You can {describe_raises(state, bounds)}.")
    return total


def _pot_fraction(size: str) -> float | None:
    if ratio := _RATIO.fullmatch(size):
        return int(ratio[1]) / int(ratio[2])
    amount = _AMOUNT.fullmatch(size)
    if amount and (unit := amount[2] or "").endswith(("%", "p", "pot", "pots")):
        return _number(amount) / (100 if unit[0] == "%" else 1)
    return _FRACTIONS.get(size)


def _chips(amount: re.Match[str], state: State) -> int:
    faced = max(state.spent) - street_start(state)
    units = {"k": 1000, "bb": state.game.big_blind, "x": faced}
    if amount[2] == "x" and not faced:
        raise ValueError("There is no bet to multiply: type chips, or a part of the pot.")
    if amount[2] not in units and "." in amount[1]:
        raise ValueError(f"Chips are whole. Do you mean {amount[1]}pot, or {amount[1]}bb?")
    return round(_number(amount) * units.get(amount[2], 1))


def _number(amount: re.Match[str]) -> float:
    return float(amount[1].replace(",", ""))
