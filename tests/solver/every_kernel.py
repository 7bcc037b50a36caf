"""Runs each kernel of the solver, and prints a digest and the number of functions compiled."""

import hashlib
import json

from numba.core import event

from hunl.solver import Gadget, Solver, Tree, exact_last_street, river_buckets, spot
from tests.solver.spots import random_ranges


def digest():
    hashed = hashlib.sha256()
    for board, leaves in [
        ("Ks7s2c9h4s", exact_last_street()),
        ("Ks7s2c9h", exact_last_street()),
        ("Ks7s2c9h", river_buckets()),
    ]:
        tree = Tree(spot(board, 600, 3000))
        ranges = random_ranges(tree.root.board, 300)
        solver = Solver(tree, ranges, leaves=leaves, gadget=Gadget(1, 100 * ranges[1])).run(30)
        for result in (solver.values(), solver.best_response_values(), solver.strategy()[1]):
            hashed.update(result.tobytes())
    return hashed.hexdigest()


if __name__ == "__main__":
    with event.install_recorder("numba:compile") as recorder:
        result = digest()
    print(json.dumps({"digest": result, "compiled": len(recorder.buffer)}))
