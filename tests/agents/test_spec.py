import math

import pytest

from hunl.agents.loading.spec import Spec, parse_value
from tests.game.fuzz import accepted


@pytest.mark.parametrize(
    ("text", "head", "options"),
    [
        ("\ufeffequity\r\n", "equity", {}),
        ("random , bets = 0.5, 1 , top-k=2", "random", {"bets": "0.5, 1", "top_k": "2"}),
        (r"C:\my bots\a.py:Bot,path=D:\b,c.pt", r"C:\my bots\a.py:Bot", {"path": r"D:\b,c.pt"}),
        ("a.py:B,path='lr=1,seed=2.pt',n=1", "a.py:B", {"path": "'lr=1,seed=2.pt'", "n": "1"}),
        ('a.py:B,note="[",n=1', "a.py:B", {"note": '"["', "n": "1"}),
        ("a.py:B,note=it's,other=Bo's", "a.py:B", {"note": "it's", "other": "Bo's"}),
        ("a.py:B,note=],n=1", "a.py:B", {"note": "]", "n": "1"}),
        (
            "lbr,target=[lbr,target=[a,b=1]],n=1",
            "lbr",
            {"target": "[lbr,target=[a,b=1]]", "n": "1"},
        ),
    ],
)
def test_a_spec_splits_only_at_its_own_options(text, head, options):
    assert Spec.parse(text) == (head, options)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lbr,target=[random,setting=fc", "never closed hides the option 'setting'"),
        ("a,top-k=1,top_k=2", "given twice"),
        ("a" * 4097, "at most 4,096 characters"),
    ],
    ids=range(3),
)
def test_bad_specs_name_their_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        Spec.parse(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3", 3),
        ("-1e-3", -0.001),
        ("TRUE", True),
        ("None", None),
        ("0.5, Inf", (0.5, math.inf)),
        ("[1, false]", [1, False]),
        ("'3'", "3"),
        ("'a,b=c'", "a,b=c"),
    ],
)
def test_literals_become_values(text, value):
    assert repr(parse_value(text)) == repr(value)


@pytest.mark.parametrize(
    "text",
    ["", "best", "7#best", "007", "2024-01-31", "1or2", r"C:\new", "1)+(2", "len('a')", "-" * 4000],
    ids=range(10),
)
def test_all_else_stays_text(text, recwarn):
    assert parse_value(text) == text
    assert not recwarn


def test_fuzzed_specs_read_back():
    def read(text):
        spec = Spec.parse(text)
        return spec, [parse_value(value) for value in spec.options.values()]

    samples = ["lbr,target=[random,bets=1,2],setting=F,C", "a.py:B,path='x,y=1',sizes=0.5,inf"]
    for (head, options), _ in accepted(read, samples):
        written = head + "".join(f",{key}={value}" for key, value in options.items())
        assert Spec.parse(written).options == options
