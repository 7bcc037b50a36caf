"""Small kernels in files of their own, run by new processes as the files change."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import grimp

import hunl

PARTS = """
from typing import NamedTuple
import numpy as np
from hunl.runtime.kernels.jit import kernel
SCALE = 2
TABLE = np.array([3])
THROUGH_MODULE = 4
class Pair(NamedTuple):
    left: int; right: int
@kernel(inline="always")
def helper():
    return 1
"""
INTRINSICS = """
from numba import types
from numba.extending import intrinsic
@intrinsic
def five(_):
    return types.int64(), lambda context, *_: context.get_constant(types.int64, 5)
"""
KERNELS = """
from hunl import parts
from hunl.between import (
    SCALE, TABLE, Pair,
    five, helper, kernel,
)
@kernel()
def calls(): return helper()
@kernel()
def constant(): return SCALE
@kernel()
def table(): return TABLE[0]
@kernel()
def attribute(): return parts.THROUGH_MODULE
@kernel()
def generated(): return five()
@kernel()
def field(pair): return pair.left
print(calls(), constant(), table(), attribute(), generated(), field(Pair(left=6, right=0)))
"""


BETWEEN = """
from hunl.intrinsics import five
from hunl.parts import SCALE, TABLE, Pair, helper, kernel
"""


def write_files(folder):
    """A small hunl, with the real one's runtime."""
    package = folder / "hunl"
    shutil.copytree(Path(hunl.__file__).parent / "runtime", package / "runtime")
    sources = {"parts": PARTS, "intrinsics": INTRINSICS, "between": BETWEEN, "kernels": KERNELS}
    for name, text in {"__init__": "", **sources}.items():
        (package / f"{name}.py").write_text(text)
    return package


def edit(path, *changes):
    text = path.read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    path.write_text(text)


def run(folder, code, **settings):
    environment = {**os.environ, "PYTHONPATH": Path(hunl.__file__).parents[1], **settings}
    done = subprocess.run(
        [sys.executable, "-B", "-c", code],
        cwd=folder,
        env={name: str(value) for name, value in environment.items() if value},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout, done.stderr.count("compiling")


def test_kernels_are_compiled_again_just_when_what_they_reach_has_changed(tmp_path):
    first, second = write_files(tmp_path / "first"), write_files(tmp_path / "second")

    def results(package):
        return run(package.parent, "import hunl.kernels", NUMBA_CACHE_DIR=tmp_path / "cache")

    assert results(first) == ("1 2 3 4 5 6\n", 1)

    # Upgrades that leave the kernels' own file as it was.
    edit(first / "intrinsics.py", (", 5)", ", 50)"))
    assert results(first) == ("1 2 3 4 50 6\n", 1)
    edit(
        first / "parts.py",
        ("return 1", "return 10"),
        ("SCALE = 2", "SCALE = 20"),
        ("[3]", "[30]"),
        ("MODULE = 4", "MODULE = 40"),
        ("left: int; right: int", "right: int; left: int"),
    )
    assert results(first) == ("10 20 30 40 50 6\n", 1)

    # Another checkout, with an edit to a file that no kernel reaches.
    edit(second / "runtime" / "throttle.py", ("2%", "3%"))
    assert results(second) == ("1 2 3 4 5 6\n", 0)

    for path in tmp_path.rglob("hunl.kernels.constant-*"):
        path.write_bytes(path.read_bytes()[:-100])
    assert results(second) == ("1 2 3 4 5 6\n", 1)


def test_a_read_only_install_with_no_home_runs_uncached(tmp_path):
    package = tmp_path / "hunl"
    left_out = shutil.ignore_patterns("__pycache__", "weights")
    shutil.copytree(Path(hunl.__file__).parent, package, ignore=left_out)
    # Permissions would not stop root, but nobody can make a folder where a file stands.
    for folder in [path.parent for path in package.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    no_home = package / "__pycache__"
    code = """
import hunl
from hunl.agents.adapters.checked import CheckedAgent
print(CheckedAgent(hunl.make_agent("always-call"), "").policy(hunl.State()).probs.sum())
"""
    settings = {"HOME": no_home, "XDG_CACHE_HOME": None, "NUMBA_CACHE_DIR": None}
    assert run(tmp_path, code, PYTHONPATH=tmp_path, **settings) == ("1326.0\n", 1)
    assert not list(tmp_path.rglob("*.kernel"))


def test_the_key_follows_every_import_that_a_kernel_reaches():
    from hunl.runtime.kernels.key import _read

    graph = grimp.build_graph("hunl", cache_dir=None)
    with_kernels = {
        module
        for source in ("jit", "simd")
        for module in graph.find_modules_that_directly_import(f"hunl.runtime.kernels.{source}")
    }
    assert len(with_kernels) > 20
    for module in with_kernels.union(*map(graph.find_upstream_modules, with_kernels)):
        assert graph.find_modules_directly_imported_by(module) <= set(_read(module)[1])
