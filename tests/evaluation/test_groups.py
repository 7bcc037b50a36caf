"""Methods over their training seeds."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import hunl
from hunl.evaluation.play.entrant import entrants_of
from hunl.results.groups import Measured, compare_groups, group_of
from tests.cli.in_process import run_hunl

TRIALS = 1000


def simulated(rng, seeds, seed_spread, deal_spread, settings=1, deals=60):
    """Two methods with a true mean of 100 in each setting. Each has its own luck with each deal."""
    rows = []
    for setting in range(settings):
        shared = rng.normal(0, deal_spread, deals)
        for method in "ab":
            luck = shared + rng.normal(0, deal_spread / 2, deals)
            for seed in range(seeds):
                samples = 100 + rng.normal(0, seed_spread) + luck + rng.normal(0, 300, deals)
                rows.append(Measured(f"{method}/{seed}", None, str(setting), None, samples))
    return rows


@pytest.mark.parametrize(
    ("seeds", "seed_spread", "deal_spread", "settings"),
    [(3, 200, 300, 1), (3, 200, 1500, 1), (5, 60, 600, 1), (5, 200, 300, 4)],
)
def test_equal_methods_differ_in_a_twentieth_of_trials(seeds, seed_spread, deal_spread, settings):
    rng, false_claims, covered = np.random.default_rng(seeds), 0, []
    for _ in range(TRIALS):
        results, differences, _ = compare_groups(
            simulated(rng, seeds, seed_spread, deal_spread, settings)
        )
        false_claims += any(row.is_significant for row in differences)
        covered += [abs(row.mbb - 100) <= row.ci95 for row in results]
    assert 0.025 <= false_claims / TRIALS <= 0.075
    assert 0.925 <= np.mean(covered) <= 0.975


def test_a_match_of_two_groups_covers_both_ones_seeds():
    rng, covered = np.random.default_rng(0), []
    for _ in range(TRIALS):
        ours, theirs, luck = rng.normal(0, 100, 4), rng.normal(0, 200, 4), rng.normal(0, 300, 40)
        rows = []
        for one, two in np.ndindex(4, 4):
            won = 50 + ours[one] - theirs[two] + luck + rng.normal(0, 200, 40)
            rows.append(Measured(f"a/{one}", f"b/{two}", None, None, won))
            rows.append(Measured(f"b/{two}", f"a/{one}", None, None, -won))
        (difference,) = compare_groups(rows).differences
        covered.append(abs(difference.mbb - 50) <= difference.ci95)
    assert 0.925 <= np.mean(covered) <= 0.975


def test_without_luck_in_the_deals_it_is_welchs_test():
    first, second = [3.0, 9.0, 4.0], [10.0, 12.0, 17.0, 11.0]
    rows = [
        Measured(f"{name}/{seed}", None, "fc", None, np.full(5, mean))
        for name, means in (("a", first), ("b", second))
        for seed, mean in enumerate(means)
    ]
    (group, _), (difference,), _ = compare_groups(rows)
    welch = stats.ttest_ind(first, second, equal_var=False)
    assert difference.p_value == pytest.approx(welch.pvalue)
    assert difference.mbb + difference.ci95 == pytest.approx(welch.confidence_interval().high)
    assert group.mbb + group.ci95 == pytest.approx(
        stats.ttest_1samp(first, 0).confidence_interval().high
    )


@pytest.fixture
def checkpoints(users_folder):
    Path("bot.py").write_text(
        "import glob, hunl\n"
        "def one(weights): return hunl.make_agent('always-raise,bet=' + open(weights).read())\n"
        "def ensemble(weights): return one(glob.glob(weights)[0])\n"
    )
    for method, seeds in (("ppo", (1, 2, 10)), ("dqn", (1, 2))):
        for seed in seeds:
            Path(f"runs/{method}-seed{seed}").mkdir(parents=True)
            Path(f"runs/{method}-seed{seed}/bet.txt").write_text(str(0.5 + seed / len(seeds)))


def test_wildcards_make_groups_in_a_tournament(checkpoints, capsys):
    specs = "bot.py:one,weights=runs/ppo-seed*/bet.txt", "old=bot.py:one,weights=runs/dqn-*/*.txt"
    flags = "--hands 8 --setting fc --estimator chips --out out --json"
    assert run_hunl("tournament", *specs, "always-call", *flags.split()) == 0
    found = json.loads(capsys.readouterr().out)
    names = ["ppo/1", "ppo/2", "ppo/10", "old/seed1", "old/seed2", "always-call"]
    assert [row["agent"] for row in found["lbr"]] == names
    groups = {(row["group"], row["opponent"] or row["setting"]): row for row in found["groups"]}
    assert len(groups) == 6
    assert groups["ppo", "fc"]["seeds"] == 3
    assert groups["ppo", "fc"]["mbb"] == pytest.approx(
        np.mean([row["mbb"] for row in found["lbr"][:3]])
    )
    assert groups["ppo", "old"]["mbb"] == -groups["old", "ppo"]["mbb"]
    tests = [
        (row["opponent"], row["setting"], row["comparisons"]) for row in found["group_differences"]
    ]
    assert sorted(tests, key=str) == [("always-call", None, 3), (None, "fc", 3), (None, None, 3)]
    assert "cover the training seeds and the deals" in Path("out/group_differences.md").read_text()
    assert hunl.report("out").as_dict()["groups"] == found["groups"]


def test_an_agent_that_takes_the_wildcard_itself_stays_one(checkpoints):
    (entrant,) = entrants_of(["bot.py:ensemble,weights=runs/ppo-*/bet.txt"])
    assert entrant.spec.endswith("ppo-*/bet.txt")
    with pytest.raises(ValueError, match="no file matches"):
        entrants_of(["runs/*.zip"])
    with pytest.raises(ValueError, match="room for one"):
        hunl.match("bot.py:one,weights=runs/ppo-*/bet.txt", "random")


def test_learning_curves_are_the_mean_over_seeds_with_students_band(users_folder, no_pictures):
    no_pictures.undo()
    options, values = {"game": "preflop", "stacks": 500, "exploit": True}, {}
    for seed, last_step in ((0, 10), (1, 10), (2, 20)):
        for step in (0, last_step):
            spec = f"equity,bet={0.5 + (seed + 1) / (step + 4)}"
            report = hunl.log_step(spec, step, f"runs/ppo/{seed}", **options)
            values[seed, step] = report.exploitability[0].mbb
    (curve,) = hunl.report(Path("runs/ppo").iterdir(), out="out").curves
    at_ten = [values[0, 10], values[1, 10], (values[2, 0] + values[2, 20]) / 2]
    assert (curve.group, curve.seeds, curve.steps.tolist()) == ("ppo", 3, [0, 10, 20])
    assert curve.mbb[1] == pytest.approx(np.mean(at_ten), rel=1e-5)
    high = stats.ttest_1samp(at_ten, 0).confidence_interval().high
    assert curve.ci95[1] > 1
    assert curve.mbb[1] + curve.ci95[1] == pytest.approx(high, rel=1e-4)
    assert (curve.mbb[2], curve.ci95[2]) == (values[2, 20], np.inf)
    assert Path("out/charts/learning.pdf").exists()


def test_only_the_last_varying_star_stands_for_seeds(checkpoints):
    entrants = entrants_of(["bot.py:one,weights=runs/*-seed*/bet.txt"])
    assert [group_of(each.name) for each in entrants] == ["runs/dqn"] * 2 + ["runs/ppo"] * 3


def log_exact(folder, steps=(0, 10), stacks=500):
    for step in steps:
        hunl.log_step("always-call", step, folder, game="preflop", stacks=stacks, exploit=True)


def test_folders_that_differ_in_more_than_a_seed_are_different_methods(users_folder):
    names = ["ppo-lr0.001", "ppo-lr0.003", "a-lr1e-3", "a-lr1e-4", "b-64", "small/c/0", "big/c/0"]
    for name in names:
        log_exact(name, [0])
    assert [curve.seeds for curve in hunl.report(names).curves] == [1] * len(names)


def test_curves_of_different_games_stay_apart_and_none_vanishes(users_folder):
    for folder, steps, stacks in ("d/0", [0], 500), ("d/1", [0], 900), ("d/2", [7], 900):
        log_exact(folder, steps, stacks)
    shallow, deep = hunl.report("d").curves
    assert (shallow.seeds, deep.seeds, deep.steps.tolist()) == (1, 2, [0, 7])
    assert "5 big blinds" in shallow.group


@pytest.mark.parametrize(
    ("pattern", "files", "names"),
    [
        ("m/*/seed*/a", "m/dqn/seed0/a m/ppo/seed0/a", "m/dqn/0 m/ppo/0"),
        ("m/*/seed0/a", "m/dqn/seed0/a m/ppo/seed0/a", "m/dqn/seed0 m/ppo/seed0"),
        ("m/*/0/a", "m/dqn/0/a m/ppo/0/a", "m/dqn/0 m/ppo/0"),
        ("m/*/*", "m/dqn/best m/ppo/best", "m/dqn/best m/ppo/best"),
        ("m/*", "m/dqn-s0 m/dqn-s1 m/ppo-s0", "m/dqn/s0 m/dqn/s1 m/ppo/s0"),
        ("m/*", "m/seed0_lr1 m/seed0_lr2", "m/lr1/seed0 m/lr2/seed0"),
        ("m/*", "m/seed0_1712 m/seed1_1799", "m/seed0_1712 m/seed1_1799"),
        ("m/*/a", "m/bold-oak/a m/red-fox/a", "m/bold-oak m/red-fox"),
        ("m/seed*/*", "m/seed0/10 m/seed0/20 m/seed1/10", "m/10/0 m/20/0 m/10/1"),
        ("m/lr=0.1/*", "m/lr=0.1/0 m/lr=0.1/1", "lr0.1/0 lr0.1/1"),
        ("m/rl_*_steps", "m/rl_10_steps m/rl_20_steps", "rl@10 rl@20"),
    ],
)
def test_a_wildcard_pools_only_seeds(users_folder, pattern, files, names):
    for file in files.split():
        Path(file).parent.mkdir(parents=True, exist_ok=True)
        Path(f"{file}.zip").touch()
    assert [each.name for each in entrants_of([f"{pattern}.zip"])] == names.split()


@pytest.mark.parametrize("group", ["lr=0.1", "ppo,lr=0.1,n=64", "kl<0.2", "ppo (big)", "模型"])
def test_any_label_makes_a_group(group):
    options = {"hands": 4, "workers": 1, "estimator": "chips"}
    report = hunl.lbr([f"{group}/{seed}=always-fold" for seed in (0, 1)], ["fc"], **options)
    assert [(row.group, row.seeds) for row in report.groups] == [(group, 2)]
    assert group_of(f"{group}/0 (runs/a (1))") == f"{group} (runs/a (1))"


@pytest.mark.parametrize(
    "name", ["blueprint,weights=runs/0", "bot.py:Bot,w=a/0", "a/0.zip,bets=1", "mine (runs/0)"]
)
def test_a_spec_or_a_folders_name_makes_no_group(name):
    assert group_of(name) is None


def test_a_group_says_what_it_leaves_out(users_folder):
    options = {"workers": 1, "estimator": "chips"}
    for seed, hands in enumerate((4, 12)):
        hunl.lbr(f"p/{seed}=always-fold", ["fcpa"], hands=hands, out=f"lbr{seed}", **options)
        hunl.match(
            f"p/{seed}=always-fold", f"q/{seed}=always-raise", hands=4, out=f"m{seed}", **options
        )
    with pytest.warns(UserWarning, match="only the first 2 of up to 6"):
        assert "only the first 2" in " ".join(
            hunl.format_report(hunl.report(["lbr0", "lbr1"])).split()
        )
    with pytest.warns(UserWarning, match="not all pairs of their seeds have met"):
        assert hunl.report(["m0", "m1"]).groups == []


def test_exact_figures_of_separate_runs_merge_into_groups(users_folder, no_pictures):
    no_pictures.undo()
    options = {"game": "preflop", "stacks": 500}
    rows = [
        hunl.exploit(f"p/{seed}={spec}", out=f"x{seed}", **options)[0]
        for seed, spec in enumerate(["always-fold", "always-call"])
    ]
    report = hunl.report(["x0", "x1"], out="both")
    assert [row.as_dict() for row in report.exploitability] == [row.as_dict() for row in rows]
    assert report.groups[0].mbb == pytest.approx((rows[0].mbb + rows[1].mbb) / 2)
    assert {"groups.csv", "exploitability.tex", "report.html"} <= {
        path.name for path in Path("both").iterdir()
    }
    hunl.exploit("always-fold", out="deeper", game="preflop")
    with pytest.raises(ValueError, match="differ in their game"):
        hunl.report(["x0", "deeper"])


def test_exact_figures_of_other_ranges_of_one_size_are_not_merged(users_folder):
    for pair in ("AA", "33"):
        spot = hunl.Spot("cc/cc/cc/", "Ks7d2c9h4s", (pair, "QQ"))
        hunl.exploit(f"{pair}=always-call", spot=spot, out=pair)
    with pytest.raises(ValueError, match="their spot"):
        hunl.report(["AA", "33"])
