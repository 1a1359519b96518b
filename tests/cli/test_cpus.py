"""The CPU quota, read from files laid out as the kernel lays them out."""

import os

import pytest

from app.cli.cpus import usable_cpus

CORES = 16
V1, V2 = "cgroup cgroup rw,cpu,cpuacct", "cgroup2 cgroup2 rw"


@pytest.fixture(autouse=True)
def many_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(CORES), raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: CORES)


def v1(folder, quota, period=100_000):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": period}


@pytest.mark.parametrize(
    ("groups", "kind", "root", "files", "expected"),
    [
        ("0::/", V2, "/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", V2, "/", {"cpu.max": "125000 50000"}, 3),
        ("0::/", V2, "/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", V2, "/", {"cpu.max": "6400000 100000"}, CORES),
        ("0::/", V2, "/", {"cpu.max": "max 100000"}, CORES),
        ("0::/pod/app", V2, "/", {"pod/cpu.max": "300000 100000", "pod/app/cpu.max": "max 100000"}, 3),
        ("0::/pod/app", V2, "/", {"pod/cpu.max": "300000 100000", "pod/app/cpu.max": "200000 100000"}, 2),
        ("0::/pod/app", V2, "/", {"pod/other/cpu.max": "100000 100000"}, CORES),
        ("4:cpu,cpuacct:/docker/id", V1, "/docker/id", v1(".", 150_000), 2),
        ("4:cpu,cpuacct:/docker/id", V1, "/docker/id", v1(".", -1), CORES),
        ("4:cpu,cpuacct:/a\\x2db", V1, "/a\\134x2db", v1(".", 300_000), 3),
        ("4:cpu:/pod/app\n3:cpuset:/\n0::/", V1, "/", v1("pod", 400_000) | v1("pod/app", -1), 4),
    ],
)
def test_the_tightest_quota_counts(tmp_path, groups, kind, root, files, expected):
    mounts = f"22 1 8:1 / / rw - ext4 /dev/sda1 rw\n37 22 0:33 {root} {tmp_path} rw shared:9 - {kind}"
    for name, text in (files | {"cgroup": groups, "mountinfo": mounts}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_cpus(tmp_path) == expected


def test_without_cgroups_the_cores_count(tmp_path):
    assert usable_cpus(tmp_path) == CORES
