"""The script of docs/cluster.md, on the loopback interface."""

import json
import os
import re
import shlex
import socket
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.runtime.jobs import job

PAGE = Path(__file__).parents[2] / "docs" / "cluster.md"
PYTHON = shlex.quote(sys.executable)
LOOPBACK = "--host 127.0.0.1 --dashboard-address 127.0.0.1:0"
REAL = {
    "srun": 'shift; exec "$@" --no-nanny --local-directory .',
    "dask": f'exec {PYTHON} -m dask "$@" {LOOPBACK}',
    "hunl": f'exec {PYTHON} -m hunl "${{@/#1000000/2}}" --setting fc --game nlfh --estimator chips',
}
WAIT = "exec sleep 600"
WRITE_FILE = "echo {} > scheduler-7.json"


def submit(folder, programs, seconds):
    """The script's exit status and stderr. All that it started must end, or its pipes stay open."""
    (script,) = re.findall(r"```sh\n(#!.*?)```", PAGE.read_text(), re.DOTALL)
    (folder / "bin").mkdir()
    for name, line in programs.items():
        (folder / "bin" / name).write_text(f"#!/bin/bash\n{line}\n")
        (folder / "bin" / name).chmod(0o755)
    path = f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"
    with job(folder, ["bash", "-c", script], PATH=path, SLURM_JOB_ID="7") as process:
        _, errors = process.communicate(timeout=seconds)
    return process.returncode, errors


def test_the_script_runs_while_dasks_usual_port_is_taken(tmp_path):
    pytest.importorskip("distributed")
    with socket.socket() as holder:
        with suppress(OSError):  # then it is taken already
            holder.bind(("127.0.0.1", 8786))
            holder.listen()
        status, errors = submit(tmp_path, REAL, 180)
    assert status == 0, errors
    results = json.loads((tmp_path / "runs" / "equity" / "results.json").read_text())
    assert [row["hands"] for row in results["lbr"]] == [2]


@pytest.mark.parametrize(
    ("dask", "srun"),
    [("exit 1", WAIT), (f"{WRITE_FILE}; sleep 1.5", WAIT), (f"{WRITE_FILE}; {WAIT}", "exit 1")],
    ids=["scheduler-never-starts", "scheduler-dies", "workers-die"],
)
def test_the_script_fails_and_does_not_hang(tmp_path, dask, srun):
    status, _ = submit(tmp_path, {"dask": dask, "srun": srun, "hunl": WAIT}, 30)
    assert status != 0
