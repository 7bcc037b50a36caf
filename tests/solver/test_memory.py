"""Made-up /proc and /sys trees, laid out as the kernel's documentation of cgroups describes."""

import pytest

from hunl.solver import memory

LIMIT = 50_000_000
NONE_V1 = 2**63 - 4096
V1 = "40 36 0:36 {} {} rw,relatime shared:9 - cgroup cgroup rw,{}"
V2 = "30 23 0:26 {} {} rw,nosuid - cgroup2 cgroup2 rw,nsdelegate"
MACHINES = {
    "slurm-v2": (
        "0::/system.slice/job_7/step_0/task_0",
        V2.format("/", "/sys/fs/cgroup"),
        {
            "sys/fs/cgroup/system.slice/job_7/step_0/task_0/memory.max": "max",
            "sys/fs/cgroup/system.slice/job_7/step_0/memory.max": 2 * LIMIT,
            "sys/fs/cgroup/system.slice/job_7/memory.max": LIMIT,
            "sys/fs/cgroup/system.slice/job_8/memory.max": 1,
        },
    ),
    "slurm-v1": (
        "5:cpu:/other\n4:memory,hugetlb:/slurm/job_7/step_0\n0::/",
        V1.format("/", "/cgroup/memory", "memory,hugetlb"),
        {
            "cgroup/memory/slurm/job_7/step_0/memory.limit_in_bytes": NONE_V1,
            "cgroup/memory/slurm/job_7/memory.limit_in_bytes": LIMIT,
            "cgroup/memory/other/memory.limit_in_bytes": 1,
        },
    ),
    "docker-v1": (
        "4:memory:/docker/abc/inner",
        V1.format("/docker/abc", "/sys/fs/cgroup/memory", "memory"),
        {
            "sys/fs/cgroup/memory/memory.limit_in_bytes": 2 * LIMIT,
            "sys/fs/cgroup/memory/inner/memory.limit_in_bytes": LIMIT,
        },
    ),
    "docker-v2": ("0::/", V2.format("/", "/sys/fs/cgroup"), {"sys/fs/cgroup/memory.max": LIMIT}),
}


@pytest.mark.parametrize("machine", MACHINES)
def test_the_tightest_limit_of_the_groups_above_this_process_holds(machine, tmp_path, monkeypatch):
    groups, mounts, files = MACHINES[machine]
    for name, text in {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    assert memory.memory_limit() == LIMIT
    with pytest.raises(ValueError, match="would not fit in memory"):
        memory.require_floats(LIMIT // 4)


def test_a_system_without_control_groups_has_the_machines_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    assert LIMIT < memory.memory_limit() < float("inf")
