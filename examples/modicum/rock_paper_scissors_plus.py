"""Why a depth limit needs several values for each leaf (Brown, Sandholm and Amos, 2018).

In Rock-Paper-Scissors+, a round with scissors in it counts double. The search stops after the
first player's move, and values it against strategies that the second player may then choose.
"""

import numpy as np

PAYOFFS = np.array([[0, -1, 2], [1, 0, -2], [-2, 2, 0]])  # the first player's; R, P, S
EQUILIBRIUM = np.array([0.4, 0.4, 0.2])


def solve(continuations, iterations):
    """The first player's average strategy by CFR+. The second chooses without seeing the move."""
    values = (PAYOFFS @ np.transpose(continuations)).round(12)  # [leaf, continuation]
    own, theirs, average = np.zeros(3), np.zeros(len(continuations)), np.zeros(3)
    for iteration in range(1, iterations + 1):
        action_values = values @ regret_matching(theirs)
        own = np.maximum(own + action_values - regret_matching(own) @ action_values, 0)
        action_values = -regret_matching(own) @ values
        theirs = np.maximum(theirs + action_values - regret_matching(theirs) @ action_values, 0)
        average += iteration * regret_matching(own)
    return average / average.sum()


def regret_matching(regrets):
    return regrets / regrets.sum() if regrets.any() else np.full(len(regrets), 1 / len(regrets))


one, several = solve([EQUILIBRIUM], 100), solve([EQUILIBRIUM, *np.eye(3)], 3000)
for name, strategy in (("One value", one), ("Several values", several)):
    print(f"{name:15} plays {strategy.round(2)} and can lose {-(strategy @ PAYOFFS).min():.3f}")
assert (one @ PAYOFFS).min() < -0.3
assert np.allclose(several, EQUILIBRIUM, atol=0.005)
