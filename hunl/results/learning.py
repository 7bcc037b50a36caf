"""Learning curves over training seeds: the mean of what `log_step` wrote in several folders."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hunl.results.over_seeds import joined
from hunl.results.rows import plain_values
from hunl.runtime.arrays import Floats, Ints

BY_STEP = "_by_step/"
"""In the TensorBoard tags of curves whose steps are those of training."""

# A bare number after a name is no seed: it may as well be a learning rate or a batch size.
_SEED = re.compile(r"^\d+$|(?:^|[-_. ])(?:seed|run|s)[-_=]?\d+$")
_NORMAL_QUANTILE = 1.96
_UNITS = "hands", "deals"


class Measure(NamedTuple):
    """What a figure is of. Figures of different measures never share a curve."""

    tag: str  # such as "lbr/fcpa"
    game: str  # in words, with any spot
    details: str  # in words, whatever else it depends on, such as a best response's bets

    @property
    def conditions(self) -> str:
        return "; ".join(filter(None, (self.game, self.details)))


class Logged(NamedTuple):
    """One figure at one step of training."""

    measure: Measure
    step: int
    mbb: float
    ci95: float
    # None where it does not apply, or was not logged.
    stacks: Sequence[int] | None = None
    hands: int | None = None
    deals: int | None = None
    seed: int | None = None


Steps = dict[Measure, dict[int, Logged]]


def by_measure(figures: Iterable[Logged]) -> Steps:
    """A later figure replaces only that of its own measure and step."""
    steps: Steps = {}
    for figure in figures:
        steps.setdefault(figure.measure, {})[figure.step] = figure
    return steps


@dataclass(frozen=True, eq=False)
class LearningCurve:
    """One figure of one method, as it trains.

    Attributes:
        method: What its folders' names have in common.
        group: The method and, if that has several curves of this tag, what tells them apart.
        measure: The tag, the game and whatever else the figure depends on.
        figures: All that its folders logged.
        seeds: How many folders it is the mean of.
        steps: Those of training that any folder logged.
        seeds_by_step: How many of the folders cover each step.
        mbb: Their mean at each step.
        ci95: The half-width of its 95% band, over the seeds and the deals, and infinite where only
            one of several seeds is left. The band of a curve of one seed covers the deals alone.
    """

    method: str
    group: str
    measure: Measure
    figures: Sequence[Logged] = field(repr=False)
    seeds: int
    steps: Floats = field(repr=False)
    seeds_by_step: Ints = field(repr=False)
    mbb: Floats = field(repr=False)
    ci95: Floats = field(repr=False)

    @property
    def tag(self) -> str:
        """The figure, such as "lbr/fcpa"."""
        return self.measure.tag

    def rows(self) -> list[dict[str, Any]]:
        """One for each step, ready for JSON. The hands or deals are the fewest of any figure."""
        measured = {
            "game": self.measure.game or None,
            "stacks": next((list(it.stacks) for it in self.figures if it.stacks), None),
            "details": self.measure.details,
            **{unit: min(_values(self.figures, unit), default=None) for unit in _UNITS},
        }
        columns = self.seeds_by_step, self.steps.astype(int), self.mbb, self.ci95
        return [
            {"group": self.group, "tag": self.tag}
            | plain_values(zip(("seeds", "step", "mbb", "ci95"), point, strict=True))
            | measured
            for point in zip(*(column.tolist() for column in columns), strict=True)
        ]


def describe_samples(figures: Sequence[Logged]) -> str:
    """Such as "200 to 400 hands, seed 0". Exact figures have none."""
    words = []
    for unit in _UNITS:
        if counts := _values(figures, unit):
            ends = dict.fromkeys((counts[0], counts[-1]))
            words.append(f"{' to '.join(f'{count:,}' for count in ends)} {unit}")
    if seeds := _values(figures, "seed"):
        words.append(f"seed {seeds[0]}" if len(seeds) == 1 else f"on {len(seeds)} sets of deals")
    return ", ".join(words)


def _values(figures: Sequence[Logged], key: str) -> list[int]:
    return sorted({getattr(figure, key) for figure in figures} - {None})


def method_of(folder: Path) -> Path:
    """A folder's path without its seed.

    >>> [method_of(Path(name)).name for name in ("ppo/0", "ppo-seed1", "td3", "ppo-lr1e-3")]
    ['ppo', 'ppo', 'td3', 'ppo-lr1e-3']
    """
    folder = folder.resolve()
    return folder.parent / _SEED.sub("", folder.name)


def learning_curves(logs: Mapping[Path, Iterable[Logged]]) -> tuple[LearningCurve, ...]:
    """A curve for each method and measure. A folder's is interpolated between its own steps."""
    names = _short_names({method_of(folder) for folder in logs})
    by_curve: dict[tuple[str, Measure], list[list[Logged]]] = defaultdict(list)
    for folder, logged in logs.items():
        for measure, figures in by_measure(logged).items():
            in_order = [figures[step] for step in sorted(figures)]
            by_curve[names[method_of(folder)], measure].append(in_order)
    of_tag = Counter((name, measure.tag) for name, measure in by_curve)
    of_game = Counter((name, measure.tag, measure.game) for name, measure in by_curve)
    curves = []
    for (name, measure), runs in by_curve.items():
        alike, all_curves = of_game[name, measure.tag, measure.game], of_tag[name, measure.tag]
        differences = [measure.game or "no game logged"] if alike < all_curves else []
        differences += [measure.details or "no details logged"] if alike > 1 else []
        group = f"{name} ({'; '.join(differences)})" if differences else name
        curves.append(_mean_curve(name, group, runs))
    return tuple(curves)


def _short_names(paths: Collection[Path]) -> dict[Path, str]:
    """As few of their last parts as tell the paths apart."""
    count = 1
    while len({path.parts[-count:] for path in paths}) < len(paths):
        count += 1
    return {path: Path(*path.parts[-count:]).as_posix() for path in paths}


def _mean_curve(method: str, group: str, runs: list[list[Logged]]) -> LearningCurve:
    figures = [figure for run in runs for figure in run]
    steps = np.unique([float(figure.step) for figure in figures])
    means, widths = np.full((2, len(runs), len(steps)), np.nan)
    for number, run in enumerate(runs):
        own_steps, own_means, own_widths = np.array([(it.step, it.mbb, it.ci95) for it in run]).T
        covered = (steps >= own_steps[0]) & (steps <= own_steps[-1])
        means[number, covered] = np.interp(steps[covered], own_steps, own_means)
        widths[number, covered] = np.interp(steps[covered], own_steps, own_widths)
    present = ~np.isnan(means)
    band = widths[0]
    if len(runs) > 1:
        columns = zip(means.T, widths.T, present.T, strict=True)
        band = np.array([_half_width(mean[kept], width[kept]) for mean, width, kept in columns])
    points = steps, present.sum(axis=0), np.nanmean(means, axis=0), band
    return LearningCurve(method, group, figures[0].measure, figures, len(runs), *points)


def _half_width(means: Floats, widths: Floats) -> float:
    """Over the seeds and the deals, from each seed's mean and the half-width over its deals."""
    if len(means) < 2 or not np.isfinite(widths).all():
        return np.inf
    # The seeds meet the same deals, so the deals' error is not divided among them. The logs cannot
    # say how much of it the spread between the seeds holds already.
    of_seeds = float(means.var(ddof=1)) / len(means), len(means) - 1
    of_deals = float(np.mean(widths**2)) / _NORMAL_QUANTILE**2, np.inf
    return joined(0, [of_seeds], of_deals).half_width()
