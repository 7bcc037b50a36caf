"""Stores the reference policies. docs/versions.md says how to run it under the release."""

import hunl
from tests.release.reference_policies import CASES, POLICIES, answers, store

if __name__ == "__main__":
    store(POLICIES, {spec: answers(hunl.make_agent(spec), CASES[spec][0]) for spec in CASES})
