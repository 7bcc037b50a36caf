"""Run folders that the first release wrote must open, report, extend and replay."""

import csv
import json
import shutil
from pathlib import Path
from typing import Annotated

import pytest
import typer

import hunl
from hunl.agents import registry
from hunl.agents.versions import Version
from hunl.cli.run_folders import in_run_folder
from hunl.evaluation import duplicate, fitted_values, record
from hunl.evaluation.folder import RunFolder
from tests.cli.in_process import run_hunl

FIXTURES = Path(__file__).parent / "fixtures" / "runs"
BOT = "bot.py:Bot,folder=nets"
TRAINED = "runs/match-blueprint-always-call-c0c4c2-1"
LBR = "runs/lbr-bot-py-Bot-folder-nets-f145ba-1"
TOURNAMENT = "runs/tournament-always-call-random-5075b2-1"
PRECISE = "runs/match-random-always-call-b2ea5a-1"
KILLED = "runs/match-bot-py-Bot-folder-nets-random-6750d7-1"
MERGED = "runs/report-ea2615"  # by `hunl report TRAINED LBR`
COMMANDS = {
    TRAINED: ("match blueprint always-call", 24),
    LBR: (f"lbr {BOT} --setting fcpa", 24),
    TOURNAMENT: (
        "tournament always-call random --setting fc --estimator imaginary --stacks 10000 --seed 3",
        8,
    ),
    PRECISE: (
        "match random always-call --game nlfh --precision 100 --pilot 20 --estimator chips",
        30,
    ),
    KILLED: (f"match {BOT} random --seed 2", 60),
}
FINISHED = [TRAINED, LBR, TOURNAMENT, PRECISE]
write_pictures = RunFolder.write_pictures

pytestmark = pytest.mark.filterwarnings("ignore:.*(for that precision|too narrow)")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(RunFolder, "write_pictures", lambda *_: None)  # slow


def again(folder, *flags, more=0):
    command, hands = COMMANDS[folder]
    return run_hunl(*command.split(), "--hands", hands + more, "--workers", 1, *flags)


def rows(folder):
    content = json.loads(Path(folder, "results.json").read_text())
    return content["matches"] + content["lbr"]


def logs(folder):
    return {log.name: log.read_text() for log in Path(folder).glob("hands/*")}


def figures(found):
    return [row[key] for row in found for key in ("hands", "mbb", "ci95", "raw_mbb", "raw_ci95")]


@pytest.mark.parametrize("folder", FINISHED)
def test_a_stored_run_reports_all_that_it_held(folder):
    report = hunl.report(folder, out="out")
    for old, new in zip(rows(folder), rows("out"), strict=True):
        assert new.items() >= old.items()
        assert (new["version"], new["opponent_version"]) == (None if folder == LBR else 1, 1)
    assert report.game.stacks == ((10_000,) * 2 if folder == TOURNAMENT else (20_000,) * 2)
    for path in Path(folder).glob("*.csv"):
        old, new = (
            list(csv.reader(it.read_text().splitlines())) for it in (path, Path("out", path.name))
        )
        assert [row[: len(old[0])] for row in new] == old


def test_every_stored_log_replays():
    found = [hunl.replay(log) for log in sorted(Path("runs").glob("*/hands/*"))]
    assert [log.hands for log in found] == [24, 24, 32, 30, 8, 8, 8]
    assert not any(log.mismatches for log in found)


@pytest.mark.parametrize("folder", COMMANDS)
def test_the_same_command_finds_its_folder_and_ends_as_an_unbroken_run(folder, monkeypatch):
    if folder == LBR:
        monkeypatch.setattr(RunFolder, "write_pictures", write_pictures)  # over the stored ones
    more, before = 0 if folder == KILLED else 4, set(Path("runs").iterdir())
    assert again(folder, more=more) == 0
    assert set(Path("runs").iterdir()) == before
    assert again(folder, "--out", "unbroken", more=more) == 0
    assert rows(folder)[0]["hands"] == COMMANDS[folder][1] + more
    assert figures(rows(folder)) == pytest.approx(figures(rows("unbroken")), rel=1e-4)
    assert logs(folder) == logs("unbroken")


def test_a_stored_report_is_written_again():
    before = rows(MERGED)
    assert run_hunl("report", TRAINED, LBR) == 0
    assert list(Path("runs").glob("report-*")) == [Path(MERGED)]
    assert figures(rows(MERGED)) == figures(before)
    assert "200 big blinds" in Path(MERGED, "lbr.md").read_text()


def test_a_stored_run_without_its_chart_is_drawn_and_not_played_again(capfd):
    assert again(PRECISE) == 0
    assert capfd.readouterr().err.split()[-1] == PRECISE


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


def test_a_stored_run_goes_on_with_the_version_that_it_began_with(monkeypatch):
    newer = Version(None, options={"bets": (3,)})
    monkeypatch.setitem(registry.versions_of("random").rows, 2, newer)
    assert again(PRECISE, more=2) == again(PRECISE, "--out", "fresh", more=2) == 0
    assert [(row["hands"], row["version"]) for row in rows(PRECISE) + rows("fresh")] == [
        (32, 1),
        (32, 2),
    ]
    assert logs(PRECISE) != logs("fresh")
    merged = hunl.report([PRECISE, "fresh"])
    assert [(row.agent, row.version) for row in merged.matches] == [
        (f"random ({Path(PRECISE).name})", 1),
        ("random (fresh)", 2),
    ]


def test_two_versions_that_happen_to_play_alike_keep_their_own_rows(monkeypatch):
    monkeypatch.setitem(registry.versions_of("random").rows, 2, Version(None))
    assert again(PRECISE, "--out", "fresh") == 0
    assert logs(PRECISE) == logs("fresh")
    assert [row.version for row in hunl.report([PRECISE, "fresh"]).matches] == [1, 2]


def new_estimator(patch):
    patch.setitem(duplicate.ESTIMATOR_VERSIONS, "aivat", 2)


def other_ridge(patch):
    patch.setattr(fitted_values, "_RIDGE", 3.0)


def other_features(patch):
    patch.setattr(fitted_values, "_room", lambda belief: 0.5)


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


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"log_bytes", b"log_bytez"),
        (b"big_blind", b"big_blinb"),
        (b": 358", b": 258"),
        (b": 100", b": 200"),
        (b": 100", b": 1e0"),
        (b'"gram":{"dtype":"F', b'"gram":{"dtype":"I'),
    ],
)
def test_a_changed_byte_in_a_stored_checkpoints_header_is_refused(old, new, capfd):
    checkpoint = Path(KILLED, "checkpoints/01.safetensors")
    checkpoint.write_bytes(checkpoint.read_bytes().replace(old, new, 1))
    assert again(KILLED) == 1
    assert "is damaged" in capfd.readouterr().err
