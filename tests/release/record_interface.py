"""Stores the snapshot of the interface. docs/versions.md says how to run it under the release.

Its one argument is the release's source folder, whose docs and examples it reads.
"""

import ast
import json
import re
import sys
import tempfile
from pathlib import Path

from tests.release import interface
from tests.release.json_outputs import describe_agents, describe_json

_NAMED_IN_PROSE = ["hunl.game.evaluator:hand_rank", "hunl.game.evaluator:hand_ranks"]


def _imported(programs):
    for program in programs:
        for node in ast.walk(ast.parse(program)):
            if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "hunl":
                yield from (f"{node.module}:{alias.name}" for alias in node.names)


def _only(described, words):
    return {name: facts for name, facts in described.items() if name in words}


def _keep_what_examples_use(facts, words, keywords):
    """The release called these names internal, and offered only its examples' use of them."""
    calls = [facts]
    if "members" in facts:
        facts["members"] = _only(facts["members"], words)
        calls = [facts["constructor"], *facts["members"].values()]
    for call in calls:
        if isinstance(call, dict) and "positions" in call:
            del call["positions"]  # `places` still counts them
            call["keywords"] = _only(call["keywords"], keywords)


def main(source):
    pages = [path.read_text() for path in (source / "README.md", *source.glob("docs/*.md"))]
    programs = [path.read_text() for path in source.glob("examples/**/*.py")]
    programs += [code for page in pages for code in re.findall(r"```python\n(.*?)```", page, re.S)]
    quoted = [code for page in pages for code in re.findall(r"`([^`\n]+)`", page)]
    words = set(re.findall(r"\w+", " ".join(programs + quoted)))

    exports = interface.describe_exports()
    exported = [f"{module}:{name}" for module, names in exports.items() for name in names]
    paths = sorted({*exported, *_imported(programs), *_NAMED_IN_PROSE})
    names = {path: interface.describe_name(path) for path in paths}
    assert "missing" not in names.values()
    keywords = {
        node.arg
        for code in programs
        for node in ast.walk(ast.parse(code))
        if isinstance(node, ast.keyword)
    }
    for path, facts in names.items():
        if path not in exported and isinstance(facts, dict):
            _keep_what_examples_use(facts, words, keywords)
    del names["hunl:log_step"]["keywords"]["out"]  # it always refused that option
    with tempfile.TemporaryDirectory() as folder:
        objects, keys = interface.describe_objects(Path(folder)), describe_json(Path(folder))
    for name, facts in objects.items():
        facts["attributes"] = _only(facts["attributes"], words)
        if name.startswith("a "):  # exported classes are under `names`; no user builds the others
            del facts["class"]["constructor"]
            facts["class"]["members"] = _only(facts["class"]["members"], words)
    snapshot = {
        "exports": exports,
        "names": names,
        "objects": objects,
        "environments": interface.describe_environments(),
        "commands": interface.describe_commands(with_shown_defaults=False),
        "json": keys,
        "agents": describe_agents(),
    }
    # A line for each name keeps the file short, and a search finds the whole entry.
    parts = [
        f'"{part}": {{\n' + ",\n".join(f"  {json.dumps({k: v})[1:-1]}" for k, v in rows.items())
        for part, rows in snapshot.items()
    ]
    interface.SNAPSHOT.write_text("{\n" + "\n},\n".join(parts) + "\n}\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
