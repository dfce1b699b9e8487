"""Control groups, laid out as schedulers and container engines do."""

import os

import pytest

from bubblecall.engine import ResourceError
from bubblecall.engine.runtime import machine
from bubblecall.engine.runtime.memory import MIB, Budget

NO_LIMIT_V1 = "9223372036854771712"
V2 = [("/", "", "cgroup2", "rw")]
V1 = [("/", "memory", "cgroup", "rw,memory"), ("/", "cpu,cpuacct", "cgroup", "rw,cpu,cpuacct")]
JOB = "system.slice/slurmstepd.scope/job_7"

# The process's groups; the mounts as root, folder, type and options; the files; and the MiB and cores to find.
LAYOUTS = {
    "a container": ("0::/", V2, {"memory.max": 300 * MIB, "cpu.max": "150000 100000"}, 300, 2),
    "SLURM, version 2": (
        f"0::/{JOB}/step_0/user/task_0",
        V2,
        {
            f"{JOB}/memory.max": 500 * MIB,
            f"{JOB}/cpu.max": "300000 100000",
            f"{JOB}/step_0/user/memory.max": 900 * MIB,
            f"{JOB}/step_0/user/task_0/memory.max": "max",
            f"{JOB}/step_0/user/task_0/cpu.max": "max 100000",
            f"{JOB}8/memory.max": MIB,
        },
        500,
        3,
    ),
    "SLURM, version 1": (
        "4:memory:/slurm/uid_1/job_7/step_0\n3:cpu,cpuacct:/slurm/uid_1/job_7\n2:cpuset:/other\n0::/",
        [*V1, ("/", "unified", "cgroup2", "rw")],
        {
            "memory/slurm/uid_1/job_7/memory.limit_in_bytes": 400 * MIB,
            "memory/slurm/uid_1/job_7/step_0/memory.limit_in_bytes": NO_LIMIT_V1,
            "cpu,cpuacct/slurm/uid_1/cpu.cfs_quota_us": 50_000,
            "cpu,cpuacct/slurm/uid_1/cpu.cfs_period_us": 100_000,
            "cpu,cpuacct/slurm/uid_1/job_7/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/slurm/uid_1/job_7/cpu.cfs_period_us": 100_000,
            "memory/other/memory.limit_in_bytes": MIB,
        },
        400,
        1,
    ),
    "Docker, version 1, in a limited pod": (
        "4:memory:/pod/docker/f00",
        [("/pod/docker/f00", "my\\040memory", "cgroup", "rw,memory")],
        {
            "my memory/memory.limit_in_bytes": NO_LIMIT_V1,
            "my memory/memory.stat": f"cache 7\nhierarchical_memory_limit {600 * MIB}\nrss 1",
        },
        600,
        64,
    ),
    "systemd's MemoryHigh": ("0::/a.service", V2, {"a.service/memory.high": 700 * MIB}, 700, 64),
    "a group outside the namespace": ("0::/../other", V2, {"memory.max": 200 * MIB}, 200, 64),
    "a quota above the cores": ("0::/", V2, {"cpu.max": "9900000 100000", "memory.max": 2**60}, None, 64),
    "no groups": ("", [], {}, None, 64),
}


def lay_out(folder, monkeypatch, groups, mounts, files):
    top = folder / "groups"
    lines = [f"3 2 0:3 {root} {top / at} rw shared:4 - {kind} none {options}" for root, at, kind, options in mounts]
    (folder / "cgroup").write_text(groups)
    (folder / "mountinfo").write_text("\n".join(["1 0 8:1 / / rw - ext4 /dev/sda1 rw", *lines]))
    for name, value in files.items():
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).write_text(f"{value}\n")
    monkeypatch.setattr(machine, "_PROCESS", folder)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_tightest_limit_above_the_process_counts(tmp_path, monkeypatch, name):
    *layout, mebibytes, cores = LAYOUTS[name]
    lay_out(tmp_path, monkeypatch, *layout)
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    assert (machine.machine_memory(), machine.usable_cores()) == (mebibytes * MIB if mebibytes else physical, cores)


def test_a_run_without_options_keeps_to_the_limits(tmp_path, monkeypatch):
    lay_out(tmp_path, monkeypatch, *LAYOUTS["SLURM, version 2"][:3])
    budget = Budget(None, None)
    assert budget.threads == 3
    with pytest.raises(ResourceError, match="share of it, has 500M"):
        budget.require(600 * MIB, "the graph")
