"""The examples, and the docs' Python blocks and commands, run at a small size."""

import gzip
import io
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from hunl.agents.deepstack.intuition import SHIPPED
from hunl.evaluation import exploit
from hunl.evaluation.runs.folder import RunFolder
from hunl.runtime import processes
from tests.cli.in_process import run_hunl
from tests.game.histories import samples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCKS = {
    f"{page.name}-{number}": block
    for page in PAGES
    for number, block in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
}


SMALL_EXAMPLES = {
    "solve_fhp.py": "1",
    "maskable_ppo.py": "--steps 64 --hands 4",
    "ppo_self_play.py": "--minutes 0.002 --evaluations 1 --hands 4 --tables 64",
}
FEW_HANDS = "--hands 2 --pilot 4 --workers 1"
SMALL_COMMANDS = {
    "match": FEW_HANDS,
    "lbr": FEW_HANDS,
    "tournament": FEW_HANDS,
    "exploit": "--workers 1",
    "solve": "--max-iterations 2",
    "train deepstack": "--random 2,2,2 --reached 0,0,0 --epochs 1,1,1 --stage turn-fit --workers 1",
    "train blueprint": "--iterations 100 --buckets 4,4,4 --bets 1: --flops 2 --checkpoints 1",
    "train modicum": "--continuations 2 --iterations 10 --rollouts 100 --network-flops 1",
    "train deep-cfr": "--iterations 1 --traversals 4 --steps 1 --strategy-steps 1 --batch 8",
}
# `make` runs these tests, and test_cluster.py has a scheduler of its own.
NOT_OURS_TO_RUN = ("make", "tensorboard", "pip")


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(RunFolder, "write_pictures", lambda *_: None)  # slow, and tested apart
    monkeypatch.setattr(processes.loky, "cpu_count", lambda: 1)
    one_flop = [(np.array([[45, 22, 0]]), np.array([22_100]))]
    monkeypatch.setattr(exploit, "_parts", lambda _: one_flop)
    monkeypatch.setattr(exploit, "_SPOT_CHECKS", one_flop[0][0])
    Path("my_bot.py").write_text(BLOCKS["README.md-0"] + "MyAgent = Pairs\n")


def run(script, arguments=""):
    """In this process, which has its imports and kernels already."""
    with (
        mock.patch.object(sys, "argv", [str(script), *arguments.split()]),
        redirect_stdout(io.StringIO()) as printed,
    ):
        runpy.run_path(str(script), run_name="__main__")
    return printed.getvalue()


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(script):
    assert run(script, SMALL_EXAMPLES.get(script.name, ""))


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*/*.py")), ids=lambda path: path.name)
def test_paper_example_at_its_smallest(script):
    assert re.search(r"\d", run(script, "2"))


@pytest.mark.parametrize("name", BLOCKS)
def test_python_block(name):
    Path("block.py").write_text(BLOCKS[name])
    run("block.py")


def commands(page):
    """Those of its `sh` blocks but Slurm's. live/test_manual.py has the `console` blocks."""
    blocks = re.findall(r"```sh\n(?!#!)(.*?)```", page.read_text(), re.DOTALL)
    lines = [shlex.split(line, comments=True) for block in blocks for line in block.splitlines()]
    return [words for words in lines if words[0] not in NOT_OURS_TO_RUN]


@pytest.mark.parametrize("page", [*filter(commands, PAGES)], ids=lambda path: path.name)
def test_commands(page):
    Path("match.log").write_text(samples.LOG)
    Path("limit.log.gz").write_bytes(gzip.compress(b"STATE:0:rf:AsKd|2c2d:-100|100:ann|bob\n"))
    Path("holdem.limit.game").write_text(samples.GAME)
    Path("hands.phhs").write_text("[1]\n" + samples.PHH)
    for program, *words in commands(page):
        assert program == "hunl"
        name = " ".join(words[: 1 + (words[0] == "train")])
        if not name.startswith("train"):
            words = [
                re.sub("^(deepstack|modicum|full-cards)(?!-)", r"\1,iterations=2", it)
                for it in words
            ]
        if name == "train modicum":  # the shipped blueprint's buckets take minutes to deal
            small = SMALL_COMMANDS["train blueprint"].split()
            assert run_hunl("train", "blueprint", "--out", "small", *small) == 0
            words += ["--blueprint", "small"]
        assert run_hunl(*words, *SMALL_COMMANDS.get(name, "").split()) == 0
        if name == "train deepstack":  # for the stages that were left out
            shutil.copytree(SHIPPED, words[words.index("--out") + 1], dirs_exist_ok=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_importing_compiles_nothing_and_loads_no_plotting():
    check = """
import gc, sys, hunl
from numba.core.dispatcher import Dispatcher
assert not [it for it in gc.get_objects() if isinstance(it, Dispatcher) and it.signatures]
assert not {"matplotlib", "tensorboard", "torch"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", check], cwd=ROOT, check=True)
