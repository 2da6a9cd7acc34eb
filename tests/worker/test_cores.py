"""The number of workers follows a container's CPU quota."""

import os

import pytest

from mimoplace_worker.cores import usable_cores

VERSION_1 = "4:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n0::/\n"
PERIOD = {"cpu,cpuacct/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/\n", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "50000 100000\n"}, 1),
        ("0::/\n", {"cpu.max": "max 100000\n"}, 64),
        ("0::/\n", {"cpu.max": "9900000 100000\n"}, 64),
        ("0::/pod/a\n", {"pod/a/cpu.max": "max 100000\n", "pod/cpu.max": "250000 100000\n"}, 3),
        (VERSION_1, {"cpu,cpuacct/cpu.cfs_quota_us": "400000\n", **PERIOD}, 4),
        (VERSION_1, {"cpu,cpuacct/cpu.cfs_quota_us": "-1\n", **PERIOD}, 64),
        (None, {}, 64),
    ],
)
def test_a_quota_caps_the_cores(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores
