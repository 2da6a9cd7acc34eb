"""Ctrl-C inside the cone solver, and a kernel cache that is damaged or cannot be written."""

import os
import subprocess
import sys

import pytest

INTERRUPTED = """
import os, signal, threading, mimoplace
heard = []
signal.signal(signal.SIGINT, lambda *_: heard.append(1))
request = {"tx": {"count": 7, "grid": 100}, "rx": {"count": 7, "grid": 100}, "time_limit_s": 20}
request["method"] = {"name": "diap", "restarts": 10**6}
for attempt in range(8):
    heard.clear()
    timer = threading.Timer(0.02 + 0.013 * attempt, os.kill, (os.getpid(), signal.SIGINT))
    def observer(progress):
        if progress.row and progress.row.iteration == 1:
            timer.start()
        return bool(heard)
    print(mimoplace.place(request, observer=observer).stop_reason)
"""

KERNEL = """
from mimoplace.methods.lanes import kernel
@kernel
def double(x):
    return 2 * x
print(double(21), sum(double.stats.cache_hits.values()))
"""


def test_ctrl_c_in_the_cone_solver_reaches_pythons_handler():
    printed = subprocess.check_output([sys.executable, "-c", INTERRUPTED], text=True, timeout=170)
    assert printed.split() == ["cancelled"] * 8


@pytest.mark.slow
def test_a_bad_cache_costs_only_a_compilation(tmp_path):
    (tmp_path / "program.py").write_text(KERNEL)

    def run(cache=tmp_path / "cache", **more):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache), **more}
        return subprocess.check_output(
            [sys.executable, tmp_path / "program.py"], env=environment, text=True
        ).strip()

    assert [run(), run()] == ["42 0", "42 1"]
    for suffix, damage in (
        (".nbi", lambda raw: raw[:40]),
        (".nbc", lambda raw: raw[:500] + bytes(300) + raw[800:]),
    ):
        for file in (tmp_path / "cache").rglob(f"*{suffix}"):
            file.write_bytes(damage(file.read_bytes()))
        assert [run(), run()] == ["42 0", "42 1"]

    # No file can be made under a file, even by root.
    (tmp_path / "__pycache__").write_text("")
    assert run(tmp_path / "program.py" / "cache", XDG_CACHE_HOME=str(tmp_path / "program.py")) == "42 0"
