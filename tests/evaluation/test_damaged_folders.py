"""Whatever is done to a run's JSON files, it is refused in words or reports its true figures."""

import json
from pathlib import Path

import pytest

import hunl
from hunl.evaluation.runs.folder import RunFolder
from tests.cli.in_process import run_hunl

pytestmark = [pytest.mark.usefixtures("users_folder"), pytest.mark.filterwarnings("ignore")]

FEW = "--game preflop --workers 1 --out run"
COMMANDS = {
    "tournament": f"tournament always-fold random --setting fc --hands 4 --attack --deals 2 {FEW}",
    "sweep": f"match always-fold random --hands 4 --sweep 5bb,9bb {FEW}",
    "exploit": f"exploit random --stacks 5bb {FEW}",
}
GONE = object()
EDITS = (GONE, None, "text", -1, [1])
# Of results.json, these sections alone are read.
SECTIONS = ("format", "matches", "lbr", "attacks", "exploitability", "warnings")


def edited(content, keys=None):
    """Copies with one entry removed or replaced, at any depth. Of a list, only the first item."""
    if not isinstance(content, dict | list):
        return
    for key in keys or (content if isinstance(content, dict) else range(len(content))[:1]):
        for value in (*EDITS, *edited(content[key])):
            copy = content.copy()
            if value is GONE:
                del copy[key]
            else:
                copy[key] = value
            yield copy


def figures(report):
    return {round(row.mbb, 3) for row in report.rows}


@pytest.mark.parametrize(
    ("command", "name"),
    [(command, "settings") for command in COMMANDS]
    + [("tournament", "results"), ("exploit", "results")],
)
def test_an_edited_file_gives_no_traceback_and_no_other_figure(command, name):
    assert run_hunl(*COMMANDS[command].split()) == 0
    path, true, refused = Path("run", f"{name}.json"), figures(hunl.report("run")), 0
    for content in edited(json.loads(path.read_text()), SECTIONS if name == "results" else None):
        path.write_text(json.dumps(content))
        try:
            report = hunl.report("run")
        except ValueError as error:
            refused += "run" in str(error)
            continue
        assert figures(report) <= true
        assert hunl.format_report(report)
    assert refused > 20


@pytest.mark.parametrize("name", ["settings", "results"])
@pytest.mark.parametrize("text", ["", "[]", "null", "{}", '{"format": 2, "agents": 3}', "\xff"])
def test_the_commands_name_a_damaged_file(name, text, capsys):
    command = f"match always-fold random --hands 2 {FEW}".split()
    assert run_hunl(*command) == 0
    Path("run", f"{name}.json").write_text(text)
    for words in (command, ["report", "run"]):
        assert run_hunl(*words) == 1
        assert f"{name}.json is damaged" in capsys.readouterr().err


def test_a_file_that_an_editor_saved_reads_the_same():
    played = hunl.match("always-fold", "random", hands=4, out="run")
    before = RunFolder(Path("run")).read_settings()
    for path in Path("run").glob("*.json"):
        path.write_text(path.read_text(), "utf-8-sig", newline="\r\n")
    assert RunFolder(Path("run")).read_settings() == before
    assert hunl.report("run").matches[0].mbb == played.mbb
