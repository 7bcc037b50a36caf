"""The docs' Python blocks and commands run, at a small size."""

import gzip
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from scipy import stats

import hunl
from hunl.valuenet.network import SHIPPED
from tests.cli.in_process import replacing, run_hunl
from tests.histories import samples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PYTHON_BLOCK = re.compile(r"```python\n(.*?)```", re.DOTALL)
BLOCKS = {
    f"{page.name}-{number}": block
    for page in PAGES
    for number, block in enumerate(PYTHON_BLOCK.findall(page.read_text()))
}


FEW_HANDS = "--hands 2 --pilot 4 --workers 1"
SMALL_COMMANDS = {
    "match": FEW_HANDS,
    "lbr": FEW_HANDS,
    "attack": "--deals 2 --pilot 2 --bets 1: --leaves check-down --fit-deals 0 --workers 1",
    "tournament": FEW_HANDS,
    "exploit": "--workers 1",
    "explore": "--port 0",
    "grade": "--effort 0.02 --workers 1",
    "dataset": "--hands 4 --workers 1",
    "solve": "--max-iterations 2",
    "train deepstack": "--random 2,2,2 --reached 0,0,0 --epochs 1,1,1 --stage turn-fit --workers 1",
    "train belief-search": "--rounds 1,1,1 --random 2,2,2 --reached 0,0,0 --epochs 1,1,1 "
    "--validation 0 --until turn --workers 1",
    "train distilled": "--teacher always-call --episodes 5 --steps 1 --workers 1",
    "train self-taught": "--steps 1 --preset small --device cpu --attack-deals 0 --workers 1",
    "train blueprint": "--iterations 100 --buckets 4,4,4 --bets 1: --flops 2 --checkpoints 1",
    "train modicum": "--continuations 2 --iterations 10 --rollouts 100 --network-flops 1",
    "train deep-cfr": "--iterations 1 --traversals 4 --steps 1 --strategy-steps 1 --batch 8 "
    "--memory 1000",
}
# `make` would run these very tests again, TensorBoard never returns, and pip would install.
NOT_OURS_TO_RUN = ("make", "tensorboard", "pip")


@pytest.fixture(autouse=True)
def _with_the_readmes_agent(users_folder):
    Path("my_bot.py").write_text(BLOCKS["README.md-0"] + "MyAgent = Pairs\n")


@pytest.mark.parametrize("name", BLOCKS)
def test_python_block(name):
    run_block(BLOCKS[name])


def run_block(code):
    Path("block.py").write_text(code)
    with mock.patch.object(sys, "argv", ["block.py"]):
        runpy.run_path("block.py", run_name="__main__")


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
                re.sub("^(deepstack|modicum|full-cards)(?!-)", r"\1,iterations=2", word)
                for word in words
            ]
            words = [re.sub("^belief-search", r"\g<0>,effort=0.01", word) for word in words]
        if name == "train modicum":  # the shipped blueprint's buckets take minutes to deal
            small = SMALL_COMMANDS["train blueprint"].split()
            assert run_hunl("train", "blueprint", "--out", "small", *small) == 0
            words = replacing(words, "--blueprint", "small")
        if "--attack" in words:
            words = replacing(words, "--deals", "2", "--from", "river")
        small = "" if "--load" in words else SMALL_COMMANDS.get(name, "")
        with mock.patch("socketserver.BaseServer.serve_forever"), mock.patch("webbrowser.open"):
            assert run_hunl(*replacing(words, *small.split())) == 0
        if name in ("train deepstack", "train belief-search"):  # for the stages that were left out
            shutil.copytree(SHIPPED, words[words.index("--out") + 1], dirs_exist_ok=True)


@pytest.mark.parametrize(
    "page", [*sorted(ROOT.glob("*.md")), *PAGES[1:]], ids=lambda path: path.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_importing_compiles_nothing_and_loads_no_plotting():
    check = """
import gc, sys, hunl
from numba.core.dispatcher import Dispatcher
kernels = [found for found in gc.get_objects() if isinstance(found, Dispatcher)]
assert kernels and not any(kernel.signatures for kernel in kernels)
assert not {"matplotlib", "tensorboard", "torch"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", check], cwd=ROOT, check=True)


def test_the_architecture_page_names_real_files():
    page = (ROOT / "docs" / "architecture.md").read_text()
    paths = re.findall(r"`([\w/]+(?:\.py|/))`", page)
    assert len(paths) > 30
    assert [path for path in paths if not is_in_the_package_or_tests(path)] == []


def is_in_the_package_or_tests(path):
    return (ROOT / path).exists() or any((ROOT / "hunl").rglob(path))


def test_the_citation_and_the_changelog_name_this_release():
    assert f"\nversion: {hunl.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert re.findall("## (.*)", (ROOT / "CHANGELOG.md").read_text())[0] == hunl.__version__


def test_the_table_of_seeds_is_the_power_of_the_t_test():
    """By simulation, and not by the non-central distribution that the table came from."""
    rows = (ROOT / "docs" / "reporting.md").read_text().split("| Seeds of each method")[1]
    seeds, _, gaps = (re.findall(r"[\d.]+", row) for row in rows.splitlines()[:3])
    assert len(seeds) == 5
    for count, gap in zip(map(int, seeds), map(float, gaps), strict=True):
        first, second = np.random.default_rng(count).normal(size=(2, count, 20_000))
        found = stats.ttest_ind(first + gap, second).pvalue < 0.05
        assert found.mean() == pytest.approx(0.8, abs=0.025)
