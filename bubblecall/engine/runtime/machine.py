"""The memory and the cores that this process may use: the machine's, or less where a control group limits it.

A limit binds every group below it. SLURM sets it on the job's group, and runs the process some levels down.
"""

import math
import os
import re
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def machine_memory() -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * resource.getpagesize()]
    for group in _groups("memory"):
        # Above memory.high a process is slowed to a crawl. The last is version 1's, with the groups out of sight.
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(group / name)
        limits += map(int, re.findall(r"(?m)^hierarchical_memory_limit (\d+)$", _text(group / "memory.stat")))
    return min(limits)


def usable_cores() -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _groups("cpu"):
        names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        with suppress(ValueError):  # without a quota there is only the period
            quota, period = (number for name in names for number in _numbers(group / name))
            limits.append(math.ceil(quota / period))
    return min(limits)


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control groups and of their parents, of version 1 or 2."""
    for line in _text(_PROCESS / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        for root, mount_point in _mounts(controller if controllers else None):
            # A container may be shown only its own group, under a name from outside.
            own = PurePosixPath(path)
            inside = own.relative_to(root) if own.is_relative_to(root) and ".." not in own.parts else PurePosixPath()
            yield from (mount_point / level for level in (inside, *inside.parents))


def _mounts(controller: str | None) -> Iterator[tuple[str, Path]]:
    """The group at the top of each mount, and its folder. Version 2 has one tree, and names no controller."""
    for line in _text(_PROCESS / "mountinfo").splitlines():
        place, _, system = line.partition(" - ")
        kind, *_, options = system.split(" ")
        if (kind == "cgroup" and controller in options.split(",")) if controller else kind == "cgroup2":
            root, folder = (re.sub(r"\\(\d{3})", lambda code: chr(int(code[1], 8)), at) for at in place.split(" ")[3:5])
            yield root, Path(folder)


def _numbers(path: Path) -> list[int]:
    """Without the `max` and -1 that mean no limit."""
    return [int(word) for word in _text(path).split() if word.isdigit()]


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
