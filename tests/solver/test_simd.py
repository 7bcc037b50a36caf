import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from hunl.runtime.kernels.simd import (
    LANES,
    aligned_zeros,
    from_lanes,
    if_above,
    load,
    splat,
    store,
    to_lanes,
)
from tests.solver.every_kernel import digest


def test_vector_arithmetic_is_numpys_to_the_bit():
    @numba.njit
    def compute(rows):
        left, right = load(rows, 0, LANES), load(rows, 1, LANES)
        store(rows, 2, 0, if_above(left, right, left * right + splat(0.1), (left - right) / right))

    rows = np.random.default_rng(0).normal(size=(3, 2 * LANES)).astype(np.float32)
    compute(rows)
    left, right = rows[:2, LANES:]
    expected = np.where(left > right, left * right + np.float32(0.1), (left - right) / right)
    assert np.array_equal(rows[2, :LANES], expected)


def test_rows_go_to_lanes_and_back():
    rows = np.arange(2 * LANES * 48, dtype=np.float32).reshape(-1, 48)
    lanes, back = aligned_zeros(48, LANES), aligned_zeros(*rows.shape)
    to_lanes(rows, LANES, lanes)
    from_lanes(lanes, back, 0)
    assert np.array_equal(lanes, rows[LANES:].T)
    assert np.array_equal(back, np.vstack([rows[LANES:], np.zeros((LANES, 48))]))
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
