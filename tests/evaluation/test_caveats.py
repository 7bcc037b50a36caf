"""A figure says what it is a figure of, and what its interval cannot rule out."""

import csv
import json
import math
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy.stats import binomtest

import hunl
from hunl.evaluation.play.tally import Tally
from hunl.evaluation.runs.folder import RunFolder
from hunl.reports.charts.draw import draw_charts
from tests.cli.in_process import run_hunl

QUICK = {"workers": 1, "game": "nlfh"}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(RunFolder, "write_pictures", lambda *_: None)  # slow


class RareAllIn(hunl.Agent):
    """Calls, but goes all-in on a flop whose cards are alike in `trait`."""

    def __init__(self, trait):
        self.trait = trait

    def policy(self, state):
        is_rare = len(state.board) == 3 and len(set(map(self.trait, state.board))) == 1
        action = state.raise_to(math.inf) if is_rare and state.raise_range else hunl.CALL
        return hunl.Policy((action,), np.ones((1326, 1)))


class PushOrFold(hunl.Agent):
    def __init__(self, least):
        self.plays = 1.0 * (hunl.HANDS.sum(axis=1) >= least)

    def policy(self, state):
        push = state.raise_to(math.inf) if state.raise_range else hunl.CALL
        return hunl.Policy((hunl.FOLD, push), np.column_stack([1 - self.plays, self.plays]))


ONE_SUIT, ONE_RANK = RareAllIn(lambda card: card % 4), RareAllIn(lambda card: card // 4)
NO_RARE_FLOP, ONE_RARE_FLOP = 7, 6  # seeds, for 50 pairs


def texts_of_chart(report, monkeypatch):
    texts = []
    monkeypatch.setattr(
        Figure, "savefig", lambda self, *_, **__: texts.extend(self.findobj(Text)) or None
    )
    draw_charts(report)
    return " ".join(text.get_text() for text in texts)


def test_every_table_chart_and_file_names_the_game(capfd, monkeypatch):
    line = "tournament always-fold always-call random --setting fc --stacks 10000 --hands 4"
    assert run_hunl(*line.split(), "--workers", 1, "--out", "run", "--json") == 0
    game = "o-limit hold'em, stacks of 100 big blinds"
    for content in map(json.loads, (capfd.readouterr().out, Path("run/results.json").read_text())):
        assert content["game"]["stacks"] == content["lbr"][0]["stacks"] == [10_000, 10_000]
    tables = [*Path("run").glob("*.md"), *Path("run").glob("*.tex")]
    assert [game in path.read_text() for path in tables] == [True] * 10
    sheets = [csv.DictReader(path.read_text().splitlines()) for path in Path("run").glob("*.csv")]
    assert [{row["stacks"] for row in sheet} for sheet in sheets] == [{"10000,10000"}] * 5
    report = hunl.report("run")
    assert " ".join(hunl.format_report(report).split()).count(game) == 4
    assert game in texts_of_chart(report, monkeypatch)


@pytest.mark.parametrize(
    ("game", "comparable"),
    [
        (
            hunl.Game(),
            {"Hyperborean (2014)", "Slumbot (2016)", "Act1 (2016)", "Always Fold", "DeepStack"},
        ),
        (hunl.Game(stacks=10_000), {"Full Cards, 100 BB"}),
        ("hulh", set()),
    ],
)
def test_quoted_rows_of_another_game_are_marked(game, comparable):
    report = hunl.lbr("always-fold", ["fc"], hands=4, workers=1, game=game)
    rows = re.findall(r"^(.*) \(quoted\)( ‡)?", hunl.format_report(report, True), re.MULTILINE)
    assert len(rows) == 6
    assert {name for name, mark in rows if not mark} == comparable


def test_no_spread_says_how_rare_a_missing_line_could_be_and_what_it_is_worth(monkeypatch):
    with pytest.warns(UserWarning, match="all 50 pairs gave the same result"):
        report = hunl.lbr(ONE_SUIT, ["fc"], hands=100, workers=1, seed=NO_RARE_FLOP, out="run")
    chance = binomtest(0, 50, alternative="less").proportion_ci().high
    (row,) = report.lbr
    assert (row.mbb, row.ci95) == pytest.approx((0, chance * 200_000), abs=1e-3)
    (warning,) = report.warnings
    assert f"1 in {1 / chance:.0f} pairs" in warning
    assert f"up to {chance * 200_000:,.0f} mbb/g" in warning
    assert report.lbr[0].warnings == [warning]
    assert re.search(r"0 ± 11,631 † +0 \[0, 11,631\] †", hunl.format_report(report))
    assert r"\dag{} RareAllIn vs LBR fc: all 50" in Path("run/lbr.tex").read_text()
    assert "† A rare line may be missing" in texts_of_chart(report, monkeypatch)
    with pytest.warns(UserWarning, match="all 50 pairs"):
        assert hunl.report("run").warnings == [warning]


def test_an_interval_that_rests_on_one_pot_says_so():
    with pytest.warns(UserWarning, match="nearly all the spread comes from 1 of the 50 pairs"):
        hunl.lbr(ONE_SUIT, ["fc"], hands=100, workers=1, seed=ONE_RARE_FLOP)


def test_so_does_a_difference_between_agents_that_part_only_on_rare_lines():
    agents = {"rare": ONE_RANK, "plain": "always-call"}
    with pytest.warns(UserWarning, match="rare − plain under LBR F,C,P: all 10 pairs"):
        report = hunl.lbr(agents, ["F,C,P"], hands=20, **QUICK)
    assert len(report.warnings) == 1
    assert "0 ± 103,546 †" in hunl.format_report(report)


def test_exact_and_ordinary_results_have_no_warning():
    with warnings.catch_warnings(action="error"):
        runs = [
            hunl.tournament(["always-fold", "always-call"], ["fc"], hands=20, out="run", **QUICK),
            hunl.report("run"),
            hunl.lbr("always-fold", hands=20, workers=1),
            hunl.match("always-raise", "always-fold", precision=1, pilot=20, **QUICK),
            hunl.match("equity", "equity", hands=20, **QUICK),
            hunl.match("random", "always-call", hands=20, workers=1),
            hunl.match("equity", "random", hands=100, **QUICK),
            hunl.lbr("equity", ["F,C,P,A"], hands=100, **QUICK),
            pushing := hunl.match(PushOrFold(60), PushOrFold(40), hands=20, **QUICK),
        ]
    assert [run.warnings for run in runs] == [[]] * len(runs)
    assert (runs[3].hands, runs[3].mbb) == (200, 750)
    assert pushing.exact
    assert abs(pushing.mbb) > 100


def test_precision_does_not_take_no_spread_for_precision():
    # A flop of one rank comes once in 425 deals. A stack is 20,000 mbb here.
    options = {"game": hunl.Game(stacks=2000, streets=2), "workers": 1, "estimator": "chips"}
    with pytest.warns(UserWarning, match="rare line may be missing"):
        (row,) = hunl.lbr(ONE_RANK, ["fc"], precision=100, pilot=20, **options).lbr
    # After 3 × 20,000 / 100 pairs, a line that is still missing is worth less than 100.
    assert row.hands == pytest.approx(1200, rel=0.05)
    assert row.mbb > 0


def test_a_run_to_a_precision_that_plays_on_resumes_to_the_same_end():
    options = {"precision": 5000, "pilot": 20, "estimator": "chips", **QUICK}
    with warnings.catch_warnings(action="ignore"):
        hunl.lbr(ONE_SUIT, ["fc"], hands=30, out="run", **options)
        (resumed,), (whole,) = (
            hunl.lbr(ONE_SUIT, ["fc"], out=out, **options).lbr for out in ("run", None)
        )
    assert resumed.pair_mbb.tolist() == whole.pair_mbb.tolist()


@pytest.mark.parametrize("hands", [1, 10])
def test_the_pilot_stays_within_the_hands(hands):
    with pytest.warns(UserWarning, match="but stops at"):
        hunl.match("equity", "random", precision=5, hands=hands, out="run", **QUICK)
    pilot = Path("run/checkpoints/01-pilot.safetensors")
    assert len(Tally.read(pilot)) == (hands + 1) // 2


@pytest.mark.parametrize(
    ("agent", "size"),
    [
        ("equity", {"hands": 10**15}),
        ("equity", {"hands": 10**400}),
        ("equity", {"precision": 1e-300}),
        (RareAllIn(lambda card: card), {"precision": 1e-9}),  # which never shows any spread
    ],
)
@pytest.mark.filterwarnings("ignore:.*plays on")
def test_a_run_of_years_is_refused(agent, size):
    with pytest.raises(ValueError, match="years"):
        hunl.match(agent, "always-call", pilot=20, **size, **QUICK)


@pytest.mark.parametrize(
    ("setting", "credited", "other"),
    [("fc", "Moravčík", "Sandholm"), ("modicum-1", "Sandholm", "Moravčík")],
)
def test_only_a_paper_whose_rows_are_shown_is_credited(setting, credited, other):
    text = hunl.format_report(hunl.lbr("always-fold", [setting], hands=4, workers=1), True)
    assert credited in text
    assert other not in text


def test_against_the_rest_is_explained_only_where_it_is_shown():
    agents, options = ["always-fold", "always-call", "always-raise"], {"hands": 4, "workers": 1}
    assert "the rest" not in hunl.format_report(hunl.lbr(agents, ["fc"], **options))
    text = hunl.format_report(hunl.tournament(agents, settings=["fc"], **options))
    assert "leaves out their own match" in " ".join(text.split())
