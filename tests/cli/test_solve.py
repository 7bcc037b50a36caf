import json
import warnings

import pytest
import typer
from typer.testing import CliRunner

from hunl.cli.solve import solve
from hunl.solver import Solver

POLARISED = "--board KdQc8s5h2d --pot 1000 --stack 1000 --oop KK,76s,43s --ip AQ --target 0.01"


def run(arguments):
    app = typer.Typer()
    app.command()(solve)
    return CliRunner().invoke(app, arguments.split(), catch_exceptions=False).stdout


def test_json_holds_the_closed_form_of_a_polarised_river():
    result = json.loads(run(f"{POLARISED} --json"))
    assert result["value"] == pytest.approx(1000 * 3 / 11 * 1.5 - 500, abs=0.2)
    assert result["exploitability"] <= 0.01
    assert result["iterations"] > 0 < result["seconds"]
    assert result["actions"] == ["check", "all-in"]
    assert result["strategy"].keys() == {"KK", "76s", "43s"}
    assert result["strategy"]["KK"] == pytest.approx([0, 1], abs=0.01)


def test_the_grid_has_13_rows_of_13_cells_for_each_action():
    lines = run(POLARISED).splitlines()
    heading = next(row for row, line in enumerate(lines) if line.startswith("OOP: all-in, 40.9%"))
    grid = [line.split()[1:] for line in lines[heading + 2 :]]
    assert [len(row) for row in grid] == [13] * 13
    assert (grid[0][0], grid[1][1]) == (".", "100")


def test_a_line_shows_a_later_decision_of_a_turn():
    spot = "--board Ks7d2c9h --pot 600 --stack 3000 --oop 99+,AK --ip 77+,KQ --threads 2"
    result = json.loads(run(f"{spot} --bets 0.5 --line check,300 --json"))
    assert result["actions"] == ["fold", "call", "raise 900", "all-in"]
    assert result["strategy"]["KK"][0] < 0.01


def solved(arguments):
    """The JSON of a river, and the warnings about its flags as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = json.loads(run(f"--board Ks7d2c9h4s --target 0.03 --json {arguments}"))
    said = [str(warning.message) for warning in caught]
    return result, " | ".join(text for text in said if text.startswith("--"))


@pytest.mark.parametrize(
    ("flags", "value", "warning"),
    [
        ("--pot 1000 --stack 1000 --ip JJ --oop 98s+", 62.5, ""),
        ("--pot 1000 --stack 9000 --bets 33%,75%", -29.2, ""),
        ("--pot 1000 --stack 9000 --bets 0.33 --bets 0.75", -29.2, ""),
        ("--pot 200 --stack 900 --bets 0.25,0.33 --big-blind 2", -4.8, ""),
        ("--pot 2.0 --stack 9 --bets 0.25,0.33 --big-blind 0.02", -0.048, ""),
    ],
)
def test_values_and_warnings(flags, value, warning):
    result, said = solved(flags)
    assert result["value"] == pytest.approx(value, abs=float(flags.split()[1]) / 1000)
    assert warning in said
    assert bool(warning) == bool(said)


@pytest.mark.parametrize(("pot", "stack"), [(55, 55), (16.4, 91.8), (0.05, 0.125), (1001, 700)])
def test_any_unit_gives_the_closed_form_of_a_polarised_river(pot, stack):
    result, _ = solved(f"{POLARISED} --pot {pot} --stack {stack} --bets all-in")
    # All three sets bet, with as many bluffs as make a call break even, and all of those win.
    assert result["value"] == pytest.approx(
        pot * 3 / 11 * (1 + stack / (pot + stack)) - pot / 2, abs=pot / 1000
    )
    assert (result["pot"], result["stack"]) == (pot, stack)
    assert result["game"]["stacks"] == pytest.approx([pot / 2 + stack] * 2)
    assert f"stacks of {stack} behind" in result["game"]["description"]


@pytest.mark.parametrize(
    ("flags", "actions"),
    [
        ("--bets 2.5x --line 1000", ["fold", "call", "raise 2500"]),
        ("--bets 40%,2.5x --line 400", ["fold", "call", "raise 1000", "raise 1120"]),
        ("--bets 0.5,1:1 --line check", ["check", "bet 500", "bet 1000"]),
        ("--bets 0.5,1:1 --line check,500", ["fold", "call", "raise 2500"]),
        ("--pot 16.4 --stack 91.8 --bets 50% --line 8.20", ["fold", "call", "raise 24.6"]),
    ],
)
def test_the_actions_of_a_menu(flags, actions):
    result, _ = solved(f"--pot 1000 --stack 9000 --max-iterations 1 {flags}")
    assert result["actions"] == [*actions, "all-in"]


def test_the_table_names_the_game_and_the_stacks():
    assert "no-limit hold'em on KdQc8s5h2d, pot 1,000, stacks of 1,000 behind" in run(POLARISED)


def test_json_tells_apart_the_hands_of_a_class():
    result, _ = solved("--board Kh9h4h7c2d --pot 1000 --stack 1000 --oop KK --ip AQs --line all-in")
    assert result["hands"].keys() == {"AsQs", "AhQh", "AdQd", "AcQc"}
    assert result["hands"]["AhQh"] == pytest.approx([0, 1], abs=0.01)
    assert result["hands"]["AsQs"] == pytest.approx([1, 0], abs=0.01)
    assert result["strategy"]["AQs"] == pytest.approx([0.75, 0.25], abs=0.01)


@pytest.mark.parametrize(("river", "folds"), [("3h", 0), ("3c", 1)])
def test_a_line_goes_past_the_river_card(river, folds):
    spot = "--board Kh9h4c7s --pot 1000 --stack 3000 --oop KK --ip AhQh,AdQd,3h2h --bets 0.1/1"
    result, _ = solved(f"{spot} --line 100,call,{river},1200")
    assert result["actions"] == ["fold", "call", "all-in"]
    assert result["hands"]["AhQh"][0] == pytest.approx(folds, abs=0.02)
    assert ("3h2h" in result["hands"]) == (river != "3h")


def test_each_actions_ev_is_that_of_the_closed_form():
    result = json.loads(run(f"{POLARISED} --json"))
    # The nuts are called half of the time, and a bluff does no better than giving up.
    assert result["ev"]["KsKh"][1] == pytest.approx(1000, abs=5)
    assert result["ev"]["7h6h"] == pytest.approx([-500, -500], abs=5)
    row = next(line for line in run(f"{POLARISED} --ev").splitlines() if "KsKh" in line).split()
    assert (row[3], float(row[4])) == ("100%", pytest.approx(1000, abs=5))


@pytest.mark.parametrize(("calls", "bluffs"), [(0.25, 1), (0.75, 0)])
def test_a_lock_is_exploited(calls, bluffs):
    locks = f"--lock all-in,call=AQ:{calls} --lock all-in,fold=any --lock check,check=any"
    result = json.loads(run(f"{POLARISED} {locks} --json"))
    sets, air = 500 + 1000 * calls, max(500 - 2000 * calls, -500)
    assert result["value"] == pytest.approx((3 * sets + 8 * air) / 11, abs=0.5)
    assert result["strategy"]["76s"][1] == pytest.approx(bluffs, abs=0.01)
    assert result["exploitability"] <= 0.01


def test_a_saved_flop_is_read_without_solving_again(tmp_path, monkeypatch):
    spot = "--board Ks7s2s --pot 5.5 --stack 9 --oop KK,76s --ip AQs,99 --max-iterations 10"
    file, line = tmp_path / "new" / "flop.solution", "--line check,check,4d,check,check,4h --json"
    solved = json.loads(run(f"{spot} --bets 0.5/all-in/0.5 --no-all-in {line} --save {file}"))
    assert solved["actions"] == ["check", "bet 2.75"]
    monkeypatch.setattr(Solver, "run", None)
    assert json.loads(run(f"--load {file} {line}")) == solved
    assert "OOP: all-in" in run(f"--load {file} --line check,check,4d")


def test_a_missed_target_is_said():
    assert "still above the target" in run(f"{POLARISED} --max-iterations 2")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("--oop KdKc --ip KdQd", "--oop: the range is empty"),
        ("--ip ,", "--ip: the range ',' is empty"),
        ("--oop AhAd --ip AhKh", "never meet"),
        ("--board KdKd8s5h2d", "Kd appears twice"),
        ("--board KdQc", "3, 4 or 5 cards"),
        ("--board KdQc8s --stack 900000 --bets 0.5,1", "would not fit in memory"),
        ("--board KdQc8s --line check,check", "add the turn card"),
        ("--device tpu", "the device is cpu, cuda or cuda:N"),
        ("--device cuda:99", "there is no device 'cuda:99'"),
        ("--lock check", "--lock: write a line and a range"),
        ("--lock 77=any", "--lock: '77' is not one of check, all-in"),
        ("--lock check=KK", "--lock: the chances of 4c3c do not sum to 1"),
        ("--save river.json", "ends in .solution"),
        ("--save /dev/null/river.solution", "cannot write"),
        ("--load river.solution", "takes no --board"),
        ("--board KdQc8s5h --stack 200000 --bets 0.1,0.2,0.3,0.5", "would not fit in memory"),
        ("--bets half", "--bets takes"),
        ("--bets 33,75", "for 33%, write 0.33"),
        ("--pot 200 --bets 0.25,0.33", "0.25 would be 0.5 pots here"),
        ("--target 0", "--target"),
        ("--rule best", "--rule is one of"),
        ("--threads 0", "threads must be"),
        ("--line 77", "not one of check, all-in"),
        ("--line check,check", "the street ends"),
        ("--line check,check,4s", "the betting is over"),
        ("--board KdQc8s5h --line check,check", "add the river card"),
        ("--board KdQc8s5h --line check,check,check", "river card comes next"),
        ("--board KdQc8s5h --line check,check,Kd", "Kd appears twice"),
        ("--board KdQc8s5h --oop AhAs --line check,check,As", "blocks all of OOP's hands"),
        ("--bets 1/1", "at most 1 street from the river"),
        ("--pot 1e3", "--pot takes a number"),
        ("--stack 0", "--stack takes a number"),
        ("--pot 0.0000001", "too many digits"),
        ("--big-blind 300", "at most a quarter"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        run(f"{POLARISED} {change}")
