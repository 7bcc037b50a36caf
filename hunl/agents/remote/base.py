"""A bot behind a server, and the meter that limits and logs the calls to it."""

import json
import math
import threading
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from copy import copy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from hunl.agents.adapters.bot import BotAgent, Ending, RemoteError, higher_first
from hunl.agents.base import Policy, draw_index
from hunl.game.cards import HANDS
from hunl.game.state import State
from hunl.runtime.arrays import Ints
from hunl.runtime.atomic import writing
from hunl.runtime.notices import say_once

_LOG_NAME, _LOG_FORMAT = "exchanges.jsonl", 1

Answer = Mapping[int, float]
"""The probability of each legal action that the bot may take."""

Exchange = dict[str, Any]


@dataclass
class Meter:
    """Stops the calls at a `limit`, and logs exchanges with language models in a `folder`."""

    limit: float = math.inf
    folder: Path | None = None
    calls: int = 0
    _lock: threading.Lock = field(default_factory=threading.Lock)
    _earlier: dict[Path, dict[int, Exchange]] = field(default_factory=dict)

    @contextmanager
    def running(self) -> Iterator[None]:
        token = _meter.set(self)
        try:
            yield
        finally:
            _meter.reset(token)

    def count(self, calls: int) -> None:
        with self._lock:
            if self.calls + calls > self.limit:
                raise RemoteError(f"the run has used up its --max-calls of {self.limit:,}")
            self.calls += calls

    def log(self, **exchange: Any) -> None:
        if self.folder:
            with self._lock, writing(path := self.folder / _LOG_NAME), path.open("a") as file:
                file.write(json.dumps({"format": _LOG_FORMAT, **exchange}) + "\n")

    def recall(self, asked: Exchange) -> Exchange | None:
        """The reply that a stopped run got to this decision, so that none is paid for twice."""
        if not (self.folder and asked["where"]):
            return None
        with self._lock:
            if self.folder not in self._earlier:
                self._earlier[self.folder] = dict(_replies(self.folder / _LOG_NAME))
        return self._earlier[self.folder].get(_decision(asked))


def _replies(log: Path) -> Iterator[tuple[int, Exchange]]:
    with suppress(FileNotFoundError), log.open("rb") as lines:
        for line in lines:
            with suppress(ValueError, KeyError):  # a line that was cut short, or that of an error
                each = json.loads(line)
                yield _decision(each), {key: each[key] for key in ("reply", "action", "fault")}


def _decision(exchange: Exchange) -> int:
    return hash(json.dumps([exchange[key] for key in ("where", "betting", "hand", "messages")]))


_meter: ContextVar[Meter] = ContextVar("meter")


class Question(NamedTuple):
    bot: "RemoteBot"  # as it sits in that session
    state: State
    hand: tuple[int, ...]
    where: str | None = None  # the match and the hand's number, if it is a decision in one


class RemoteBot(BotAgent):
    """Answers many questions together, so a match plays `at_once` of its samples side by side.

    Attributes:
        endings: Those of its session so far.
        replies: In its session, how many were "given", "unreadable" and "illegal", if it counts.
    """

    is_external = True

    def __init__(self, at_once: int) -> None:
        super().__init__(self.act, samples=1)
        self.at_once = at_once
        self.endings: list[Ending] = []
        self.replies = Counter[str]()

    @abstractmethod
    def _answer(self, questions: Sequence[Question], meter: Meter) -> list[Answer]: ...

    def answer(self, questions: Sequence[Question]) -> list[Answer]:
        """Raises RemoteError if the server fails, or if the run's calls are used up."""
        return self._answer(questions, _meter.get(Meter()))

    def policy(self, state: State) -> Policy:
        say_once("a remote bot's whole policy takes over 1,000 calls for each decision")
        return super().policy(state)

    def fresh(self) -> Self:
        seated = copy(self)
        seated.endings, seated.replies = [], Counter()
        return seated

    def hand_ended(self, ending: Ending) -> None:
        self.endings.append(ending)

    def _play(self, state: State, hand: tuple[int, ...], rng: np.random.Generator) -> int:
        return draw_action(self.answer([Question(self, state, hand)])[0], rng)

    def _count(self, state: State, rows: Ints, rng: np.random.Generator) -> dict[Any, float]:
        asked = self.fresh()  # these are no part of its play
        questions = [Question(asked, state, higher_first(hand)) for hand in HANDS[rows].tolist()]
        return {
            (row, action): chance
            for row, answer in zip(rows.tolist(), self.answer(questions), strict=True)
            for action, chance in answer.items()
        }


def draw_action(answer: Answer, rng: np.random.Generator) -> int:
    return list(answer)[draw_index(np.array(list(answer.values())), rng)]


def require_numbers(timeout: object, **counts: tuple[object, int]) -> None:
    """Raises ValueError for a bad option. Each of `counts` is a value and its lowest."""
    if not isinstance(timeout, int | float) or not 0 < timeout <= 1e6:
        raise ValueError(f"timeout must be above 0 and at most 1,000,000 s, not {timeout!r}")
    for name, (value, lowest) in counts.items():
        if type(value) is not int or not lowest <= value <= 1000:
            raise ValueError(f"{name} must be a whole number from {lowest} to 1,000, not {value!r}")
