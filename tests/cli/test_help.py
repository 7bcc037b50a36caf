"""typer builds each command's help from its annotations, which old versions read differently."""

import pytest
import typer

from hunl.cli.main import app
from tests.cli.in_process import run_hunl


def command_lines(command, words=()):
    yield " ".join(words)
    for name, below in getattr(command, "commands", {}).items():
        yield from command_lines(below, (*words, name))


@pytest.mark.parametrize("line", list(command_lines(typer.main.get_command(app))))
def test_every_command_has_its_help(line, capsys):
    assert run_hunl(*line.split(), "--help") == 0
    assert capsys.readouterr().out.startswith(f"Usage: hunl {line}")
