"""A program written against the first release keeps working. Additions pass, and removals fail."""

import json
from typing import NamedTuple, TypedDict, Unpack

import pettingzoo
import pytest

import hunl
from tests.release import interface
from tests.release.interface import describe_call, describe_class, losses
from tests.release.json_outputs import describe_agents, describe_json

RELEASED = json.loads(interface.SNAPSHOT.read_text())
LBR_SETTINGS = ("fc", "fcpa", "56bets", "56bets-flop", "modicum-1", "modicum-2")


def assert_keeps(part, found):
    assert list(losses(RELEASED[part], found)) == []


def test_exports():
    assert_keeps("exports", interface.describe_exports())


def test_names_with_their_members_arguments_and_fields():
    # The snapshot also has the internal names that the release's examples imported.
    modules = (*RELEASED["exports"], "hunl.game.evaluator")
    released = {
        path: described
        for path, described in RELEASED["names"].items()
        if path.partition(":")[0] in modules and not path.endswith(":ranks_on_each")
    }
    assert list(losses(released, {path: interface.describe_name(path) for path in released})) == []


def test_objects_attributes(tmp_path):
    assert_keeps("objects", interface.describe_objects(tmp_path))


def test_environments_and_their_spaces():
    assert_keeps("environments", interface.describe_environments())


@pytest.mark.skipif(not hasattr(pettingzoo, "make"), reason="this PettingZoo has no registry")
def test_pettingzoos_id():
    assert isinstance(pettingzoo.make("aec", "hunl/hunl_v0").unwrapped, hunl.env)


def test_commands_and_flags():
    for flag in ("--threads", "--workers"):  # a solve's result is the same on any number
        RELEASED["commands"]["solve"][flag]["default"] = "all"
    assert_keeps("commands", interface.describe_commands())


def test_json_keys(tmp_path):
    assert_keeps("json", describe_json(tmp_path))


def test_agents_and_their_options():
    found = describe_agents()
    for name, options in found.items():
        if options["version"] > 1:  # its defaults are its own
            options |= {
                key: old for key, old in RELEASED["agents"].get(name, {}).items() if key in options
            }
    assert_keeps("agents", found)


@pytest.mark.parametrize(
    "spec",
    [
        "always-raise,bet=0.5",
        "random,bets=0.5,1",
        "equity,bet=1,bluff=0",
        "lbr,setting=C/F,C,0.5/F,C,P,A/F,C,target=[random,bets=1,2]",
        *(f"lbr,target=equity,bluff=0,setting={name}" for name in LBR_SETTINGS),
        "blueprint,translation=pseudo-harmonic",
        "deepstack,preset=default,bets=0.5,2,iterations=2,2,2,2,leaves=network",
        "full-cards,iterations=2,2,2,2",
        "modicum,continuations=1,leaves=network,iterations=2,2,2,2",
    ],
)
def test_specs(spec):
    actions, probs = hunl.make_agent(spec).policy(hunl.State.from_acpc("r20000"))
    assert set(actions) <= {hunl.FOLD, hunl.CALL}
    assert probs.sum(axis=1) == pytest.approx(1, abs=1e-5)


def test_the_defaults_behind_options(tmp_path):
    played = hunl.match("always-fold", "always-fold", workers=1)
    assert (played.hands, played.seed, played.estimator) == (2000, 0, "aivat")
    logged = hunl.log_step("always-fold", 0, tmp_path)
    assert [(row.opponent, row.setting, row.hands) for row in logged.matches + logged.lbr] == [
        ("always-call", None, 200),
        ("random", None, 200),
        (None, "fcpa", 200),
    ]


class Options(TypedDict, total=False):
    seed: int


def released_function(agent, hands=2, **options: Unpack[Options]): ...


@pytest.mark.parametrize(
    ("later", "is_kept"),
    [
        (lambda agent, hands=2, *, seed=0: None, True),
        (lambda agent=None, hands=2, more=1, *, seed=0, extra=1: None, True),
        (lambda agent, hands=2: None, False),
        (lambda agent, hands=3, *, seed=0: None, False),
        (lambda agent, *, hands=2, seed=0: None, False),
        (lambda player, hands=2, *, seed=0: None, False),
        (lambda agent, more=1, hands=2, *, seed=0: None, False),
        (lambda agent, hands=2, *, seed: None, False),
        (lambda agent, hands=2, *, seed=0, extra: None, False),
    ],
)
def test_the_guard_tells_an_added_argument_from_a_break(later, is_kept):
    assert any(losses(describe_call(released_function), describe_call(later))) != is_kept


def test_the_guard_refuses_a_longer_tuple():
    class Longer(NamedTuple):
        actions: tuple
        probs: list
        more: int = 0

    assert any(
        "tuple fields" in loss
        for loss in losses(describe_class(hunl.Policy), describe_class(Longer))
    )
