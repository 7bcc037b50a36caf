"""Stores the reference policies. docs/versions.md says how to run it under the release."""

import hunl
from tests.release.reference_policies import CASES, PAPER, PAPER_STATES, POLICIES, answers, store

if __name__ == "__main__":
    asked = {spec: states for spec, (states, _) in CASES.items()} | {PAPER: PAPER_STATES}
    store(POLICIES, {spec: answers(hunl.make_agent(spec), asked[spec]) for spec in asked})
