"""Each example runs at a small size, and what it prints is held to something known to be true."""

import io
import re
import runpy
import sys
from contextlib import redirect_stdout
from itertools import combinations
from pathlib import Path
from unittest import mock

import gymnasium
import pytest

import hunl
from hunl.solver.best_response import BestResponse
from tests.serving import completion, serving

EXAMPLES = Path(__file__).parents[1] / "examples"

pytestmark = pytest.mark.usefixtures("users_folder")


def run_for_variables(script, arguments=""):
    """What it prints, and its globals. It runs in this process, which has the kernels loaded."""
    with (
        mock.patch.object(sys, "argv", [script, *arguments.split()]),
        redirect_stdout(io.StringIO()) as printed,
    ):
        variables = runpy.run_path(str(EXAMPLES / script), run_name="__main__")
    return printed.getvalue(), variables


def run(script, arguments=""):
    return run_for_variables(script, arguments)[0]


def numbers(text):
    found = re.findall(r"-?\d+(?:,\d{3})*(?:\.\d+)?", text)
    return [float(number.replace(",", "")) for number in found]


def row(printed, label):
    """The numbers after `label`, on the first line that begins with it and has any."""
    return numbers(re.search(rf"^ *{re.escape(label)}( .*\d.*)", printed, re.MULTILINE)[1])


def rows_under_the_header(printed):
    return [numbers(line) for line in printed.splitlines()[1:]]


def lbr_results(printed, agent):
    """What LBR wins with `fc` and with `fcpa`, once the row's lower bound is checked."""
    fc, _, fcpa, _, bound, low, high = row(printed[printed.index("Local best response") :], agent)
    assert low <= bound == max(fc, fcpa, 0) <= high
    return fc, fcpa


def test_every_example_has_a_test_here():
    missing = [path for path in EXAMPLES.rglob("*.py") if f"test_{path.stem}" not in globals()]
    assert missing == []


def test_did_my_change_help():
    printed = run("did_my_change_help.py")
    before, after = row(printed, "before"), row(printed, "after")
    difference, interval = row(printed, "before − after")
    assert difference == pytest.approx(before[0] - after[0], abs=1)
    assert interval < min(before[1], after[1])  # the same deals cancel much of the luck
    # Bluffing three times as often costs more against LBR.
    assert printed.endswith(f"LBR wins {-difference:.0f} mbb/g more now.\n")


def test_environment_learner():
    printed = run("environment_learner.py")
    found = re.search(r"to (\d+): (\d+)% with AsAh, (\d+)% with 3c2d", printed)
    amount, with_aces, with_trash = map(int, found.groups())
    assert amount == 200
    assert with_aces > with_trash + 5


def test_environment_two_players():
    hands = run("environment_two_players.py").strip().split("\n\n")
    assert len(hands) == 3
    for hand in hands:
        (pot,) = numbers(re.search(r"pot \d+", hand)[0])
        first, second = (numbers(line) for line in re.findall("spent.*", hand))
        loser = min(first, second, key=lambda player: player[2])
        assert [spent + behind for spent, behind, _ in (first, second)] == [20_000, 20_000]
        assert (first[0] + second[0], first[2] + second[2]) == (pot, 0)
        assert loser[2] == -loser[0]


def test_imitate():
    lines = run("imitate.py", "--train-hands 100 --steps 60 --hands 4").splitlines()
    (_, decisions, before), (_, _, after), _ = map(numbers, lines)
    assert decisions > 200
    assert 0 < after < 0.7 * before


def test_river_spot():
    lines = run("river_spot.py", "--updates 240").splitlines()
    first, last = (numbers(line)[1] for line in (lines[0], lines[-1]))
    assert 0 < last < 0.7 * first


def test_maskable_ppo():
    printed = run("maskable_ppo.py", "--opponent random --steps 64 --tables 8 --hands 4")
    won, interval = row(printed, "It wins")
    assert abs(won) < interval  # after 64 steps it still plays about as `random` does
    assert (
        min(lbr_results(printed, "MaskablePPO")) > 750
    )  # an untrained policy does worse than folding


def test_my_agent():
    # It folds all but its strong hands to a large raise, which `fc` never makes.
    fc, fcpa = lbr_results(run("my_agent.py"), "MyAgent")
    assert 0 < fc < 750 < fcpa


def test_my_bot():
    won, interval, hands = numbers(run("my_bot.py"))
    assert hands == 400
    assert won > interval > 0  # raising its pairs beats an opponent who always calls


def test_bluffer():
    hands, won, _ = zip(*map(numbers, run("players/bluffer.py").splitlines()), strict=True)
    assert hands == tuple(range(10, 101, 10))
    assert max(won[:2]) < 0 < min(won[5:])  # it learns that `equity` folds too often


def test_acpc_program():
    spec = f"acpc:{sys.executable} {EXAMPLES / 'players/acpc_program.py'} {{host}} {{port}}"
    result = hunl.match(spec, "random", hands=20, session=10)
    assert result.action_counts[0].sum(axis=0).nonzero()[0].tolist() == [hunl.CALL]


def test_http_server():
    won, interval, hands = numbers(run("players/http_server.py"))
    assert hands == 400
    assert won > -interval  # raising its pairs cannot lose to an opponent who always calls


def test_language_model(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("OPENAI_API_KEY", raising=False)
    with serving(lambda *_: (200, completion("ANSWER: fold"))) as url:
        printed = run("players/language_model.py", f"folder {url}/v1")
    assert -750 <= numbers(re.search(r"model +equity(.*)", printed)[1].replace("−", "-"))[0] < 0
    assert "0 were unreadable" in " ".join(printed.split())


def test_ppo_self_play():
    arguments = "--minutes 0.002 --evaluations 1 --hands 4 --tables 64 --out ppo"
    printed = run("ppo_self_play.py", arguments)
    from_caller, _, from_random, _ = row(printed, "PPO")
    assert row(printed, "always-call")[0] == -from_caller
    assert row(printed, "random")[0] == -from_random
    lbr_results(printed, "PPO")  # its size depends on how far the clock let training get
    assert Path("ppo/policy.safetensors").exists()


def test_ppo_league():
    sizes = "--own-tables 8 --league-tables 8 --steps 4 --hands 4 --deals 3 --from-street river"
    printed, variables = run_for_variables(
        "ppo_league.py", f"--minutes 0.02 --evaluations 0 {sizes} --out league"
    )
    spec = f"{EXAMPLES / 'ppo_league.py'}:League,weights=league/policy.safetensors"
    (from_the_file,) = hunl.lbr(spec, ["fcpa"], hands=4, workers=1).lbr
    assert row(printed, "League")[0] == pytest.approx(from_the_file.mbb, abs=1)

    # The critic's last input is the result of a showdown, which the policy's inputs cannot tell.
    envs, seen = gymnasium.make_vec("hunl:HUNL-v0", 1, opponent="self"), []
    for other in ("2c2d", "AcAd"):
        observations, info = envs.reset(options={"hands": (other, "KcKd"), "board": "3h7s9dJc4s"})
        hidden = variables["hidden_features"](observations, envs.cards, info["seat"])
        seen.append((variables["features"](observations).tolist(), hidden[0, -1].item()))
    assert seen == [(seen[0][0], 1), (seen[0][0], -1)]


def test_ppo_league_names_an_unknown_opponent_before_it_makes_a_folder(capsys):
    with pytest.raises(SystemExit):
        run("ppo_league.py", "--zoo nobody --out league")
    assert "--zoo: unknown agent 'nobody'" in capsys.readouterr().err
    assert not Path("league").exists()


def test_solve_fhp():
    printed = run("solve_fhp.py", "1")
    (by_the_solver,) = row(printed, "By the solver's own best responses:")
    mean, from_big_blind, from_small_blind, _ = row(printed, "Solution")
    assert mean == pytest.approx((from_big_blind + from_small_blind) / 2, abs=0.1)
    # Only roughly, since here `exploit` lets one flop stand for all of them.
    assert mean == pytest.approx(by_the_solver, rel=0.1)


def test_solve_river():
    value, exploitability, bluffs, calls = numbers(run("solve_river.py"))
    # Of 11 hands, 3 are the nuts and 1.5 bluff. Each that bets wins the pot of 1,000 on average.
    assert value == pytest.approx(1000 * 4.5 / 11 - 500, abs=0.2)
    assert 0 <= exploitability <= 0.01
    assert (bluffs, calls) == pytest.approx((100 / 3, 50), abs=0.5)


def test_solve_safely():
    rows = [numbers(line) for line in run("solve_safely.py").splitlines()]
    iterations, losses = zip(*rows, strict=True)
    assert iterations == (30, 300, 3000)
    assert losses[0] > 3 * losses[1] > 0
    assert abs(losses[2]) < 0.01  # safe re-solving ends up no more exploitable than the first solve


def test_figure_s1_hidden_layers():
    printed, variables = run_for_variables("deepstack/figure_s1_hidden_layers.py", "2")
    depths, *losses = zip(*rows_under_the_header(printed), strict=True)
    assert depths == (2, 3, 5, 7)
    assert (len(variables["training"]), len(variables["held_out"])) == (2, 1)
    assert losses[0] != losses[1]
    assert all(0 < loss < 0.5 for loss in losses[0] + losses[1])  # 0.5 is an error of one pot


def test_figure_s2_resolving():
    few, many = rows_under_the_header(run("deepstack/figure_s2_resolving.py", "2"))
    assert (few[0], many[0]) == (100, 300)
    # As in the paper, more iterations help, and self-play values beat a best response's.
    assert all(0 < many[column] < few[column] / 2 for column in (1, 2))
    assert all(self_play < best_response for _, self_play, best_response in (few, many))


def test_table_s4_sparse_trees():
    lines = rows_under_the_header(run("deepstack/table_s4_sparse_trees.py", "2"))
    rows = {frozenset(line[:-4]): line[-4:] for line in lines}
    assert len(rows) == 7
    for bets, (nodes, l1, l2, largest) in rows.items():
        assert l1 > l2 > largest > 0
        for fewer_bets in filter(bets.__gt__, rows):
            assert rows[fewer_bets][0] < nodes
    # As in the paper, three sizes come much closer to the full tree than any one of them.
    errors = {bets: l1 for bets, (_, l1, _, _) in rows.items()}
    assert all(errors[frozenset([bet])] > 2 * errors[frozenset([0.5, 1, 2])] for bet in (0.5, 1, 2))


def test_table_s5_first_actions():
    printed = run("deepstack/table_s5_first_actions.py", "2")
    names = "F, C, P, A", "default", "F, C, ½P, P, 1½P, 2P, A"
    won = {name: row(printed, name)[0] for name in names}
    assert len(set(won.values())) == 3  # each menu plays the same deal differently
    for first, second in combinations(names, 2):
        (difference,) = row(printed, f"{first} − {second}")
        assert difference == pytest.approx(won[first] - won[second], abs=1)


def test_table_s6_thinking_times():
    """The times are held only to each other, never to a clock."""
    _, *streets, action, hand, _ = map(
        numbers, run("deepstack/table_s6_thinking_times.py", "2").splitlines()
    )
    assert all(max(median, mean) <= longest for median, mean, longest in (*streets, action, hand))
    assert hand[2] >= action[2] == max(longest for *_, longest in streets) > 0


def test_figure_2_leaf_values():
    printed, script = run_for_variables("modicum/figure_2_leaf_values.py", "2")
    # The off-tree opening is one more choice for the best response, which cannot make it win less.
    response = BestResponse(script["blueprint"].strategy, script["START"].game, script["menu"])
    _, chips = response.chips(response.gains(script["DEALS"], script["COPIES"]), True)
    without_the_opening = 10 * (chips - script["game_value"])
    assert row(printed, "In the tree")[0] > 0
    for label in ("Translation", "Leaf values: 1", "Leaf values: 2"):
        assert -0.1 < row(printed, label)[0] - without_the_opening < 100
    for label in ("No depth limit", "Its own values", "The leaves' values"):
        assert row(printed, label)[0] > without_the_opening - 0.1


def test_rock_paper_scissors_plus():
    one, several = map(numbers, run("modicum/rock_paper_scissors_plus.py").splitlines())
    # With one value all moves look alike. Uniform play loses a third of a point to rock.
    assert one == pytest.approx([1 / 3] * 4, abs=0.005)
    assert several == pytest.approx([0.4, 0.4, 0.2, 0], abs=0.005)
