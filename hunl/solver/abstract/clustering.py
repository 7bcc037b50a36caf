"""k-means under the L1 distance.

Between cumulative histograms, the L1 distance is the earth mover's distance.
"""

import numpy as np

from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.jit import kernel


def k_means(points: Floats, count: int, rng: np.random.Generator, rounds: int = 20) -> Floats:
    """Cluster `points[point, dimension]` around `count` centres, in `rounds` rounds of k-means.

    The first centres are drawn as in k-means++, which gives rare, outlying hands their own.

    Returns:
        `centres[centre, dimension]`, in descending order of their sums. There are fewer than
        `count` if there are fewer distinct points.
    """
    points = np.ascontiguousarray(points, dtype=np.float32)
    columns = np.ascontiguousarray(points.T)
    chosen, gaps = [int(rng.integers(len(points)))], np.full(len(points), np.inf)
    distances = np.empty(len(points), dtype=np.float32)
    while len(chosen) < count:
        _distances(points[chosen[-1]], columns, distances)
        gaps = np.minimum(gaps, distances)
        if not gaps.any():
            break
        chosen.append(int(rng.choice(len(points), p=gaps**2 / (gaps**2).sum())))
    centres = points[chosen]
    for _ in range(rounds):
        members = nearest(points, centres)
        sizes = np.bincount(members, minlength=len(centres))[:, None]
        sums = np.column_stack([np.bincount(members, column, len(centres)) for column in columns])
        centres = np.where(sizes > 0, sums / np.maximum(sizes, 1), centres).astype(np.float32)
    return np.asarray(centres[np.argsort(-centres.sum(axis=1), kind="stable")])


def nearest(points: Floats, centres: Floats) -> Ints:
    """The index of the nearest centre to each of `points[point, dimension]`."""
    return _nearest(np.ascontiguousarray(points, np.float32), np.ascontiguousarray(centres.T))


@kernel()
def _nearest(points: Floats, columns: Floats) -> Ints:
    found = np.empty(len(points), dtype=np.int32)
    distances = np.empty(columns.shape[1], dtype=np.float32)
    bits = distances.view(np.int32)
    for row in range(len(points)):
        _distances(points[row], columns, distances)
        # An argmin that the compiler can vectorise. Non-negative floats sort as their bits do, so
        # each distance is packed above its centre's index and the least integer is taken.
        best = np.int64(1 << 62)
        for centre in range(len(bits)):
            best = min(best, np.int64(bits[centre]) << 24 | centre)
        found[row] = best & 0xFFFFFF
    return found


@kernel()
def _distances(point: Floats, columns: Floats, distances: Floats) -> None:
    """Set `distances[n]` to the L1 distance from `point` to `columns[:, n]`."""
    distances[:] = 0
    for dimension in range(len(point)):
        coordinate, column = point[dimension], columns[dimension]
        for other in range(len(distances)):
            distances[other] += abs(column[other] - coordinate)
