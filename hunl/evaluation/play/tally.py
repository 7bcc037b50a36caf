"""The pairs of one cell added up, and the checkpoint that a run resumes from."""

from array import array
from collections import Counter
from pathlib import Path

import numpy as np

from hunl.evaluation.estimators.fitted_values import RunningFit
from hunl.evaluation.play.duplicate import Batch, no_actions
from hunl.results.intervals import by_session
from hunl.runtime.arrays import Floats
from hunl.runtime.tensors import Tensors, read_tensors, write_tensors

_KIND, _FORMAT = "a cell's checkpoint", 1
_METADATA_TYPES = {"big_blind": int, "log_bytes": int, "seconds": float, "core_seconds": float}


class Tally:
    """The pairs of a cell so far. Each takes 16 bytes: the agent's estimated and actual chips.

    Its length counts samples, which are sessions of `session` hands if that is given.
    """

    def __init__(self, big_blind: int, session: int | None = None) -> None:
        self.session = session
        self.estimates = array("d")
        self.chips = array("d")
        self.actions = no_actions()
        self.replies = [Counter[str](), Counter[str]()]
        self.seconds = 0.0
        self.core_seconds = 0.0
        self.log_bytes = 0  # the length of the hand log up to the last of these pairs
        self.fresh_deals = False
        self.big_blind = big_blind
        self._fit = RunningFit(big_blind)

    def __len__(self) -> int:
        return self.hands // (self.session or 2)

    @property
    def hands(self) -> int:
        return 2 * len(self.chips)

    def add(self, batch: Batch) -> None:
        self.estimates.extend(map(self._fit.correct, batch.estimates))
        self.chips.extend(batch.chips)
        self.actions += batch.actions
        for replies, more in zip(self.replies, batch.replies, strict=True):
            replies.update(more)
        self.log_bytes += batch.log_bytes
        self.fresh_deals = batch.fresh_deals

    def samples(self) -> Floats:
        """Each sample's estimate of what the agent wins, in mbb/g."""
        return by_session(self.in_mbb(self.estimates), self.session)

    def in_mbb(self, chips: "array[float]") -> Floats:
        return np.asarray(np.asarray(chips) * (1000 / self.big_blind))

    def begins_with(self, first: "Tally") -> bool:
        """Whether `first` holds this one's first pairs, up to the rounding of another processor."""
        if first.chips != self.chips[: len(first.chips)]:
            return False
        before = self.in_mbb(self.estimates[: len(first.chips)])
        if not np.allclose(first.in_mbb(first.estimates), before, 1e-5, 0.01):
            return False
        # The latest pairs have changed AIVAT's fit, but no estimate yet, so compare the fits too.
        return len(first) < len(self) or self._fit.has_learnt_as(first._fit)

    def write(self, path: Path) -> None:
        pairs: Tensors = {"estimates": np.array(self.estimates), "chips": np.array(self.chips)}
        write_tensors(
            path,
            _KIND,
            _FORMAT,
            {**pairs, "actions": self.actions, **self._fit.memory()},
            big_blind=self.big_blind,
            seconds=self.seconds,
            core_seconds=self.core_seconds,
            log_bytes=self.log_bytes,
            fresh_deals=self.fresh_deals,
            session=self.session,
            replies=self.replies,
        )

    @classmethod
    def read(cls, path: Path) -> "Tally":
        try:
            tensors, metadata = read_tensors(path, _KIND, _FORMAT)
            # In the first release's files, no checksum covers the header or the arrays' dtypes.
            if any(type(metadata[key]) is not kind for key, kind in _METADATA_TYPES.items()) or any(
                numbers.dtype != (np.int64 if name == "actions" else np.float64)
                for name, numbers in tensors.items()
            ):
                raise ValueError(f"{path} is damaged: its header has a wrong type")
        except ValueError as error:
            raise ValueError(f"{error}; without that file, its hands are played again") from None
        tally = cls(metadata["big_blind"], metadata.get("session"))
        tally.replies = [Counter(each) for each in metadata.get("replies", tally.replies)]
        tally.estimates.frombytes(tensors["estimates"].tobytes())
        tally.chips.frombytes(tensors["chips"].tobytes())
        tally.actions += tensors["actions"]
        tally.seconds, tally.core_seconds = metadata["seconds"], metadata["core_seconds"]
        tally.log_bytes, tally.fresh_deals = (
            metadata["log_bytes"],
            metadata.get("fresh_deals", False),
        )
        tally._fit.recall(tensors)
        return tally
