"""Playing a cell's pairs on many cores, with the same result as on one."""

import pickle
from collections import deque
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future

from hunl.agents.base import AgentError
from hunl.evaluation.duplicate import Batch, Cell, play_pairs
from hunl.processes import Pool

_BATCH_SECONDS = 0.25
_MOST_PAIRS = 500


def play_batches(pool: Pool, cell: Cell, pairs: int) -> Iterator[Batch]:
    """The cell's pairs in order, in batches sized by how long the last one took."""
    pending: deque[Future[Batch]] = deque()
    sent, size = 0, 1
    try:
        while sent < pairs or pending:
            while sent < pairs and len(pending) < pool.ahead:
                end = min(sent + size, pairs)
                pending.append(pool.executor.submit(play_pairs, cell, range(sent, end)))
                sent = end
            batch = pending.popleft().result()
            yield batch
            fitting = len(batch.chips) * _BATCH_SECONDS / max(batch.seconds, 1e-3)
            size = max(1, min(int(fitting), 2 * size, _MOST_PAIRS))
    except BrokenExecutor as error:
        raise AgentError(
            f"a worker died while {cell.names[0]!r} played {cell.names[1]!r}: "
            "an agent crashed, ran out of memory or could not be loaded there"
        ) from error
    except pickle.PicklingError as error:
        raise ValueError(
            f"{cell.names[0]!r} or {cell.names[1]!r} cannot be sent to a worker process: "
            "name it by a spec, or set workers=1"
        ) from error
