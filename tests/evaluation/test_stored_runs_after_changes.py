"""What becomes of a run of the first release when flags, agents or estimators change later."""

import shutil
from pathlib import Path
from typing import Annotated

import pytest
import typer

import hunl
from hunl.agents.loading import registry
from hunl.cli.run_folders import in_run_folder
from hunl.evaluation.estimators import aivat, fitted_values
from hunl.evaluation.runs import record
from tests.release.stored_runs import BOT, FIXTURES, KILLED, LBR, PRECISE, again, logs

pytestmark = pytest.mark.filterwarnings("ignore:.*(for that precision|too narrow)")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch, no_pictures):
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("flags", "is_found"), [([], True), (["--later", "2"], False)])
def test_a_flag_added_later_renames_no_folder_until_it_is_used(flags, is_found):
    app, chosen = typer.Typer(add_completion=False), []

    @app.command()
    def match(
        context: typer.Context,
        agent: str,
        opponent: str,
        precision: float | None = None,
        pilot: int = 1000,
        seed: int = 2,
        estimator: str = "aivat",
        game: str | None = None,
        stacks: str | None = None,
        out: Path | None = None,
        later: int = 1,
        switch: bool = False,
        repeated: Annotated[list[str] | None, typer.Option()] = None,
    ):
        chosen.append(in_run_folder(context, lambda out: None)[1])

    app([BOT, "random", *flags], prog_name="match", standalone_mode=False)
    assert (chosen == [Path(KILLED)]) == is_found


def test_two_versions_that_happen_to_play_alike_keep_their_own_rows(monkeypatch):
    monkeypatch.setitem(registry._EARLIER_VERSIONS, "random", ["0.1.0"])
    assert again(PRECISE, "--out", "fresh") == 0
    assert logs(PRECISE) == logs("fresh")
    assert [row.version for row in hunl.report([PRECISE, "fresh"]).matches] == [1, 2]


def new_estimator(patch):
    patch.setattr(aivat, "ESTIMATOR", aivat.ESTIMATOR._replace(version=2))


def other_ridge(patch):
    patch.setattr(fitted_values, "_RIDGE", 3.0)


def other_features(patch):
    patch.setattr(fitted_values, "_share_behind", lambda belief: 0.5)


def other_river_bet(patch):
    Path("nets/river/bet.txt").write_text("2")


@pytest.mark.parametrize(
    ("folder", "change", "message"),
    [
        (LBR, new_estimator, "estimator_version was 1 and is now 2"),
        (LBR, other_ridge, "come out otherwise"),  # which shows only in the eleventh pair
        (KILLED, other_features, "come out otherwise"),  # which shows in no saved estimate
        (LBR, other_river_bet, "come out otherwise"),  # of which the release kept no digest
    ],
)
def test_a_stored_run_is_not_mixed_with_other_play(folder, change, message, monkeypatch, capfd):
    monkeypatch.setattr(record, "_CHECK_CORE_SECONDS", 0)  # as for a slow agent
    change(monkeypatch)
    before = logs(folder)
    assert again(folder, "--out", folder, more=2) == 1
    assert message in capfd.readouterr().err
    assert logs(folder) == before
