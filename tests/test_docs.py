"""The examples and the docs' Python blocks run."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCKS = {
    f"{page.name}-{number}": block
    for page in PAGES
    for number, block in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
}


def run(*arguments):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(script):
    assert run(script)


@pytest.mark.parametrize(
    "script", sorted(ROOT.glob("examples/deepstack/*.py")), ids=lambda path: path.name
)
def test_paper_example_at_its_smallest(script):
    assert re.search(r"\d", run(script, "2"))


@pytest.mark.parametrize("name", BLOCKS)
def test_python_block(name):
    run("-c", BLOCKS[name])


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
    run("-c", check)
