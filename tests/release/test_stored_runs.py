"""Run folders that the first release wrote must open, report, extend and replay."""

import csv
import shutil
from pathlib import Path

import pytest

import hunl
from tests.cli.in_process import run_hunl
from tests.release.stored_runs import (
    COMMANDS,
    FINISHED,
    FIXTURES,
    KILLED,
    LBR,
    MERGED,
    TOURNAMENT,
    TRAINED,
    again,
    assert_keeps,
    figures,
    logs,
    rows,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*(for that precision|too narrow)")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch, no_pictures):
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("folder", FINISHED)
def test_a_stored_run_reports_all_that_it_held(folder):
    report = hunl.report(folder, out="out")
    for old, new in zip(rows(folder), rows("out"), strict=True):
        assert_keeps(old, new)
        assert (new["version"], new["opponent_version"]) == (None if folder == LBR else 1, 1)
    assert report.game.stacks == ((10_000,) * 2 if folder == TOURNAMENT else (20_000,) * 2)
    for path in Path(folder).glob("*.csv"):
        old, new = (
            list(csv.reader(it.read_text().splitlines())) for it in (path, Path("out", path.name))
        )
        assert (new[0][: len(old[0])], len(new)) == (old[0], len(old))


def test_every_stored_log_replays():
    found = [hunl.replay(log) for log in sorted(Path("runs").glob("*/hands/*"))]
    assert [log.hands for log in found] == [24, 24, 32, 30, 8, 8, 8]
    assert not any(log.mismatches for log in found)


def test_a_run_of_an_earlier_version_is_not_extended(capfd):
    before = logs(TRAINED)
    assert again(TRAINED, "--out", TRAINED, more=4) == 1
    assert "version" in capfd.readouterr().err
    assert logs(TRAINED) == before


@pytest.mark.parametrize("folder", [folder for folder in COMMANDS if folder != TRAINED])
def test_the_same_command_finds_its_folder_and_ends_as_an_unbroken_run(folder, no_pictures):
    if folder == LBR:
        no_pictures.undo()  # over the stored ones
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
    for old, new in zip(before, rows(MERGED), strict=True):
        assert_keeps(old, new)
    assert "200 big blinds" in Path(MERGED, "lbr.md").read_text()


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
