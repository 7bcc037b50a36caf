"""The versions since the first release play as their stored policies do."""

import pytest

import hunl
from hunl.agents.loading.registry import agent_version, list_agents
from tests.agents.later_policies import CASES, POLICIES
from tests.release import reference_policies
from tests.release.reference_policies import too_far


@pytest.mark.parametrize("spec", CASES)
def test_it_plays_as_stored(spec):
    assert too_far(POLICIES, spec, hunl.make_agent(spec), *CASES[spec]) == {}


def test_every_version_has_a_reference():
    stored = {(spec.partition(",")[0], 1) for spec in reference_policies.CASES}
    stored |= {(spec.partition(",")[0], agent_version(spec)) for spec in CASES}
    assert stored >= {(agent.name, agent.options["version"]) for agent in list_agents()}
