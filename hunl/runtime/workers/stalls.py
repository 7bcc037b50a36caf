"""Finding the call that a process is stuck in. Reading its stacks adds no cost to each call."""

import sys
from collections.abc import Callable, Mapping
from types import CodeType, FrameType
from typing import Any, NamedTuple

_describers: dict[CodeType, Callable[[Mapping[str, Any]], str]] = {}


class Call(NamedTuple):
    """A call that has not returned. Its frame tells it from a later call that looks the same."""

    frame: FrameType
    description: str


def watch_calls(function: Callable[..., Any], describe: Callable[[Mapping[str, Any]], str]) -> None:
    """Let `current_call` find calls of `function`. `describe` is given a call's local variables."""
    _describers[function.__code__] = describe


def current_call() -> Call | None:
    """The innermost watched call of the first thread that is in one."""
    frame: FrameType | None
    for frame in sys._current_frames().values():
        while frame is not None:
            if frame.f_code in _describers:
                variables = frame.f_locals
                # A call that has returned meanwhile may have lost its variables.
                if variables:
                    return Call(frame, _describers[frame.f_code](variables))
            frame = frame.f_back
    return None


def stopped_while(description: str) -> str:
    """The message for an interruption in the middle of that call."""
    return f"stopped while {description}"
