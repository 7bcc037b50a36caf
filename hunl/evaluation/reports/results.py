"""What an evaluation returns. Win rates are in thousandths of a big blind per hand (mbb/g)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from hunl.evaluation.estimators.caveats import caveat, largest_result
from hunl.evaluation.estimators.intervals import Bound, interval, largest
from hunl.game.arrays import Floats, Ints
from hunl.game.description import describe_game, game_as_json
from hunl.game.rules import Game

_Deals = tuple[str | None, int]  # an opponent or an LBR setting, and a seed

# In the order of a CSV file's columns, which later ones follow.
_FIRST_KEYS = (
    *("agent", "opponent", "setting", "hands", "mbb", "ci95", "raw_mbb", "raw_ci95"),
    *("seconds", "core_seconds", "seed", "estimator", "sampled_policy"),
)


class Row(Protocol):
    """What the runner, merging and reports need of any measurement's result."""

    @property
    def agent(self) -> str: ...

    @property
    def opponent(self) -> str | None:
        """In a match."""

    @property
    def setting(self) -> str | None:
        """Where a response to the agent is measured: which response."""

    @property
    def seed(self) -> int: ...

    @property
    def samples(self) -> Floats:
        """Each sample in mbb/g. On one seed, sample n of any agent has the same cards."""

    def with_changes(self, **changes: Any) -> Self:
        """A copy with other values for some fields, such as `exact`, `warnings` or the names."""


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
    game: Game | None = None
    version: int | None = None  # of a built-in agent
    opponent_version: int | None = None  # of a built-in opponent, or of LBR
    exact: bool = False  # it has no spread, and no further deal could change it
    warnings: list[str] = field(default_factory=list)  # the run's from `match`, else this cell's

    @property
    def title(self) -> str:
        return f"{self.agent} vs {self.opponent or f'LBR {self.setting}'}"

    @property
    def samples(self) -> Floats:
        return self.pair_mbb

    def with_changes(self, **changes: Any) -> Self:
        return replace(self, **changes)

    @cached_property
    def caveat(self) -> str | None:
        """What the interval cannot rule out, if it rests on no spread or on a few large pots."""
        if self.exact or self.game is None:
            return None
        return caveat(self.pair_mbb, largest_result(self.game))

    def as_dict(self) -> dict[str, Any]:
        """The scalar fields that apply, ready for JSON."""
        first = ((key, getattr(self, key)) for key in _FIRST_KEYS)
        return {
            **plain_values((key, value) for key, value in first if value is not None),
            **game_columns(self.game),
            "version": self.version,
            "opponent_version": self.opponent_version,
            "exact": self.exact,
            "caveat": self.caveat,
        }


class _Side(NamedTuple):
    """A cell as one of its agents sees it."""

    pair_mbb: Floats
    exact: bool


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
    warnings: list[str] = field(default_factory=list, compare=False)  # all that the run raised

    @classmethod
    def of(cls, results: Iterable[Row], warnings: Iterable[str] = ()) -> "Report":
        rows = [row for row in results if isinstance(row, Result)]
        return cls(
            tuple(row for row in rows if row.setting is None),
            tuple(row for row in rows if row.setting is not None),
            list(warnings),
        )

    @property
    def game(self) -> Game | None:
        """The game of all its results, or None if they have no one game."""
        games = {row.game for row in self.matches + self.lbr}
        return games.pop() if len(games) == 1 else None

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
        return [difference for difference, _ in self.differences_with_caveats()]

    def differences_with_caveats(self) -> Iterator[tuple[Difference, str | None]]:
        """Each of `differences`, with what its interval cannot rule out."""
        against: dict[str, dict[_Deals, _Side]] = defaultdict(dict)
        under: dict[str, dict[_Deals, _Side]] = defaultdict(dict)
        for row in self.matches:
            if row.opponent is not None and row.opponent != row.agent:
                against[row.agent][row.opponent, row.seed] = _Side(row.pair_mbb, row.exact)
                against[row.opponent][row.agent, row.seed] = _Side(-row.pair_mbb, row.exact)
        for row in self.lbr:
            under[row.agent][row.setting, row.seed] = _Side(row.pair_mbb, row.exact)
        for one, two in combinations(self.agents, 2):
            if common := [deals for deals in against[one] if deals in against[two]]:
                cells = [(against[one][deals], against[two][deals]) for deals in common]
                yield self._paired(one, two, None, cells)
            for deals in under[one]:
                if deals in under[two]:
                    yield self._paired(one, two, deals[0], [(under[one][deals], under[two][deals])])

    def caveats(self) -> list[str]:
        """A text for each result and each difference whose interval may be too narrow."""
        found = [(row.title, row.caveat) for row in self.matches + self.lbr]
        found += [(difference_title(row), text) for row, text in self.differences_with_caveats()]
        return [f"{title}: {text}" for title, text in found if text]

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
            "game": self.game and game_as_json(self.game),
            "warnings": list(self.warnings),
        }

    def _paired(
        self, one: str, two: str, setting: str | None, cells: Sequence[tuple[_Side, _Side]]
    ) -> tuple[Difference, str | None]:
        """The mean difference, over the pairs that all cells played."""
        sides = [side for cell in cells for side in cell]
        pairs = min(len(side.pair_mbb) for side in sides)
        gaps = np.mean([a.pair_mbb[:pairs] - b.pair_mbb[:pairs] for a, b in cells], axis=0)
        difference = Difference(one, two, setting, 2 * pairs, *interval(gaps))
        if self.game is None or all(side.exact for side in sides):
            return difference, None
        return difference, caveat(gaps, 2 * largest_result(self.game))


def difference_title(row: Difference) -> str:
    where = f"under LBR {row.setting}" if row.setting else "against the rest"
    return f"{row.agent} − {row.other} {where}"


def game_columns(game: Game | None) -> dict[str, Any]:
    """For a row that may be read on its own: the game in words, and both stacks in chips."""
    return {"game": game and describe_game(game), "stacks": game and list(game.stacks)}


def plain_values(items: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    # Rounding clears float dust from exact results; adding 0.0 clears a negative zero.
    return {
        key: (round(value, 6) + 0.0 if math.isfinite(value) else None)
        if isinstance(value, float)
        else value
        for key, value in items
    }
