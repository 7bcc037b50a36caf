"""The usual notation for ranges, and the 13 × 13 grid of starting hands."""

import re
from collections.abc import Iterator

import numpy as np

from hunl.game.cards import HANDS, NUM_HANDS, RANKS, format_cards, hand_index, plain_cards
from hunl.runtime.arrays import Bools, Floats, Ints, frozen

_HIGH, _LOW = (HANDS // 4).T
_SUITED = HANDS[:, 0] % 4 == HANDS[:, 1] % 4

GRID_CELLS: Ints = frozen(np.where(_SUITED, 168 - 13 * _HIGH - _LOW, 168 - 13 * _LOW - _HIGH))
"""Each hand's cell, row by row from AA, with the suited hands above the diagonal."""

GRID_HANDS: Ints = frozen(np.unique(GRID_CELLS, return_index=True)[1])
"""One hand of each cell."""

GRID_NAMES = tuple(
    RANKS[max(row, column)] + RANKS[min(row, column)] + ("", "s", "o")[int(np.sign(row - column))]
    for row in range(12, -1, -1)
    for column in range(12, -1, -1)
)

_CLASS = rf"([{RANKS}])([{RANKS}])([SO]?)"
_CLASSES = re.compile(rf"{_CLASS}(?:(\+)|-{_CLASS})?")
_ANY_KICKER = re.compile(rf"([{RANKS}])X([SO]?)(\+?)")
_COMBO = rf"(?:[{RANKS}][CDHS]){{2}}"
_COMBOS = re.compile(rf"({_COMBO})(?:(\+)|-({_COMBO}))?")
_TAG = re.compile(r"\[(/?)([^][]{0,20})\]")
_WEIGHT = re.compile(r"((?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e-?[0-9]+)?)(%?)", re.IGNORECASE)
_MOST_NAMED = 24
# Word processors turn a hyphen into a dash.
_PUNCTUATION = str.maketrans("–−\u2011\u2014;\ufeff\u200b", "----   ")


def parse_range(text: str) -> Floats:
    """Read a range such as "QQ+, AKs" as a weight for each of the 1,326 hands.

    Entries are separated by commas, semicolons or spaces: `any`, `QQ`, `AKs`, `AKo`, `AK` (both),
    `22+`, `A2s+` (the kicker rises), `98s+` (connectors rise together), `Kx` and `Qxs+` (any lower
    kicker, and the high card rises), `QQ-88`, `A5s-A2s`, `T9s-65s`, and in given suits `AhKh`,
    `8s8h+` and `AhAs-QhQs`. Each may end in a weight from 0 to 1, as in `AKo:0.5`, `AKo:50%` or
    `AKo@50`, and `[50]AKo,KQs[/50]` gives several a percentage.

    A later entry may give another weight to a part of an earlier one, as in `QQ+,AA:0.5`. Poker
    programs disagree on any other clash of weights, which is refused.

    Args:
        text: The range, in this notation.

    Returns:
        A weight from 0 to 1 for each hand, in the order of `HANDS`. They are not normalised.

    Raises:
        ValueError: If an entry cannot be read, two weights clash, or the range is empty.

    >>> parse_range("QQ+, A5s-A2s, AKo:0.5, KhQh").sum().item()
    41.0
    """
    spaced = " ".join(text.translate(_PUNCTUATION).split())
    joined = re.sub(r" ?([:@-]) ?| (?=[+%])", r"\1", spaced)
    # Refuse a decimal comma. "AA:0,75" would otherwise be read as two entries, "AA:0" and "75".
    if comma := re.search(r"[^, ]{0,9}[:@]0,[0-9]+(?![^, %])", joined):
        raise ValueError(
            f"{comma[0][:40]!r} is ambiguous: write a weight with a point, as in AKo:0.5, "
            "or put a space after the comma"
        )
    weights = np.zeros(NUM_HANDS)
    named_with = np.full(NUM_HANDS, -1)  # the number of the last entry that named each hand
    earlier: list[Bools] = []
    for entry, hands, weight in _entries(joined):
        chosen = _hands(hands, entry)
        clash = chosen & (named_with >= 0) & (weights != weight)
        for wider in (earlier[number] for number in np.unique(named_with[clash])):
            if (chosen & ~wider).any() or not (wider & ~chosen).any():
                raise ValueError(
                    f"{entry[:40]!r} gives a second weight to {_names(clash & wider)}: name each "
                    "hand once, or put the narrower entry last, as in QQ+,AA:0.5"
                )
        weights[chosen], named_with[chosen] = weight, len(earlier)
        earlier.append(chosen)
    if not weights.any():
        raise ValueError(f"the range {text[:40]!r} is empty")
    if re.search(r"@0?\.", joined) and not re.search(r"@(1[0-9]|[2-9])", joined):
        raise ValueError(f"@ takes a percentage: in {text[:40]!r}, write @50 or :0.5 for a half")
    return weights


def _entries(text: str) -> Iterator[tuple[str, str, float]]:
    """Yield (the whole entry, the part of it that names hands, its weight) for each entry."""
    opening, shared = None, 1.0
    for entry in re.findall(r"\[[^][]{0,20}\]|\[?[^, []+|\[", text):
        tag = _TAG.fullmatch(entry)
        if tag is None:
            hands, colon, weight = re.sub("@([^%]*)%?$", r":\1%", entry).partition(":")
            if colon and opening:
                raise ValueError(f"{entry[:40]!r} has a weight of its own inside {opening}")
            yield entry, hands, _weight(weight, entry) if colon else shared
            continue
        percentage = _weight(tag[2].strip().removesuffix("%") + "%", entry)
        if not tag[1] and opening is None:
            opening, shared = entry, percentage
        elif tag[1] and opening and percentage == shared:
            opening, shared = None, 1.0
        else:
            raise ValueError(f"{entry!r} is out of place: write [50]AKo,KQs[/50]")
    if opening:
        raise ValueError(f"{opening!r} is never closed: write [50]AKo,KQs[/50]")


def _weight(text: str, entry: str) -> float:
    match = _WEIGHT.fullmatch(text)
    if match is None or (weight := float(match[1]) / (100 if match[2] else 1)) > 1:
        raise ValueError(f"the weight in {entry[:40]!r} must be from 0 to 1, or a percentage")
    return weight


def _hands(text: str, entry: str) -> Bools:
    plain = plain_cards(text).upper()
    if plain == "ANY":
        return np.ones(NUM_HANDS, dtype=bool)
    if combos := _COMBOS.fullmatch(plain):
        return _in_given_suits(combos, entry)
    if any_kicker := _ANY_KICKER.fullmatch(plain):
        top, suits, plus = RANKS.index(any_kicker[1]), any_kicker[2], any_kicker[3]
        in_suits = np.equal(_SUITED, suits == "S") | (not suits)
        return np.asarray((top <= _HIGH if plus else top == _HIGH) & (_LOW < _HIGH) & in_suits)
    match = _CLASSES.fullmatch(plain)
    if match is None:
        raise ValueError(
            f"{entry[:40]!r} is not part of a range: write any, QQ, 22+, AKs, KTo+, Ax, A5s-A2s, "
            "AhKh or AKo:0.5"
        )
    low, high = sorted(map(RANKS.index, match.group(1, 2)))
    suits = match[3]
    if high == low and suits:
        raise ValueError(f"a pair takes no s or o: {entry[:40]!r}")
    end = (low, high)
    if match[4]:
        end = _end_of_plus(low, high)
    elif match[5]:
        ranks = sorted(map(RANKS.index, match.group(5, 6)))
        end = (ranks[0], ranks[1])
    chosen = _span((low, high), end, entry, suits_agree=not match[5] or match[7] == suits)
    if suits:
        chosen &= np.equal(_SUITED, suits == "S")
    return chosen


def _in_given_suits(match: re.Match[str], entry: str) -> Bools:
    first, last = hand_index(match[1]), hand_index(match[3] or match[1])
    low, high = int(_LOW[first]), int(_HIGH[first])
    end = _end_of_plus(low, high) if match[2] else (int(_LOW[last]), int(_HIGH[last]))
    same_suits = np.equal(HANDS % 4, HANDS[first] % 4).all(axis=1)
    return np.asarray(_span((low, high), end, entry, bool(same_suits[last])) & same_suits)


def _end_of_plus(low: int, high: int) -> tuple[int, int]:
    """The low and high rank of the last hand that a `+` reaches.

    For pairs and connectors both ranks rise, up to an ace. For other hands only the kicker rises.
    """
    ace = len(RANKS) - 1
    return (ace - (high - low), ace) if high - low <= 1 else (high - 1, high)


def _span(start: tuple[int, int], end: tuple[int, int], entry: str, suits_agree: bool) -> Bools:
    """The hands from `start` to `end`, which are each a (low rank, high rank), in any suits.

    Raises ValueError unless `suits_agree`, and the two ends have the same gap or high card.
    """
    (low, high), (to_low, to_high) = start, end
    same_gap = to_high - to_low == high - low
    same_top = to_high == high and max(low, to_low) < high
    if not (suits_agree and (same_gap or same_top)):
        raise ValueError(
            f"the ends of {entry[:40]!r} must be alike, as in QQ-88, A5s-A2s, T9s-65s or AhAs-QhQs"
        )
    chosen = np.isin(_LOW, range(min(low, to_low), max(low, to_low) + 1))
    return np.asarray(chosen & np.equal(_HIGH, high if same_top else _LOW + high - low))


def _names(hands: Bools) -> str:
    """List hands for a message. A class such as AKs is named as one if all its hands are there."""
    names = []
    for cell in np.unique(GRID_CELLS[hands]):
        members = np.equal(GRID_CELLS, cell)
        if hands[members].all():
            names.append(GRID_NAMES[cell])
        else:
            names += map(format_cards, HANDS[members & hands])
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
