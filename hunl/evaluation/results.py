"""What an evaluation returns. Win rates are in thousandths of a big blind per hand (mbb/g)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from hunl.evaluation.intervals import Bound, interval, largest
from hunl.game.arrays import Floats, Ints

_Deals = tuple[str | None, int]  # an opponent or an LBR setting, and a seed


@dataclass(frozen=True, eq=False)
class Result:
    """A match, where `mbb` is what `agent` wins, or an LBR setting, where it is what LBR wins."""

    agent: str
    opponent: str | None  # in a match
    setting: str | None  # in an LBR run
    hands: int
    mbb: float
    ci95: float
    raw_mbb: float
    raw_ci95: float
    seconds: float
    core_seconds: float
    seed: int
    estimator: str
    sampled_policy: bool  # LBR read the agent's policy from samples
    pair_mbb: Floats = field(repr=False)  # the estimate from each duplicate pair
    action_counts: Ints = field(repr=False)  # [agent or other side, street, fold or call or raise]

    def as_dict(self) -> dict[str, Any]:
        """The scalar fields that apply, ready for JSON."""
        return plain_values(
            (key, value)
            for key, value in vars(self).items()
            if value is not None and not isinstance(value, np.ndarray)
        )


class Difference(NamedTuple):
    """`agent`'s result less `other`'s on the same deals: in an LBR setting, where lower is better,
    or, with no setting, as the mean win rate against the other agents of the tournament."""

    agent: str
    other: str
    setting: str | None
    hands: int
    mbb: float
    ci95: float


@dataclass(frozen=True)
class Report:
    """The results of a run."""

    matches: tuple[Result, ...] = ()
    lbr: tuple[Result, ...] = ()

    @classmethod
    def of(cls, results: Iterable[Result]) -> "Report":
        rows = list(results)
        return cls(
            tuple(row for row in rows if row.setting is None),
            tuple(row for row in rows if row.setting is not None),
        )

    @property
    def agents(self) -> list[str]:
        names = [name for row in self.lbr + self.matches for name in (row.agent, row.opponent)]
        return [name for name in dict.fromkeys(names) if name is not None]

    @property
    def match_agents(self) -> list[str]:
        """Those of `agents` that played a match."""
        played = {name for row in self.matches for name in (row.agent, row.opponent)}
        return [name for name in self.agents if name in played]

    @property
    def bounds(self) -> dict[str, Bound]:
        """Each agent's lower bound on exploitability."""
        return {
            agent: largest([row.pair_mbb for row in self.lbr if row.agent == agent])
            for agent in dict.fromkeys(row.agent for row in self.lbr)
        }

    @property
    def differences(self) -> list[Difference]:
        """The paired differences between every two agents, where they met the same deals."""
        against: dict[str, dict[_Deals, Floats]] = defaultdict(dict)
        under: dict[str, dict[_Deals, Floats]] = defaultdict(dict)
        for row in self.matches:
            if row.opponent is not None and row.opponent != row.agent:
                against[row.agent][row.opponent, row.seed] = row.pair_mbb
                against[row.opponent][row.agent, row.seed] = -row.pair_mbb
        for row in self.lbr:
            under[row.agent][row.setting, row.seed] = row.pair_mbb
        rows = []
        for one, two in combinations(self.agents, 2):
            if common := [it for it in against[one] if it in against[two]]:
                cells = [(against[one][it], against[two][it]) for it in common]
                rows.append(Difference(one, two, None, *_paired(cells)))
            for it in under[one]:
                if it in under[two]:
                    cells = [(under[one][it], under[two][it])]
                    rows.append(Difference(one, two, it[0], *_paired(cells)))
        return rows

    def as_dict(self) -> dict[str, Any]:
        """Everything, ready for JSON. An interval without bounds is null."""
        return {
            "matches": [row.as_dict() for row in self.matches],
            "lbr": [row.as_dict() for row in self.lbr],
            "bounds": [
                plain_values([("agent", agent), *bound._asdict().items()])
                for agent, bound in self.bounds.items()
            ],
            "differences": [plain_values(row._asdict().items()) for row in self.differences],
        }


def _paired(cells: Sequence[tuple[Floats, Floats]]) -> tuple[int, float, float]:
    """Hands, mean and half-width of the mean difference, over the pairs that all cells played."""
    pairs = min(len(side) for cell in cells for side in cell)
    gaps = np.mean([one[:pairs] - two[:pairs] for one, two in cells], axis=0)
    return 2 * pairs, *interval(gaps)


def plain_values(items: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    # Rounding clears float dust from exact results; adding 0.0 clears a negative zero.
    return {
        key: (round(value, 6) + 0.0 if math.isfinite(value) else None)
        if isinstance(value, float)
        else value
        for key, value in items
    }
