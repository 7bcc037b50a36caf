"""Methods over their training seeds: agents named `GROUP/SEED` make one row, and are compared."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from hunl.agents.loading.registry import is_spec
from hunl.game.rules import Game
from hunl.results.caveats import largest_result
from hunl.results.over_seeds import Estimate, over_seeds_and_deals
from hunl.results.rows import game_columns, plain_values
from hunl.runtime.arrays import Floats

# A merged report may have added a run's folder in brackets.
_FOLDER = re.compile(r" \((?:[^()]|\([^()]*\))*\)$")

EXACT_SETTING = "exact best response"


def group_of(name: str) -> str | None:
    """What precedes a label's last slash. A spec that is its own name makes no group.

    >>> [group_of(name) for name in ("lr=0.1/0", "ppo/1 (before)", "runs/a.zip", "v1/bot.py:Bot")]
    ['lr=0.1', 'ppo (before)', None, None]
    """
    label = _FOLDER.sub("", name)
    group, _, seed = label.rpartition("/")
    return group + name[len(label) :] if group and seed and not is_spec(label) else None


@dataclass(frozen=True)
class GroupResult:
    """The mean of a group's results against one opponent, or under one response.

    Attributes:
        group: Its name.
        opponent: In matches, the agent or the group that it played. `mbb` is then what it wins.
        setting: Otherwise, the LBR setting or the attack. `mbb` is then what that wins.
        mbb: The mean over the seeds.
        ci95: The half-width of a 95% interval that covers the seeds and the deals.
        seed_mbb: Each seed's own result.
        samples: The duplicate pairs or deals that all seeds played.
        game: The game and its stacks.
    """

    group: str
    opponent: str | None
    setting: str | None
    mbb: float
    ci95: float
    seed_mbb: tuple[float, ...]
    samples: int
    game: Game | None

    @property
    def seeds(self) -> int:
        return len(self.seed_mbb)

    def as_dict(self) -> dict[str, Any]:
        keys = "group", "opponent", "setting", "mbb", "ci95", "seeds", "samples"
        return plain_values((key, getattr(self, key)) for key in keys) | game_columns(self.game)


@dataclass(frozen=True)
class GroupDifference:
    """One group's result less another's, on the same deals.

    Attributes:
        first: A group's name.
        second: Another's.
        opponent: The agent or group that both played, if any.
        setting: The response that both met, if any. With neither, `mbb` is what the first wins
            from the second.
        mbb: The difference.
        ci95: The half-width of an interval that covers the seeds and the deals. All of a report's
            `comparisons` hold together 95% of the time.
        p_value: Two-sided, with the same allowance.
        comparisons: How many differences between groups the report has.
        game: The game and its stacks.
    """

    first: str
    second: str
    opponent: str | None
    setting: str | None
    mbb: float
    ci95: float
    p_value: float
    comparisons: int
    game: Game | None

    @property
    def is_significant(self) -> bool:
        return abs(self.mbb) > self.ci95

    def as_dict(self) -> dict[str, Any]:
        fields = plain_values((key, value) for key, value in vars(self).items() if key != "game")
        return fields | {"significant": self.is_significant} | game_columns(self.game)


class Groups(NamedTuple):
    results: list[GroupResult]
    differences: list[GroupDifference]
    omissions: list[str]  # in words, what of the agents' results the groups leave out

    def as_dict(self) -> dict[str, Any]:
        return {
            "groups": [row.as_dict() for row in self.results],
            "group_differences": [row.as_dict() for row in self.differences],
        }


class Measured(NamedTuple):
    """A result as one of its agents sees it."""

    agent: str
    opponent: str | None
    setting: str | None
    game: Game | None
    samples: Floats
    exact: bool = True
    seed: int | None = None
    hands: int = 2  # in each sample


class _Test(NamedTuple):
    """What a group was measured by."""

    opponent: str | None
    setting: str | None
    game: Game | None


def compare_groups(measured: Iterable[Measured]) -> Groups:
    """A row for each group and what it met, and the differences between the groups."""
    measured = list(measured)
    tables, names, omissions = _tables(measured)
    sampled = {(row.setting, row.game) for row in measured if group_of(row.agent) and not row.exact}
    results, estimates = [], list[tuple[str, str, _Test, Estimate]]()
    for test, by_group in tables.items():
        most = largest_result(test.game) if test.game and test[1:] in sampled else 0.0
        for group, samples in by_group.items():
            estimate = over_seeds_and_deals([samples], most)
            means = tuple(samples.reshape(len(samples), -1).mean(axis=1).tolist())
            figures = estimate.mean, estimate.half_width(), means, samples.shape[-1]
            results.append(GroupResult(group, test.opponent, test.setting, *figures, test.game))
            if test.opponent in names[names.index(group) + 1 :]:
                estimates.append(
                    (group, str(test.opponent), _Test(None, None, test.game), estimate)
                )
        # Against a third group, the two would share that group's seeds, which the model lacks.
        for first, second in combinations(by_group if test.opponent not in names else (), 2):
            count = min(by_group[group].shape[-1] for group in (first, second))
            terms = by_group[first][..., :count], -by_group[second][..., :count]
            estimates.append((first, second, test, over_seeds_and_deals(terms, 2 * most)))
    count = len(estimates)
    differences = [
        GroupDifference(
            *(first, second, test.opponent, test.setting),
            *(estimate.mean, estimate.half_width(count), estimate.p_value(count)),
            comparisons=count,
            game=test.game,
        )
        for first, second, test, estimate in estimates
    ]
    return Groups(results, differences, omissions)


def _tables(
    measured: Iterable[Measured],
) -> tuple[dict[_Test, dict[str, Floats]], list[str], list[str]]:
    """Each group's samples[seed, deal] in each test, the groups' names, and what is left out.

    Against another group, the samples are [seed, the opponent's seed, deal], if all pairs played.
    """
    cells: dict[tuple[_Test, str], dict[str, dict[str | None, Floats]]] = defaultdict(dict)
    for agent, opponent, setting, game, samples, *_ in measured:
        group, other = group_of(agent), group_of(opponent or "")
        if group is not None and group != other:
            test = _Test(other or opponent, setting, game)
            cells[test, group].setdefault(agent, {})[opponent] = samples
    names = list(dict.fromkeys(group for _, group in cells))
    tables: dict[_Test, dict[str, Floats]] = defaultdict(dict)
    omissions = []
    for (test, group), seeds in sorted(cells.items(), key=lambda item: names.index(item[0][1])):
        opponents = list(dict.fromkeys(name for row in seeds.values() for name in row))
        where = f"against {test.opponent}" if test.opponent else f"under {test.setting}"
        if any(len(row) < len(opponents) for row in seeds.values()):
            omissions.append(f"{group} has no mean {where}: not all pairs of their seeds have met")
            continue
        counts = [len(samples) for row in seeds.values() for samples in row.values()]
        if (count := min(counts)) < max(counts):
            omissions.append(
                f"the mean of {group} {where} counts only the first {count:,} of up to "
                f"{max(counts):,} pairs or deals, which are those that all its seeds played"
            )
        table = np.array([[row[name][:count] for name in opponents] for row in seeds.values()])
        tables[test][group] = table if test.opponent in names else table[:, 0]
    return tables, names, list(dict.fromkeys(omissions))
