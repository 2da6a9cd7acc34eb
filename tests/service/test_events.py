"""`GET /v1/jobs/{id}/events`."""

import contextlib
import itertools
import json

from benchmarks.service_stack import lasting
from tests.service.support import SMALL, assert_problem, assert_true_placement, under_way


@contextlib.contextmanager
def following(service, job_id, last=None):
    """The id and the data of each event, as it comes."""

    def events(lines):
        while block := list(itertools.takewhile(bool, lines)):
            fields = dict(line.split(": ", 1) for line in block)
            if "data" in fields:
                assert fields["event"] == "job"
                yield int(fields["id"]), json.loads(fields["data"])

    headers = {} if last is None else {"Last-Event-ID": str(last)}
    with service.http.stream("GET", f"/v1/jobs/{job_id}/events", headers=headers) as reply:
        assert (reply.status_code, reply.headers["content-type"]) == (200, "text/event-stream; charset=utf-8")
        yield events(reply.iter_lines())


def test_a_stream_follows_a_job_from_the_queue_to_its_result(service):
    blocker, job_id = service.submit(lasting(60)), service.submit(lasting(1))
    with following(service, job_id) as events:
        first = next(events)
        assert first[1] == service.job(job_id)
        service.http.delete(f"/v1/jobs/{blocker}")
        ids, jobs = zip(first, *events, strict=True)

    assert list(ids) == sorted(set(ids))
    statuses = [status for status, _ in itertools.groupby(job["status"] for job in jobs)]
    assert statuses == ["queued", "running", "succeeded"]
    progress = [job["progress"] for job in jobs]
    assert progress == sorted(progress) and any(0 < share < 1 for share in progress)
    bests = [job["best"] for job in jobs if job["best"]]
    assert_true_placement(bests[0], lasting(1))
    assert [best["coherence"] for best in bests] == sorted((b["coherence"] for b in bests), reverse=True)
    assert {**jobs[-1], "request": jobs[0]["request"]} == service.job(job_id)
    assert len(jobs) < len(service.items(f"/v1/jobs/{job_id}/trace")), "throttled"


def test_a_resumed_stream_sends_only_what_is_new(service):
    service.submit(lasting(60))
    job_id = service.submit(SMALL)
    with following(service, job_id) as events:
        seen, _ = next(events)
    with following(service, job_id, seen) as events:
        service.http.post(f"/v1/jobs/{job_id}/cancel")
        ((last, job),) = events
    assert job == service.job(job_id) and job["status"] == "cancelled"

    for behind in (None, seen, "not an id"):
        with following(service, job_id, behind) as events:
            assert list(events) == [(last, job)]
    done = service.http.get(f"/v1/jobs/{job_id}/events", headers={"Last-Event-ID": str(last)})
    assert done.status_code == 204


def test_deleting_a_job_ends_its_stream(service):
    job_id = service.submit(lasting(600))
    under_way(service, job_id)
    with following(service, job_id) as events:
        next(events)
        service.http.delete(f"/v1/jobs/{job_id}")
        assert {job["status"] for _, job in events} <= {"running"}
    assert_problem(service.http.get(f"/v1/jobs/{job_id}/events"), 404)
