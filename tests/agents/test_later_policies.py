"""The versions since the first release play as their stored policies do."""

import pytest

import hunl
from hunl.agents.loading.registry import agent_version, list_agents, versions_of
from tests.agents.later_policies import CASES, POLICIES
from tests.release import reference_policies
from tests.release.reference_policies import answers, distances


@pytest.mark.parametrize("spec", CASES)
def test_it_plays_as_stored(spec):
    states, tolerances = CASES[spec]
    found = distances(POLICIES, spec, answers(hunl.make_agent(spec), states))
    assert {
        str(state): distance
        for state, distance in zip(states, found, strict=True)
        if not distance < tolerances[state.street]
    } == {}


def test_every_version_has_a_reference():
    stored = {(spec.partition(",")[0], 1) for spec in reference_policies.CASES}
    stored |= {(spec.partition(",")[0], agent_version(spec)) for spec in CASES}
    names = [agent.name for agent in list_agents()]
    assert stored == {(name, number) for name in names for number in versions_of(name).rows}
