"""Version 1 of each built-in agent plays as the first release does."""

import json

import pytest

import hunl
import hunl.solver
from tests.release.interface import SNAPSHOT
from tests.release.reference_policies import CASES, POLICIES, answers, distances, too_far


@pytest.mark.parametrize("spec", CASES)
def test_it_plays_as_in_the_release(spec):
    assert too_far(POLICIES, spec, hunl.make_agent(f"{spec},version=1"), *CASES[spec]) == {}


def test_every_released_agent_has_a_reference():
    assert {spec.partition(",")[0] for spec in CASES} == set(
        json.loads(SNAPSHOT.read_text())["agents"]
    )


def test_deepstack_opens_from_its_shipped_cache(monkeypatch):
    monkeypatch.setattr(hunl.solver.Solver, "run", None)
    spec, states = "deepstack", CASES["deepstack"][0][:2]
    assert (
        max(distances(POLICIES, spec, answers(hunl.make_agent(f"{spec},version=1"), states)))
        < 0.001
    )
