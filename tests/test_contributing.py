"""The recipes of CONTRIBUTING.md, followed word for word in a copy of the package."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "CONTRIBUTING.md").read_text()
HUNL_WITHOUT_CHARTS = """
from hunl.cli.main import main
from hunl.evaluation.runs.folder import RunFolder
RunFolder.write_pictures = lambda *_: None
main()
"""


def blocks(language):
    """Each block's path, from its first line, and the rest of the block."""
    return re.findall(rf"```{language}\n# (\S+)\n(.*?)```", PAGE, re.DOTALL)


def apply_diff(path, diff):
    lines = diff.splitlines(keepends=True)
    old, new = ("".join(line[1:] for line in lines if line[0] != sign) for sign in "+-")
    assert path.read_text().count(old) == 1
    path.write_text(path.read_text().replace(old, new))


def test_an_agent_an_estimator_and_a_format_are_one_file_and_one_line_each(tmp_path):
    left_out = shutil.ignore_patterns("__pycache__", "*.safetensors")
    shutil.copytree(ROOT / "hunl", tmp_path / "hunl", ignore=left_out)
    (tmp_path / "hunl/__pycache__").symlink_to(ROOT / "hunl/__pycache__")  # for compiled kernels
    for (new_file, code), (edited, diff) in zip(blocks("python"), blocks("diff"), strict=True):
        (tmp_path / new_file).write_text(code)
        apply_diff(tmp_path / edited, diff)

    (command,) = re.findall("^hunl (.*)", PAGE, re.MULTILINE)
    subprocess.run(
        [sys.executable, "-B", "-c", HUNL_WITHOUT_CHARTS, *shlex.split(command), "--workers", "1"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path)},
        check=True,
    )

    results = json.loads((tmp_path / "runs/toys/results.json").read_text())["matches"]
    with_all_ins, *without_all_ins = results
    assert (with_all_ins["agent"], with_all_ins["opponent"]) == ("pairs", "always-call")
    assert with_all_ins["ci95"] < with_all_ins["raw_ci95"]
    assert len(without_all_ins) == 2
    assert all(row["mbb"] == pytest.approx(row["raw_mbb"]) for row in without_all_ins)
    header, first_row, *_ = (tmp_path / "runs/toys/matches.tsv").read_text().splitlines()
    assert header.split("\t") == ["Agent", "pairs", "always-call", "always-fold"]
    assert first_row.split("\t")[2].startswith(f"{with_all_ins['mbb']:,.0f} ±")
