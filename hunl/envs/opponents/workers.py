"""Worker processes that each hold one copy of a slow opponent, and answer for some tables."""

import operator
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from itertools import count
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.base import AgentError, joined_rows, rows_of_policies
from hunl.agents.loading.registry import make_agent
from hunl.envs.opponents.pool import Member
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.workers.processes import Processes

_loaded: dict[int, CheckedAgent] = {}  # in a worker, by the number that its parent gave each


class PolicyWorkers:
    """A table always goes to the same worker, which may have its earlier solves in a cache.

    The processes start at the first question. Raises ValueError unless `workers` is 1 or more.
    """

    def __init__(self, workers: int) -> None:
        if not isinstance(workers, int | np.integer) or workers < 1:
            raise ValueError(f"workers must be a whole number from 1, not {workers!r}")
        self.count = operator.index(workers)
        self._processes: list[Processes] = []
        self._numbers: WeakKeyDictionary[Member, int] = WeakKeyDictionary()
        self._next_numbers = count()

    def __reduce__(self) -> tuple[Any, ...]:
        return PolicyWorkers, (self.count,)  # a copy starts processes of its own

    def ask(
        self, member: Member, tables: Ints, states: Sequence[State], hands: Ints
    ) -> tuple[Ints, Floats]:
        """As `rows_of_policies`. Raises AgentError if the agent fails or a worker dies."""
        try:
            number = self._numbers[member] if member in self._numbers else self._send(member)
            asked = []
            for worker, process in enumerate(self._processes):
                if len(rows := np.flatnonzero(tables % self.count == worker)):
                    task = number, [states[row] for row in rows.tolist()], hands[rows]
                    asked.append((rows, process.submit(_answer, task)))
            return joined_rows([(rows, *future.result()) for rows, future in asked])
        except BrokenExecutor as error:
            self.close()
            raise AgentError(f"a worker died while agent {member.name!r} was answering") from error

    def close(self) -> None:
        while self._processes:
            self._processes.pop().close()
        self._numbers.clear()

    def _send(self, member: Member) -> int:
        self._processes = self._processes or [Processes(1) for _ in range(self.count)]
        number = next(self._next_numbers)
        task = number, member.source, member.name, set(self._numbers.values())
        for future in [process.submit(_load, task) for process in self._processes]:
            future.result()
        self._numbers[member] = number
        return number


def _load(number: int, source: Any, name: str, still_in_use: set[int]) -> None:
    for unused in _loaded.keys() - still_in_use:
        del _loaded[unused]
    _loaded[number] = CheckedAgent(make_agent(source), name)


def _answer(number: int, states: list[State], hands: Ints) -> tuple[Ints, Floats]:
    return rows_of_policies(_loaded[number].fresh_policy, states, hands)
