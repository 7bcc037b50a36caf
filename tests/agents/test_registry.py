import sys

import numpy as np
import pytest

import hunl
from hunl.agents.loading.agent_files import agent_files

SOURCE = """
from dataclasses import dataclass
import numpy as np
import hunl
from beside_the_bot import SIZE

@dataclass
class Raiser(hunl.Agent):
    to: int = SIZE
    note: str = ""
    def policy(self, state):
        return hunl.Policy((self.to,), np.ones((1326, 1)))

def factory(to):
    return Raiser(to)

def act(state, hand, rng):
    return SIZE

class Player:
    def act(self, state, hand, rng):
        return SIZE

ready = Raiser(500)
number = 3
"""


@pytest.fixture(autouse=True)
def _bot_file(tmp_path, monkeypatch):
    (tmp_path / "my_bot.py").write_text(SOURCE)
    (tmp_path / "beside_the_bot.py").write_text("SIZE = 250")
    (tmp_path / "broken.py").write_text("\nraise KeyError('weights')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.mark.parametrize(
    ("spec", "action"),
    [
        ("my_bot.py:Raiser", 250),
        ("my_bot.py:Raiser,to=400,note=runs/a b,c.pt", 400),
        ("my_bot:factory, to = 300", 300),
        ("my_bot.py:ready", 500),
        ("my_bot.py:act,samples=1", 250),
        ("my_bot.py:Player", 250),
        ("always-raise,bet=2", 500),
        ("lbr,target=always-fold,setting=0.75", 250),
    ],
)
def test_specs(spec, action):
    agent = hunl.make_agent(spec)
    assert agent.act(hunl.State(), "AsKd", np.random.default_rng(0)) == action


@pytest.mark.parametrize(
    "spec", ["lbr,target=always-raise,bet=2", "lbr,target=[always-raise,bet=2]"]
)
def test_options_reach_lbrs_target(spec):
    assert hunl.make_agent(spec).target.policy(hunl.State()).actions == (500,)


def test_an_edited_file_is_read_again(tmp_path):
    hunl.make_agent("my_bot.py:ready")
    (tmp_path / "my_bot.py").write_text(SOURCE.replace("500", "600"))
    assert hunl.make_agent("my_bot.py:ready").to == 600


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("equty", "unknown agent 'equty'.*equity"),
        ("equity,bat=1", "takes bet, bluff"),
        ("equity,bet=big", "pot fraction"),
        ("equity,bet=1,bet=2", "given twice"),
        ("belief-search,weights=absent", "absent is not a folder from .*belief-search"),
        ("modicum,weights=.", "is missing"),
        ("lbr", "needs a target"),
        ("lbr,depth=2", "no option 'depth'"),
        ("missing.py:Bot", "does not exist"),
        ("no_such_module:Bot", "No module named"),
        ("my_bot.py:Nobody", "defines no 'Nobody'"),
        ("my_bot.py:number", "not an agent"),
        ("my_bot.py:factory", "missing a required argument"),
        ("my_bot.py:ready,to=3", "takes no options"),
        ("broken.py:Bot", r"KeyError: 'weights' \(broken.py, line 2\)"),
    ],
)
def test_bad_specs_name_their_cause(spec, message):
    with pytest.raises(ValueError, match=message):
        hunl.make_agent(spec)


def test_empty_weights_are_refused():
    with pytest.raises(ValueError, match="weights= is empty"):
        hunl.make_agent("deep-cfr,weights=")


def test_two_versions_keep_their_own_neighbours(tmp_path):
    for version, size in (("v1", 300), ("v2", 4000)):
        (tmp_path / version).mkdir()
        (tmp_path / version / "my_bot.py").write_text(SOURCE)
        (tmp_path / version / "beside_the_bot.py").write_text(f"SIZE = {size}")
    specs = [
        "v1/my_bot.py:Raiser",
        "v2/my_bot.py:Raiser",
        "my_bot.py:Raiser",
        "v1/my_bot.py:Raiser",
    ]
    assert [hunl.make_agent(spec).to for spec in specs] == [300, 4000, 250, 300]


def test_weights_that_a_file_loads_are_read_again(tmp_path):
    (tmp_path / "beside_the_bot.py").write_text("SIZE = int(open('weights').read())")
    for size in (300, 400):
        (tmp_path / "weights").write_text(str(size))
        assert hunl.make_agent("my_bot.py:Raiser").to == size


def test_lbr_keeps_its_setting_and_passes_other_options_to_its_target():
    agent = hunl.make_agent("lbr,target=always-raise,bet=2,setting=0.75")
    assert agent.policy(hunl.State()).actions == (250,)
    assert agent.target.policy(hunl.State()).actions == (500,)
    assert "my_bot.py" in agent_files("lbr,target=my_bot.py:Raiser")
