"""The reference policies of the versions that the first release did not have.

`python -m tests.agents.later_policies` stores them. A released version's must not change.
"""

from pathlib import Path

import hunl
from tests.release.reference_policies import (
    ALL_CLOSE,
    CLOSE,
    LIMIT,
    NO_LIMIT,
    OFF_MENU,
    SHORT_RIVER,
    answers,
    store,
)

POLICIES = Path(__file__).with_name("policies-2.npz")

_EARLY = [state for state in NO_LIMIT if state.street < 2]
_SHORT_FLOP = (CLOSE, 0.01)

# For each spec, its states and its tolerances by street. Few iterations keep the rounding small.
CASES = {
    "distilled,version=1": (NO_LIMIT, ALL_CLOSE),
    "self-taught,version=1": (NO_LIMIT, ALL_CLOSE),
    "deep-cfr,version=2": (LIMIT, ALL_CLOSE),
    "blueprint,version=2": (NO_LIMIT, ALL_CLOSE),
    "blueprint,version=2,translation=hard": (OFF_MENU, ALL_CLOSE),
    "belief-search,version=2,effort=0.03": (_EARLY, _SHORT_FLOP),
    "belief-search,version=2,effort=0.008": (NO_LIMIT, SHORT_RIVER),
    "deepstack,version=3,iterations=3,3,1,1": (_EARLY, _SHORT_FLOP),
    "deepstack,version=3,iterations=1,1,2,2": (NO_LIMIT, SHORT_RIVER),
    "full-cards,version=2,iterations=3,3,1,1": (_EARLY, _SHORT_FLOP),
    "full-cards,version=2,iterations=1,1,2,2": (NO_LIMIT, SHORT_RIVER),
    "modicum,version=2,iterations=3,3,1,1": (_EARLY, _SHORT_FLOP),
    "modicum,version=2,iterations=3,leaves=rollouts": (_EARLY[:3], _SHORT_FLOP),
    "modicum,version=2,iterations=1,1,2,2": (NO_LIMIT, SHORT_RIVER),
}

if __name__ == "__main__":
    found = {spec: answers(hunl.make_agent(spec), states) for spec, (states, _) in CASES.items()}
    store(POLICIES, found)
