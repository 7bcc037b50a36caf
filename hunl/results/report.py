"""What an evaluation returns. Win rates are in thousandths of a big blind per hand (mbb/g)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from hunl.game.description import describe_depth, game_as_json
from hunl.game.rules import Game
from hunl.results.attack import ATTACK_SETTING, AttackResult
from hunl.results.caveats import caveat, largest_result
from hunl.results.exploitability import Exploitability
from hunl.results.groups import (
    EXACT_SETTING,
    GroupDifference,
    GroupResult,
    Groups,
    Measured,
    compare_groups,
)
from hunl.results.intervals import Bound, by_session, interval, largest
from hunl.results.learning import LearningCurve
from hunl.results.notebook import ShownInNotebooks
from hunl.results.player_stats import PlayerStats
from hunl.results.rows import game_columns, plain_values
from hunl.runtime.arrays import Floats, Ints

# A CSV file begins with these columns, in this order. Programs may count on that.
_FIRST_KEYS = (
    *("agent", "opponent", "setting", "hands", "mbb", "ci95", "raw_mbb", "raw_ci95"),
    *("seconds", "core_seconds", "seed", "estimator", "sampled_policy"),
)
_COMPARISONS = ("bounds", "differences", "groups", "group_differences")
_WITH_SECTION = {
    "matches": ("players",),
    "lbr": (*_COMPARISONS, "players"),
    "attacks": ("leaks", "spots", *_COMPARISONS),
    "exploitability": ("groups", "group_differences"),
}


@dataclass(frozen=True, eq=False)
class Result(ShownInNotebooks):
    """A match, where `mbb` is what `agent` wins, or an LBR setting, where it is what LBR wins.

    Attributes:
        agent: The agent's name.
        opponent: In a match, the opponent's name.
        setting: In an LBR run, LBR's setting.
        hands: How many were played. A duplicate pair is two.
        mbb: The estimator's win rate.
        ci95: The half-width of its 95% interval; infinite for a single pair.
        raw_mbb: The win rate in chips that changed hands.
        raw_ci95: The half-width of that.
        seconds: The time taken, with any pilot.
        core_seconds: The workers' time for the reported hands.
        seed: The run's.
        estimator: The estimator's name.
        sampled_policy: Whether LBR knew the agent's policy only from samples.
        pair_mbb: The estimate from each duplicate pair.
        action_counts: [agent or other side, street, fold or call or raise].
        game: The game and its stacks.
        version: That of a built-in agent.
        opponent_version: That of a built-in opponent, or of LBR.
        exact: Whether there is no spread, and no further deal could change the result.
        warnings: From `match`, all warnings of the run. In a `Report`, this result's caveat.
        stats: How the agent played and, in a match, the opponent. Only runs with a folder count it.
        fresh_deals: Whether each hand of a pair had cards of its own, as it does if a bot plays.
        estimates: What a table's note calls the estimator's results.
        session: The hands of each session, if a `Player` took part. Intervals are then over those.
        replies: For each side that is a language model, its counts of those "given", "unreadable"
            and "illegal".

    >>> import hunl
    >>> result = hunl.match("always-raise", "always-fold", hands=4, workers=1)
    >>> result.agent, result.hands, round(result.mbb), result.exact
    ('always-raise', 4, 750, True)
    """

    agent: str
    opponent: str | None
    setting: str | None
    hands: int
    mbb: float
    ci95: float
    raw_mbb: float
    raw_ci95: float
    seconds: float
    core_seconds: float
    seed: int
    estimator: str
    sampled_policy: bool
    pair_mbb: Floats = field(repr=False)
    action_counts: Ints = field(repr=False)
    game: Game | None = None
    version: int | None = None
    opponent_version: int | None = None
    exact: bool = False
    warnings: list[str] = field(default_factory=list)
    stats: tuple[PlayerStats, ...] = field(default=(), repr=False)
    fresh_deals: bool = False
    estimates: str = field(default="estimates", repr=False)
    session: int | None = None
    replies: tuple[dict[str, int], ...] = field(default=({}, {}), repr=False)

    @property
    def title(self) -> str:
        return f"{self.agent} vs {self.opponent or f'LBR {self.setting}'}"

    @property
    def samples(self) -> Floats:
        return by_session(self.pair_mbb, self.session)

    @property
    def by_hand_number(self) -> Floats:
        """Rows of (last hand, mbb, ci95): the win rate in up to ten parts of a session."""
        sessions = self.pair_mbb.reshape(len(self.samples), -1)
        parts = np.array_split(np.arange(sessions.shape[1]), min(sessions.shape[1], 10))
        return np.array([(2 * it[-1] + 2, *interval(sessions[:, it].mean(axis=1))) for it in parts])

    @cached_property
    def caveat(self) -> str | None:
        """What the interval cannot rule out, if it rests on no spread or on a few large pots."""
        if self.exact or self.game is None:
            return None
        return caveat(self.samples, largest_result(self.game), _unit(self.session))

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
            "session": self.session,
            **{
                side + fault: replies.get(fault, 0) if replies else None
                for side, replies in zip(("", "opponent_"), self.replies, strict=True)
                for fault in ("unreadable", "illegal")
            },
        }


Row = Result | AttackResult
"""A mean of samples. On one seed, sample n of any agent has the same cards."""


class Difference(NamedTuple):
    """One agent's result less another's, on the same deals.

    Attributes:
        agent: The first agent's name.
        other: The second agent's name.
        setting: The LBR setting or the attack under which they are compared, where lower is
            better. None compares their mean win rates against the other agents of a tournament.
        hands: The hands that both played, or under an attack the deals.
        mbb: The mean difference.
        ci95: The half-width of its 95% interval.

    >>> import hunl
    >>> report = hunl.lbr(["always-fold", "always-call"], ["fc"], hands=4, workers=1)
    >>> round(report.differences[0].mbb)
    250
    """

    agent: str
    other: str
    setting: str | None
    hands: int
    mbb: float
    ci95: float


@dataclass(frozen=True)
class Report(ShownInNotebooks):
    """The results of a run, or of several that were merged.

    Attributes:
        matches: The head-to-head results.
        lbr: What LBR wins, for each agent and setting.
        warnings: The text of every warning that the run raised.
        attacks: What the solving attack wins, for each agent and first street, with its leaks.
        exploitability: The exact figures, from `log_step` or from merged runs of `exploit`.
        curves: From `report`, the learning curves of the folders that `log_step` wrote to.

    >>> import hunl
    >>> report = hunl.lbr("always-fold", ["fc", "fcpa"], hands=4, workers=1)
    >>> report.agents, round(report.bounds["always-fold"].mbb)
    (['always-fold'], 750)
    """

    matches: tuple[Result, ...] = ()
    lbr: tuple[Result, ...] = ()
    warnings: list[str] = field(default_factory=list, compare=False)
    attacks: tuple[AttackResult, ...] = ()
    exploitability: tuple[Exploitability, ...] = ()
    curves: tuple[LearningCurve, ...] = ()

    @classmethod
    def of(cls, results: Iterable[Row | Exploitability], warnings: Iterable[str] = ()) -> "Report":
        """Sort `results` of any kind into a report that has these `warnings`."""
        rows = list(results)
        played = [row for row in rows if isinstance(row, Result)]
        return cls(
            tuple(row for row in played if row.setting is None),
            tuple(row for row in played if row.setting is not None),
            list(warnings),
            tuple(row for row in rows if isinstance(row, AttackResult)),
            tuple(row for row in rows if isinstance(row, Exploitability)),
        )

    @property
    def responses(self) -> tuple[Row, ...]:
        """The results that are lower bounds on an agent's exploitability."""
        return (*self.lbr, *self.attacks)

    @property
    def rows(self) -> tuple[Row, ...]:
        """All results."""
        return (*self.matches, *self.responses)

    @cached_property
    def game(self) -> Game | None:
        """The game of all its results, or None if they differ."""
        games = {row.game for row in self.rows or self.exploitability}
        return games.pop() if len(games) == 1 else None

    def by_stacks(self) -> dict[Game | None, "Report"]:
        """A report for each game, from the shallowest stacks up. Only a sweep has several.

        >>> import hunl
        >>> report = hunl.lbr("always-fold", ["fc"], hands=4, workers=1, sweep=["50bb", 1000])
        >>> [game.stacks for game in report.by_stacks()]
        [(1000, 1000), (5000, 5000)]
        """
        games = sorted(
            {row.game: None for row in self.rows}, key=lambda game: game.stacks if game else ()
        )
        return {game: Report.of(row for row in self.rows if row.game == game) for game in games}

    @cached_property
    def is_sweep(self) -> bool:
        """Whether its games differ. `bounds` and `differences` then add the depth to each name."""
        return len({row.game for row in self.rows}) > 1

    @property
    def groups(self) -> list[GroupResult]:
        """For agents named `GROUP/SEED`: each group's results, over its seeds and the deals."""
        return self.compared_groups.results

    @property
    def group_differences(self) -> list[GroupDifference]:
        """The differences between those groups, which allow for how many there are."""
        return self.compared_groups.differences

    @cached_property
    def compared_groups(self) -> Groups:
        # An exact figure is one that no deal changes.
        exact = (
            Measured(it.agent, None, EXACT_SETTING, it.game, np.array(it.samples or [it.mbb] * 2))
            for it in self.exploitability
        )
        return compare_groups(self._sides() if self.rows else exact)

    @property
    def agents(self) -> list[str]:
        """Each agent's name once."""
        rows = (*self.responses, *self.matches)
        names = [name for row in rows for name in (row.agent, row.opponent)]
        return [name for name in dict.fromkeys(names) if name is not None]

    @property
    def match_agents(self) -> list[str]:
        """Those of `agents` that played a match."""
        played = {name for row in self.matches for name in (row.agent, row.opponent)}
        return [name for name in self.agents if name in played]

    @property
    def bounds(self) -> dict[str, Bound]:
        """Each agent's lower bound on exploitability: the best of all LBR settings and attacks."""
        if self.is_sweep:
            return {
                name: bound
                for part in self._named_by_depth()
                for name, bound in part.bounds.items()
            }
        by_agent = defaultdict(list)
        for row in self.responses:
            by_agent[row.agent].append(row)
        return {
            agent: largest([row.samples for row in rows], [row.ci95 for row in rows])
            for agent, rows in by_agent.items()
        }

    @property
    def differences(self) -> list[Difference]:
        """The paired differences between every two agents, where they met the same deals."""
        return [difference for difference, _ in self.differences_with_caveats]

    @property
    def stats(self) -> Mapping[str, PlayerStats]:
        """How each agent played, over all its dealt hands. Only a run with a folder has them."""
        totals: dict[str, PlayerStats] = defaultdict(PlayerStats)
        for row in (*self.matches, *self.lbr):
            for name, counted in zip((row.agent, row.opponent or ""), row.stats, strict=False):
                totals[name] += counted
        return dict(totals)

    @cached_property
    def differences_with_caveats(self) -> list[tuple[Difference, str | None]]:
        """Each of `differences`, with what its interval cannot rule out."""
        if self.is_sweep:
            return [each for it in self._named_by_depth() for each in it.differences_with_caveats]
        met: dict[str, dict[object, Measured]] = defaultdict(dict)
        for side in self._sides():
            if side.opponent != side.agent:
                met[side.agent][side.opponent, side.setting, side.seed] = side
        found = []
        for one, two in combinations(self.agents, 2):
            by_setting = defaultdict(list)  # all matches are under None
            for deals, side in met[one].items():
                if deals in met[two]:
                    by_setting[side.setting].append((side, met[two][deals]))
            found += [self._paired(one, two, *entry) for entry in by_setting.items()]
        return found

    def caveats(self) -> list[str]:
        """A text for each result and each difference from which a rare line may be missing."""
        if self.is_sweep:
            return [text for part in self._named_by_depth() for text in part.caveats()]
        found = [(row.title, row.caveat) for row in self.rows]
        found += [(difference_title(row), text) for row, text in self.differences_with_caveats]
        return [f"{title}: {text}" for title, text in found if text]

    def as_dict(self) -> dict[str, Any]:
        """Everything, ready for JSON. An interval without bounds is null."""
        parts = self.by_stacks() if self.is_sweep else {self.game: self}
        # In a sweep, these rows too must say which stacks they are from.
        depths = {game: game_columns(game) if self.is_sweep else {} for game in parts}
        return {
            "matches": [row.as_dict() for row in self.matches],
            "lbr": [row.as_dict() for row in self.lbr],
            "bounds": [
                plain_values([("agent", agent), *bound._asdict().items()]) | depths[game]
                for game, part in parts.items()
                for agent, bound in part.bounds.items()
            ],
            "differences": [
                plain_values(row._asdict().items()) | depths[game]
                for game, part in parts.items()
                for row in part.differences
            ],
            **self.compared_groups.as_dict(),
            "attacks": [row.as_dict() for row in self.attacks],
            **{
                key: [
                    part | depths[row.game]
                    for row in self.attacks
                    for part in row.rows_of(getattr(row, key))
                ]
                for key in ("leaks", "spots")
            },
            "exploitability": [row.as_dict() for row in self.exploitability],
            "curves": [point for curve in self.curves for point in curve.rows()],
            "players": {name: counted.as_dict() for name, counted in self.stats.items()},
            "game": self.game and game_as_json(self.game),
            "warnings": list(self.warnings),
        }

    def section(self, key: str) -> dict[str, Any]:
        """One list of `as_dict` as `results`, with the entries that go with it."""
        content, others = self.as_dict(), (*_WITH_SECTION[key], "game", "warnings")
        return {"results": content[key]} | {other: content[other] for other in others}

    def _sides(self) -> Iterator[Measured]:
        """Each result, and each match also as its opponent sees it."""
        for row in self.rows:
            side = Measured(
                row.agent, row.opponent, row.setting, row.game, row.samples, row.exact, row.seed
            )
            if isinstance(row, Result):
                side = side._replace(hands=row.session or 2)
            yield side
            if row.opponent is not None:
                yield side._replace(agent=row.opponent, opponent=row.agent, samples=-row.samples)

    def _named_by_depth(self) -> Iterator["Report"]:
        for game, part in self.by_stacks().items():
            names = {name: f"{name} at {describe_depth(game)}" for name in part.agents}
            yield Report.of(renamed(row, names) for row in part.rows)

    def _paired(
        self, one: str, two: str, setting: str | None, cells: Sequence[tuple[Measured, Measured]]
    ) -> tuple[Difference, str | None]:
        """The mean difference, over the samples that all cells have."""
        sides = [side for cell in cells for side in cell]
        # Where sessions differ, a sample is the fewest hands that make whole sessions of each.
        hands = math.lcm(*(side.hands for side in sides))
        means = [by_session(side.samples, 2 * hands // side.hands) for side in sides]
        count = min(map(len, means))
        samples = np.array([each[:count] for each in means])
        gaps = np.mean(samples[::2] - samples[1::2], axis=0)
        played, unit = (count, "deals") if is_attack(setting) else (hands * count, _unit(hands))
        is_exact = all(side.exact for side in sides)
        most = 0.0 if self.game is None or is_exact else 2 * largest_result(self.game)
        difference = Difference(one, two, setting, played, *interval(gaps, most=most))
        return difference, caveat(gaps, most, unit) if most else None


def _unit(hands: int | None) -> str:
    return "sessions" if hands and hands > 2 else "pairs"


def renamed(row: Row, names: Mapping[str, str]) -> Row:
    """With other names for those of its agents that `names` has."""
    if isinstance(row, Result) and row.opponent and row.opponent in names:
        row = replace(row, opponent=names[row.opponent])
    return replace(row, agent=names.get(row.agent, row.agent))


def is_attack(setting: str | None) -> bool:
    return setting is not None and setting.startswith(ATTACK_SETTING)


def response_title(setting: str) -> str:
    """Such as "LBR fcpa" or "the attack from flop"."""
    return f"the {setting}" if is_attack(setting) or setting == EXACT_SETTING else f"LBR {setting}"


def what_it_met(row: Row | GroupResult | GroupDifference) -> str:
    """Such as "LBR fcpa", "attack from flop" or "vs equity"."""
    if row.setting is not None:
        return response_title(row.setting).removeprefix("the ")
    return "head to head" if row.opponent is None else f"vs {row.opponent}"


def difference_title(row: Difference) -> str:
    where = f"under {response_title(row.setting)}" if row.setting else "against the rest"
    return f"{row.agent} − {row.other} {where}"
