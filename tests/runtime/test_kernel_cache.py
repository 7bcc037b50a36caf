"""Small kernels in files of their own, run by new processes as the files change."""

import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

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
import parts
from intrinsics import five
from parts import SCALE, TABLE, Pair, helper, kernel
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


def write_files(folder):
    folder.mkdir(exist_ok=True)
    for name, text in (("parts", PARTS), ("intrinsics", INTRINSICS), ("kernels", KERNELS)):
        (folder / f"{name}.py").write_text(text)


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
    first, second, cache = tmp_path / "first", tmp_path / "second", tmp_path / "cache"
    write_files(first)
    before = run(first, "import kernels", NUMBA_CACHE_DIR=cache)

    # An upgrade that leaves the kernels' own file as it was.
    edit(first / "intrinsics.py", (", 5)", ", 50)"))
    edit(
        first / "parts.py",
        ("return 1", "return 10"),
        ("SCALE = 2", "SCALE = 20"),
        ("[3]", "[30]"),
        ("MODULE = 4", "MODULE = 40"),
        ("left: int; right: int", "right: int; left: int"),
    )
    assert run(first, "import kernels", NUMBA_CACHE_DIR=cache) == ("10 20 30 40 50 6\n", 1)
    assert before == ("1 2 3 4 5 6\n", 1)

    # Another checkout, whose edits no kernel reaches.
    write_files(second)
    edit(second / "parts.py", ("SCALE = 2", "# A comment.\nUNUSED = 7\nSCALE = 2"))
    edit(second / "kernels.py", ("import parts\n", "import parts\ndef unused(): pass\n"))
    assert run(second, "import kernels", NUMBA_CACHE_DIR=cache) == ("1 2 3 4 5 6\n", 0)

    for path in cache.rglob("kernels.constant-*"):
        path.write_bytes(path.read_bytes()[:-100])
    assert run(second, "import kernels", NUMBA_CACHE_DIR=cache) == ("1 2 3 4 5 6\n", 1)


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


def test_every_kernel_has_a_key_of_its_own():
    from hunl.runtime.kernels.key import code_key

    modules = [
        importlib.import_module(module.name)
        for package in (hunl.game, hunl.solver, hunl.agents)
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    ]
    values = [value for module in modules for value in vars(module).values()]
    kernels = {value for value in values if isinstance(value, Dispatcher)}
    assert len(set(map(code_key, kernels))) == len(kernels) > 40


def test_a_global_whose_changes_would_be_missed_is_refused():
    from hunl.runtime.kernels.jit import kernel

    settings = {"scale": 2}
    with pytest.raises(TypeError, match="cannot tell when"):
        kernel()(lambda: settings["scale"])()
