"""Whatever a request costs to check, the API stays small and answers others."""

import asyncio
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import ezdxf
import pytest

import mimoplace
from benchmarks.service_stack import RedisServer, Service, costly_to_check, eventually, is_alive, kill, serve
from mimoplace_service.api.lanes import CheckFailedError, Lanes, OverBudgetError
from mimoplace_worker.settings import Settings
from tests.service.support import SMALL, WAIT, assert_problem


def test_a_call_is_held_to_its_budget_and_a_cheap_one_goes_first():
    async def scenario(lanes):
        async with lanes.running():
            endless = [asyncio.create_task(lanes.run(pow, 3, 10**8, size=10)) for _ in range(2)]
            await asyncio.sleep(0)
            assert await lanes.run(pow, 3, 2, size=10) == 9
            assert not any(task.done() for task in endless)
            for task in endless:
                with pytest.raises(OverBudgetError):
                    await task
            if sys.platform == "linux":
                with pytest.raises(OverBudgetError):
                    await lanes.run(bytearray, 10**9, size=10)
            with pytest.raises(CheckFailedError, match="ZeroDivisionError"):
                await lanes.run(divmod, 1, 0, size=10)
            os.kill(await lanes.run(os.getpid, size=10), signal.SIGKILL)
            assert await lanes.run(pow, 3, 2, size=10) == 9

    asyncio.run(scenario(Lanes(Settings(max_check_s=0.5))))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "count"), [("wide", 8), ("sweep", 4)])
def test_costly_requests_hold_up_no_small_one_and_take_little_memory(tmp_path, name, count):
    path, request = costly_to_check()[name]
    with (
        RedisServer(tmp_path) as store,
        # However slow the machine, the large ones are to be accepted.
        Service(tmp_path, "api", redis_url=store.url, max_check_s=120) as api,
        ThreadPoolExecutor(count) as threads,
    ):
        api.ready(workers=0)
        large = [threads.submit(api.http.post, path, json=request, timeout=600) for _ in range(count)]
        time.sleep(0.2)
        small = api.submit(SMALL)
        peak_mb = 0
        while not all(each.done() for each in large):
            peak_mb = max(peak_mb, api.memory_mb())
            time.sleep(0.02)
        assert [each.result().status_code for each in large] == [202] * count
        assert peak_mb < 500
        if name == "sweep":
            assert api.items("/v1/jobs")[-1]["id"] == small, "it was stored first"


@pytest.mark.slow
def test_past_the_budget_a_request_is_refused_unread_or_left_to_its_worker(tmp_path):
    with serve(tmp_path, max_check_s=0.2, max_check_mb=16) as service:
        path, sweep = costly_to_check()["sweep"]
        assert (
            "MIMOPLACE_MAX_CHECK_S"
            in assert_problem(service.ready().http.post(path, json=sweep), 422)["detail"]
        )

        # Every point is checked for a fault that only its geometry shows.
        side = {"count": 2, "grid": [300, 300], "pitch": 0.01}
        base = {"tx": side, "rx": side, "keep_out": [{"centre": [1.5, 1.5], "radius": 9}] * 20}
        reply = service.http.post("/v1/sweeps", json={"base": base, "vary": [{}] * 20}, headers=WAIT)
        job = service.job(reply.raise_for_status().json()["id"], wait_s=60)
        assert (job["status"], job["error"]["code"]) == ("failed", "invalid_request")
        assert "left to its worker" in service.log.read_text()

        kill(service.members("checker"))
        assert service.job(service.submit(SMALL), wait_s=30)["status"] == "succeeded"
        checkers = service.members("checker")
        kill(service.members("api"))
        eventually(lambda: not any(map(is_alive, checkers)))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit on memory")
def test_a_file_is_read_within_the_budget_and_a_shortage_is_not_taken_for_damage(tmp_path):
    # A few kilobytes of nested blocks, which unfold into 80,000 entities.
    drawing, path = ezdxf.new(units=ezdxf.units.MM), tmp_path / "nested.dxf"
    drawing.modelspace().add_lwpolyline([(0, 0), (40, 0), (40, 30), (0, 30)], close=True)
    inner, outer = drawing.blocks.new("inner"), drawing.blocks.new("outer")
    for n in range(200):
        inner.add_line((n, 0), (n, 1), {"layer": "NOTES"})
        outer.add_blockref("inner", (0, n))
    for n in range(2):
        drawing.modelspace().add_blockref("outer", (n, 0))
    drawing.saveas(path)

    def imported(api):
        return api.ready(workers=0).http.post("/v1/imports", content=path.read_bytes(), timeout=600)

    with RedisServer(tmp_path) as store:
        with Service(tmp_path, "api", redis_url=store.url, max_check_s=120) as api:
            assert imported(api).json() == mimoplace.read(path)
        with Service(tmp_path, "api", redis_url=store.url, max_check_s=120, max_check_mb=48) as api:
            assert "MIMOPLACE_MAX_CHECK_MB" in assert_problem(imported(api), 422)["detail"]
