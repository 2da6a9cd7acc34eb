"""Every release opens what earlier ones stored. Add a dump for each new format, and never edit an old one."""

import json
from pathlib import Path

import pytest

from benchmarks.service_stack import RedisServer, serve
from mimoplace_worker.store.records import FORMAT


def contains(now, then):
    """Whether `now` says all that `then` did. It may have gained fields."""
    if isinstance(then, dict):
        return all(name in now and contains(now[name], value) for name, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(contains, now, then))
    return now == then


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_dump_reads_as_it_did_and_its_unfinished_jobs_finish(tmp_path, number):
    dump = json.loads((Path(__file__).parent / f"stored/format-{number}.json").read_text())
    with RedisServer(tmp_path) as server:
        for key, typed in dump["keys"].items():
            match typed:
                case {"hash": fields}:
                    server.client.hset(key, mapping=fields)
                case {"zset": scores}:
                    server.client.zadd(key, scores)
                case {"set": members}:
                    server.client.sadd(key, *members)
                case _:
                    server.client.set(key, typed["string"])

        with serve(tmp_path, redis_url=server.url, api_keys=dump["api_key"], lease_s=1) as service:
            service.ready().http.headers["Authorization"] = f"Bearer {dump['api_key']}"
            for path, reply in dump["replies"].items():
                assert contains(service.http.get(path).json(), reply), path
            for job_id, result in dump["unfinished"].items():
                job = service.job(job_id, wait_s=60)
                assert contains(job, {"status": "succeeded", "result": result})
            repeat = dump["repeat"]
            key = {"Idempotency-Key": repeat["key"]}
            again = service.http.post("/v1/placements", json=repeat["request"], headers=key)
            assert again.json()["id"] == repeat["id"]
            owned = sum("owner" in typed.get("hash", ()) for typed in dump["keys"].values())
            assert len(service.items("/v1/jobs")) == owned
