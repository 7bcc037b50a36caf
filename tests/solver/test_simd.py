import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from hunl.solver.simd import aligned_zeros, from_lanes, if_above, load, splat, store, to_lanes
from tests.solver.every_kernel import digest


def test_vector_arithmetic_is_numpys_to_the_bit():
    @numba.njit
    def compute(rows):
        left, right = load(rows, 0, 8), load(rows, 1, 8)
        store(rows, 2, 0, if_above(left, right, left * right + splat(0.1), (left - right) / right))

    rows = np.random.default_rng(0).normal(size=(3, 16)).astype(np.float32)
    compute(rows)
    left, right = rows[:2, 8:]
    assert np.array_equal(
        rows[2, :8], np.where(left > right, left * right + np.float32(0.1), (left - right) / right)
    )


def test_rows_go_to_lanes_and_back():
    rows = np.arange(16 * 24, dtype=np.float32).reshape(16, 24)
    lanes, back = aligned_zeros(24, 8), aligned_zeros(16, 24)
    to_lanes(rows, 8, lanes)
    from_lanes(lanes, back, 0)
    assert np.array_equal(lanes, rows[8:].T)
    assert np.array_equal(back, np.vstack([rows[8:], np.zeros((8, 24))]))
    assert lanes.ctypes.data % 64 == 0


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names an x86 CPU")
def test_a_cpu_with_only_sse2_gives_the_same_bits_and_a_second_start_compiles_nothing(tmp_path):
    settings = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": tmp_path}

    def start():
        done = subprocess.run(
            [sys.executable, "-m", "tests.solver.every_kernel"],
            env={**os.environ, **{name: str(value) for name, value in settings.items()}},
            cwd=Path(__file__).resolve().parents[2],
            check=True,
            stdout=subprocess.PIPE,
        )
        return json.loads(done.stdout)

    first, second = start(), start()
    assert first["digest"] == second["digest"] == digest()
    assert first["compiled"] > 0 == second["compiled"]
