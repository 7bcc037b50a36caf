import json

import pytest
import typer
from typer.testing import CliRunner

from hunl.cli.solve import solve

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
    at = next(at for at, line in enumerate(lines) if line.startswith("OOP: all-in, 40.9%"))
    grid = [line.split()[1:] for line in lines[at + 2 :]]
    assert [len(row) for row in grid] == [13] * 13
    assert (grid[0][0], grid[1][1]) == (".", "100")


def test_a_line_shows_a_later_decision_of_a_turn():
    spot = "--board Ks7d2c9h --pot 600 --stack 3000 --oop 99+,AK --ip 77+,KQ --threads 2"
    result = json.loads(run(f"{spot} --bets 0.5 --line check,300 --json"))
    assert result["actions"] == ["fold", "call", "raise 900", "all-in"]
    assert result["strategy"]["KK"][0] < 0.01


def test_a_missed_target_is_said():
    assert "still above the target" in run(f"{POLARISED} --max-iterations 2")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("--oop KdKc --ip KdQd", "--oop: the range is empty"),
        ("--ip ,", "--ip: the range ',' is empty"),
        ("--oop AhAd --ip AhKh", "never meet"),
        ("--board KdKd8s5h2d", "Kd appears twice"),
        ("--board KdQc8s", "four or five cards"),
        ("--board KdQc8s5h --stack 200000 --bets 0.1,0.2,0.3,0.5", "would not fit in memory"),
        ("--bets half", "--bets takes"),
        ("--target 0", "--target"),
        ("--rule best", "--rule is one of"),
        ("--threads 0", "threads must be"),
        ("--line 77", "not one of check, all-in"),
        ("--line check,check", "the street ends"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        run(f"{POLARISED} {change}")
