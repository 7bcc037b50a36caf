import pytest
import typer
from typer.testing import CliRunner

from hunl.histories.replay import replay


@pytest.fixture(autouse=True)
def _no_live_service(monkeypatch):
    """A test that names no stand-in is refused before it sends anything."""
    monkeypatch.setenv("HUNL_SLUMBOT_URL", "no stand-in was named")
    monkeypatch.setenv("HUNL_GTOWIZARD_URL", "no stand-in was named")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Calls a command in an empty folder, where it logs to `out`."""
    monkeypatch.chdir(tmp_path)

    def run(command, *arguments, typed=None, charset="utf-8"):
        app = typer.Typer()
        app.command()(command)
        arguments = ["--seed", "0", "--out", "out", *map(str, arguments)]
        return CliRunner(charset=charset).invoke(app, arguments, typed, catch_exceptions=False)

    return run


@pytest.fixture
def logged(tmp_path):
    """The number of hands and each name's chips, by a replay of the log that finds no fault."""

    def logged():
        path = tmp_path / "out" / "hands.log"
        report = replay(path)
        assert report.mismatches == []
        assert path.read_text("utf-8").splitlines()[-1].startswith("SCORE:")
        return report.hands, report.players

    return logged
