import numpy as np
import pytest

from hunl import HANDS, format_cards, hand_index
from hunl.game.cards.ranges import GRID_CELLS, GRID_NAMES, parse_range
from tests.game.fuzz import accepted


def class_of(hand):
    high, high_suit, low, low_suit = format_cards(HANDS[hand])
    return high + low + ("" if high == low else "s" if high_suit == low_suit else "o")


@pytest.mark.parametrize(
    ("text", "classes"),
    [
        ("QQ", "QQ"),
        ("JJ+", "JJ QQ KK AA"),
        ("88-TT", "88 99 TT"),
        ("AK", "AKs AKo"),
        ("KAs", "AKs"),
        ("ATs+", "ATs AJs AQs AKs"),
        ("KTo+", "KTo KJo KQo"),
        ("T8s+", "T8s T9s"),
        ("AKo+", "AKo"),
        ("A5s-A2s", "A5s A4s A3s A2s"),
        ("A2o - A4o", "A4o A3o A2o"),
        ("T9s-76s", "T9s 98s 87s 76s"),
        ("aa, k10s 72O,", "AA KTs 72o"),
        ("\ufeffKK +;A3s–A2s\r\n", "KK AA A3s A2s"),
        ("AA:100%, KK:0, 75s", "AA 75s"),
        ("A♠K♠ A♥\ufe0fK♥\ufe0f adkd AcKc", "AKs"),
    ],
)
def test_an_entry_holds_exactly_its_classes(text, classes):
    expected = [float(class_of(hand) in classes.split()) for hand in range(1326)]
    assert parse_range(text).tolist() == expected


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("98s+", "AKs, KQs, QJs, JTs, T9s, 98s"),
        ("QJ+", "AKs, AKo, KQs, KQo, QJs, QJo"),
        ("QhJs+", "AhKs, KhQs, QhJs"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_connectors_rise_together(text, read):
    assert np.array_equal(parse_range(text), parse_range(read))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("[50]AKo,KQs[/50]", "AKo:0.5 KQs:0.5"),
        ("QQ,[12.5] AA [/12.5][25%]KK[/25],JJ", "QQ AA:0.125 KK:0.25 JJ"),
        ("AhAs-QhQs", "AhAs KhKs QhQs"),
        ("QsQh-AhAs:0.5", "AhAs:0.5 KhKs:0.5 QhQs:0.5"),
        ("8s8h+", "8s8h 9s9h TsTh JsJh QsQh KsKh AsAh"),
        ("AhTs+", "AhTs AhJs AhQs AhKs"),
        ("Td9c-8d7c", "Td9c 9d8c 8d7c"),
        ("QQ+,AA,AhAs", "QQ KK AA"),
        ("JJ@40,AKs,T9s @ 10%,22@0.5", "JJ:0.4 AKs T9s:0.1 22:0.005"),
        ("Qx+", "Q2+ K2+ A2+"),
        ("Kxs, Jxo:0.5, 3x", "K2s+ J2o+:0.5 32"),
        ("Kxs+", "K2s+ A2s+"),
        ("QQ+,AA:0.5,AhAs:0", "QQ KK AcAd:0.5 AcAh:0.5 AcAs:0.5 AdAh:0.5 AdAs:0.5"),
    ],
)
def test_groups_and_spans_in_given_suits(text, plain):
    assert np.array_equal(parse_range(text), parse_range(plain))


def test_the_sizes_of_ranges_from_other_programs():
    assert parse_range("55+ Ax+ K9s+ QJs").sum() == 10 * 6 + 12 * 16 + 4 * 4 + 4
    assert parse_range("JJ@40,AKs,T9s@10").sum() == pytest.approx(6 * 0.4 + 4 + 4 * 0.1)


def test_weights_combos_and_overrides():
    weights = parse_range("any:0.25,AKo:50 %,AhKh,KdAs:0")
    assert weights[[hand_index(hand) for hand in ("AhKh", "AhKd", "AsKd", "7c2d")]].tolist() == [
        1,
        0.5,
        0,
        0.25,
    ]
    assert np.array_equal(parse_range("any"), np.ones(1326))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("AA:0", "empty"),
        ("AhAh", "twice"),
        ("AAs", "pair takes no"),
        ("AA:0.25,QQ+", "second weight to AA"),
        ("QQ+:0.5,JJ-KK", "second weight to KK, QQ"),
        ("AA,AA:0.5", "second weight to AA"),
        ("AA@0.5,KK@1", "@ takes a percentage"),
        ("AA@0,5", "ambiguous"),
        ("AA@101", "from 0 to 1"),
        ("AY", "not part of a range"),
        ("AK++", "not part of a range"),
        ("A5s-K2s", "must be alike"),
        ("A5s-A2o", "must be alike"),
        ("AA-AK", "must be alike"),
        ("AhAs-QhQd", "must be alike"),
        ("AhKs-KsQh", "must be alike"),
        ("[50]AA", "never closed"),
        ("[50]AA[/25]", "out of place"),
        ("[50]AA,[25]KK[/25][/50]", "out of place"),
        ("AA[/50]", "out of place"),
        ("[150]AA[/150]", "from 0 to 1"),
        ("[50]AA:0.5[/50]", "weight of its own"),
        ("AA,[KK", "not part of a range"),
        ("AA]", "not part of a range"),
        ("AA:2", "from 0 to 1"),
        ("AA:101%", "from 0 to 1"),
        ("AA:0,75", "'AA:0,75' is ambiguous"),
        ("AA:-1", "from 0 to 1"),
        ("AA:nan", "from 0 to 1"),
        ("AA:", "from 0 to 1"),
    ],
)
def test_bad_ranges_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        parse_range(text)


def test_the_grid_names_each_hands_class():
    assert [GRID_NAMES[cell] for cell in GRID_CELLS] == [class_of(hand) for hand in range(1326)]
    assert (GRID_NAMES[:2], GRID_NAMES[13], GRID_NAMES[-1]) == (("AA", "AKs"), "AKo", "22")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_fuzzed_ranges_give_weights_or_a_value_error():
    for weights in accepted(
        parse_range, ["QQ+,A5s-A2s:0.5", "any:25% AhKh T9s-65s", "[50]8s8h+[/50]"], 1000
    ):
        assert 0 <= weights.min() <= weights.max() <= 1
        assert weights.any()
