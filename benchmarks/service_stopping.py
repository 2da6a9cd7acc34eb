"""How soon cancel and `time_limit_s` stop each method, through the service, on the given request files."""

import argparse
import json
import tempfile
import time
from datetime import datetime
from pathlib import Path
from typing import Any

from benchmarks.service_stack import Service, eventually, serve

AFTER_S = 1.5
METHODS: tuple[dict[str, Any], ...] = (
    {"name": "search", "seconds": 600},
    {"name": "diap", "restarts": 10_000},
    {"name": "diap", "restarts": 10_000, "backend": "cvxpy"},
    {"name": "riap", "draws": 1_000_000},
    {"name": "exact"},
)


def stop_both_ways(service: Service, request: dict[str, Any]) -> str:
    reply = service.http.post("/v1/placements", json=request)
    if reply.status_code == 422:
        return "refused"
    job_id = reply.json()["id"]
    eventually(lambda: service.job(job_id)["started_at"])
    time.sleep(AFTER_S)
    asked = time.monotonic()
    service.http.post(f"/v1/jobs/{job_id}/cancel")
    cancelled = service.job(job_id, 60)
    cancel_s = time.monotonic() - asked

    limited = service.job(service.submit({**request, "time_limit_s": AFTER_S}), 60)
    started, finished = (datetime.fromisoformat(limited[name]) for name in ("started_at", "finished_at"))
    late_s = (finished - started).total_seconds() - AFTER_S
    return f"cancel {cancel_s:.2f} s ({_ending(cancelled)}), limit {late_s:+.2f} s ({_ending(limited)})"


def _ending(job: dict[str, Any]) -> str:
    result = job["result"]
    return f"{result['stop_reason']}, {result['coherence']:.3f}" if result else f"{job['status']}, NO RESULT"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("requests", nargs="+", type=Path, help="placements, such as examples/*x*.json")
    paths = parser.parse_args().requests
    with tempfile.TemporaryDirectory() as folder, serve(Path(folder)) as service:
        service.ready()
        for path in paths:
            request = json.loads(path.read_bytes())
            for method in METHODS:
                outcome = stop_both_ways(service, {**request, "method": method})
                print(
                    f"{path.stem:20} {method['name']:7} {method.get('backend', ''):6} {outcome}", flush=True
                )


if __name__ == "__main__":
    main()
