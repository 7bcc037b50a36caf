"""Figure S1 of DeepStack's supplement: the turn network's loss by its number of hidden layers.

Usage: python figure_s1_hidden_layers.py [SITUATIONS]. It needs torch. The paper has ten million
situations. With the default of 1,500, more layers need not help.

It uses hunl's internals, which may change.
"""

import sys

import numpy as np

from hunl.train.valuenet.fit import fit, new_network
from hunl.train.valuenet.situations import random_situation
from hunl.train.valuenet.targets import solve_turn
from hunl.train.valuenet.validation import validate

rng = np.random.default_rng(0)
count = int(sys.argv[1]) if sys.argv[1:] else 1500
training, held_out = (
    [solve_turn(random_situation(2, rng), thorough=False) for _ in range(size)]
    for size in (count, count // 5 + 1)
)
print("Hidden layers   Training   Validation (Huber loss)")
for depth in (2, 3, 5, 7):
    network = fit(new_network(2, True, rng, depth), training, 15, rng)
    losses = [validate(network, part)["all"]["network"] for part in (training[:300], held_out)]
    print(f"{depth:13}{losses[0]:11.3f}{losses[1]:13.3f}")
