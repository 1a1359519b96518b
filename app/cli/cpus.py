"""How many CPUs this process may keep busy: its cores, or fewer under a container's quota."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def usable_cpus(process: Path = Path("/proc/self")) -> int:
    """A fractional quota is rounded up, so that all of it can be used."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return math.ceil(min([cores, *map(_quota, _cgroups(process))]))


def _cgroups(process: Path) -> Iterator[Path]:
    """The folders of the process's CPU cgroup and of those above it, whose quotas bind it too."""
    try:
        groups, mounts = (os.fsdecode((process / name).read_bytes()) for name in ("cgroup", "mountinfo"))
    except OSError:
        return
    own = {}  # by the type of file system: see cgroups(7)
    for line in groups.splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in mounts.splitlines():
        place, _, source = line.partition(" - ")  # see proc_pid_mountinfo(5)
        if group := own.get(source.partition(" ")[0]):
            # A container may have only its own branch mounted. Other controllers' mounts hold no quota.
            root, mount_point = place.split(" ")[3:5]
            root = root.replace(r"\134", "\\").replace(r"\040", " ")
            for folder in (group, *group.parents):
                if folder.is_relative_to(root):
                    yield mount_point / folder.relative_to(root)


def _quota(cgroup: Path) -> float:
    """In CPUs. For no limit, version 2 writes "max" and version 1 writes -1."""
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = (int(word) for name in files for word in (cgroup / name).read_text().split())
            if quota > 0:
                return quota / period
    return math.inf
