"""The agents and states whose policies are stored, and the form in which they are stored."""

from pathlib import Path

import numpy as np

import hunl

FIXTURES = Path(__file__).parent / "fixtures"
POLICIES = FIXTURES / "policies-1.npz"

_BOARD = "Ks7d2c9h4s"
_BOARD_SIZES = (0, 3, 4, 5)
_EVERY = 7  # one hand in so many is stored


def _states(game, *lines):
    return [
        hunl.State.from_acpc(line, _BOARD[: 2 * _BOARD_SIZES[line.count("/")]], game)
        for line in lines
    ]


# One hand in the agents' own sizes, so that a search agent's solves serve the next state too.
ON_MENU = _states(
    hunl.Game(), "", "r300", "r300c/c", "r300c/cc/", "r300c/cc/cc/", "r300c/cc/cc/cr900"
)
# One with bets that are on no menu, on every street.
OFF_MENU = _states(
    hunl.Game(5000), "r270", "r270c/cr450", "r270c/cr450c/cr700", "r270c/cr450c/cr700c/cr1900"
)
NO_LIMIT = ON_MENU + OFF_MENU
LIMIT = _states(hunl.Game.preset("fhp"), "", "r", "rc/", "rc/rr")
LIMIT += _states(hunl.Game.preset("hulh"), "", "rc/r", "rc/cc/", "rc/cc/rc/r")

# The most total variation from a stored policy, by street. Each is about twice the most that other
# instruction sets and BLAS kernels gave, or more. CFR amplifies rounding from one iteration to the
# next, so the close checks of the search agents are those with few iterations.
CLOSE = 0.002
ALL_CLOSE = (CLOSE,) * 4
SHORT_RIVER = (CLOSE, CLOSE, CLOSE, 0.03)

# For each spec whose play is still that of the first release, its states and its tolerances.
CASES = {
    **dict.fromkeys(
        ("always-fold", "always-call", "always-raise", "random", "lbr,target=equity"),
        (NO_LIMIT, ALL_CLOSE),
    ),
    "equity": (NO_LIMIT + LIMIT, ALL_CLOSE),
    "deepstack,iterations=3,leaves=check-down,bets=0.75": (OFF_MENU[:2], ALL_CLOSE),
    "deepstack,preset=paper,iterations=20,leaves=check-down": (NO_LIMIT, ALL_CLOSE),
}


def sampled(state, policy):
    """[row, action]: the actions, and below them the chances of some hands that may be held."""
    live = ~np.isin(hunl.HANDS, state.board).any(axis=1)
    return np.vstack([policy.actions, policy.probs[live][::_EVERY]])


def answers(agent, states):
    return [sampled(state, agent.policy(state)) for state in states]


def store(path, answers_by_name):
    """Chances are rounded to 1 in 4,096, so that they pack well."""
    arrays = {
        f"{name} {index}": np.round(answer * 4096).astype(np.float32) / 4096
        for name, listed in answers_by_name.items()
        for index, answer in enumerate(listed)
    }
    np.savez_compressed(path, **arrays)


def distances(path, name, found):
    """For each state, the mean over the hands of the total variation from the stored policy."""
    with np.load(path) as file:
        stored = [file[f"{name} {index}"] for index in range(len(found))]
    assert [answer[0].tolist() for answer in found] == [answer[0].tolist() for answer in stored]
    return [
        abs(new - old)[1:].sum(axis=1).mean() / 2 for new, old in zip(found, stored, strict=True)
    ]


def too_far(path, name, agent, states, tolerances):
    """The states at which the agent is not within its street's tolerance, with the distances."""
    found = distances(path, name, answers(agent, states))
    return {
        str(state): distance
        for state, distance in zip(states, found, strict=True)
        if not distance < tolerances[state.street]
    }
