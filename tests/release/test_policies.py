"""What has not changed since the first release plays as it did."""

import pytest

import hunl
from tests.release.reference_policies import CASES, POLICIES, too_far


@pytest.mark.parametrize("spec", CASES)
def test_it_plays_as_in_the_release(spec):
    assert too_far(POLICIES, spec, hunl.make_agent(spec), *CASES[spec]) == {}
