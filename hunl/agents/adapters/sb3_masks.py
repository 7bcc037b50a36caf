"""Whether sb3-contrib's `MaskablePPO` learnt with its masks.

`use_masking` is only an argument of `learn`. No attribute holds it, and `save` leaves out the one
trace of it, the rollout buffer. So our action spaces, which `save` pickles, carry a record.
"""

import inspect
import traceback
from collections.abc import Iterator
from typing import Any

from hunl.agents.adapters.libraries import is_sb3_model

_RECORD = "hunl_masked_since"  # the `start_time` of a call of `learn` that used masks


def learnt_with_masks(model: Any) -> bool:
    """Whether a live model shows that its latest training used them, or that it had none."""
    for call in _running("learn"):
        if call.get("self") is model and "use_masking" in call:
            return bool(call["use_masking"])
    masks = getattr(getattr(model, "rollout_buffer", None), "action_masks", None)
    return masks is not None and (
        records_masks(model.action_space, model.start_time)
        or not model.policy.optimizer.state
        or not masks.all()
    )


def records_masks(space: Any, start_time: int) -> bool:
    """Whether a saved space vouches for the training that began at `start_time`."""
    return getattr(space, _RECORD, None) == start_time


def record_of_masks(space: object) -> dict[str, int]:
    """The attributes to add to a space that is being pickled, if its model is being saved."""
    for call in _running("save"):
        model: Any = call.get("self")
        if is_sb3_model(model) and model.action_space is space and learnt_with_masks(model):
            return {_RECORD: model.start_time}
    return {}


def _running(name: str) -> Iterator[dict[str, Any]]:
    """The variables of each unfinished call of a function with that name."""
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        if frame.f_code.co_name == name:
            yield frame.f_locals
