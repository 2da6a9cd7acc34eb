"""How `mimoplace serve` starts, refuses to start, and stops."""

import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.service_stack import (
    MIMOPLACE,
    RedisServer,
    environment,
    eventually,
    is_alive,
    kill,
    lasting,
    serve,
)
from tests.service.support import SMALL, under_way


def refusal(*arguments, **settings):
    """The one line with which a command refuses to start."""
    command = [*MIMOPLACE, *map(str, arguments)]
    run = subprocess.run(command, env=environment(**settings), capture_output=True, text=True, timeout=60)
    assert (run.returncode, run.stdout) == (1, "")
    (line,) = run.stderr.splitlines()
    return line


def test_the_printed_curl_works(service, system_program):
    system_program("curl")
    printed = eventually(lambda: service.log.read_text().partition("Try:\n\n")[2])
    reply = subprocess.check_output(
        printed.partition("\n\n")[0], shell=True, text=True, stderr=subprocess.PIPE
    )
    assert '"status":"succeeded"' in reply


def test_a_taken_port_or_folder_gets_one_line(service, tmp_path):
    assert f"Port {service.port} is" in refusal("serve", "--port", service.port, "--data-dir", tmp_path)
    assert "already in use" in refusal("serve", "--port", 0, "--data-dir", service.log.parent / "data")
    assert service.http.get("/readyz").status_code == 200


def test_other_slips_get_one_line(tmp_path):
    assert "--allow-unauthenticated" in refusal("serve", "--host", "0.0.0.0", "--data-dir", tmp_path)
    assert "MIMOPLACE_REDIS_URL" in refusal("worker")
    (tmp_path / "appendonlydir").mkdir()
    (tmp_path / "appendonlydir" / "appendonly.aof.manifest").write_text("damaged\n")
    assert "store.log" in refusal("serve", "--port", 0, "--data-dir", tmp_path)
    (tmp_path / "external").mkdir()
    with RedisServer(tmp_path / "external") as store:
        line = refusal("serve", "--port", 0, redis_url=f"redis://:mistyped@127.0.0.1:{store.port}")
    assert "password" in line
    assert "mistyped" not in line


def test_any_way_of_stopping_leaves_no_process_and_loses_no_job(tmp_path):
    folder = tmp_path / 'it\'s a "long" név with spaces' / ("x" * 120)
    folder.mkdir(parents=True)
    with serve(folder, lease_s=2) as service:
        finished = service.ready().job(service.submit(SMALL), wait_s=30)
        job_id = service.submit(lasting(600))
        under_way(service, job_id)

        family = service.family()
        with ThreadPoolExecutor() as threads:
            waiting = threads.submit(service.job, job_id, wait_s=60)
            streaming = threads.submit(service.http.get, f"/v1/jobs/{job_id}/events")
            service.job(job_id, wait_s=0.2)
            os.killpg(service.process.pid, signal.SIGINT)
            assert service.process.wait(20) == 0
            assert waiting.result()["status"] == "queued"
            assert '"status":"running"' in streaming.result().text, "and it ended cleanly"
        assert not any(map(is_alive, family))
        assert "Traceback" not in service.log.read_text()

        service.start()
        under_way(service.ready(), job_id, attempt=1)
        assert service.job(finished["id"]) == finished

        (warden,) = service.members("warden")
        kill([warden])
        eventually(lambda: service.members("warden"))
        family = service.family()
        socket = Path(service.members("api")[0].environ()["MIMOPLACE_REDIS_URL"].removeprefix("unix://"))
        service.process.kill()
        eventually(lambda: not any(map(is_alive, family)))
        eventually(lambda: not socket.parent.exists())


def test_a_stop_during_start_up_is_clean(tmp_path):
    with serve(tmp_path) as service:
        eventually(lambda: service.members("worker"))
        family = service.family()
        service.process.terminate()
        assert service.process.wait(20) == 0
        assert not any(map(is_alive, family))
