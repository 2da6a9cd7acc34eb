"""What is refused, what is forgiven, and that a refusal queues nothing."""

import json
import socket

import pytest

from tests.service.support import SMALL, WAIT, assert_problem

SUBMITTED = 'mimoplace_job_submitted_total{kind="placement"}'


def changed(**fields):
    return json.dumps({**SMALL, **fields})


@pytest.mark.parametrize(
    ("body", "pointer", "words"),
    [
        (changed(tx={"count": 13, "grid": 12}), "/tx/count", "12"),
        (changed(method={"name": "diap", "p": 0}), "/method/p", "above 0"),
        (changed(method={"name": "diap", "p": float("nan")}), "/method/p", "NaN"),
        (changed(sed=1), "/sed", '"seed"'),
        (changed(time_limit_s=1).replace(": 1}", ": 1e999}"), "/time_limit_s", "finite"),
        (changed(tx={"count": 3, "grid": [1000, 1000]}), "/tx/grid", "MIMOPLACE_MAX_SITES"),
        (changed(rx={"count": 2000, "grid": 5000}), "/rx/count", "MIMOPLACE_MAX_COUNT"),
        (
            changed(tx={"count": 300, "grid": 900}, rx={"count": 300, "grid": 900}),
            "/rx/count",
            "MIMOPLACE_MAX_CHANNELS",
        ),
        (
            changed(objective={"name": "coherence", "directions": 10**7}),
            "/objective/directions",
            "MIMOPLACE_MAX_DIRECTIONS",
        ),
        (changed(tx={"count": 3, "grid": 100_000}), "", "MIMOPLACE_MAX_MEMORY_MB"),
        pytest.param(
            changed(keep_out=[{"x": [0, 1], "y": [1, 2]}] * 1001),
            "/keep_out",
            "MAX_KEEP_OUTS",
            id="keep-outs",
        ),
        pytest.param(changed(keep_out=[1] * 500_000), "", "500,000 entries", id="long list"),
        ("", "", "empty"),
        ("[]", "", "object"),
        ("{tx: 1}", "", "line 1, column 2"),
        ('{"seed": 1, "seed": 2}', "", '"seed" twice'),
        ("[" * 17 + "]" * 17, "", "nested"),
        pytest.param("[" * 100_000, "", "nested", id="brackets"),
        pytest.param('{"seed": ' + "9" * 5000 + "}", "", "digits", id="digits"),
        ('{"é": 1}'.encode("latin-1"), "", "UTF-8"),
    ],
)
def test_a_bad_request_names_the_field_and_the_fix(service, body, pointer, words):
    before = service.metric(SUBMITTED)
    problem = assert_problem(service.http.post("/v1/placements", content=body), 422)
    assert problem["errors"][0]["pointer"] == pointer
    assert words in problem["errors"][0]["detail"]
    assert service.metric(SUBMITTED) == before


@pytest.mark.parametrize("fields", [{"\ud800": 1}, {"unit": "\ud800"}, {"method": {"name": "\ud800"}}])
def test_broken_unicode_is_a_422(service, fields):
    assert_problem(service.http.post("/v1/placements", content=changed(**fields)), 422)


@pytest.mark.parametrize(
    ("encoding", "content_type"),
    [
        ("utf-8", None),
        ("utf-8", "application/x-www-form-urlencoded"),
        ("utf-8-sig", "application/json"),
        ("utf-16", "application/json; charset=utf-16"),
        ("utf-16-le", "text/plain"),
        ("utf-16-be", "application/json"),
    ],
)
def test_json_is_taken_as_scripts_send_it(service, encoding, content_type):
    headers = WAIT | ({"Content-Type": content_type} if content_type else {})
    body = (json.dumps(SMALL, indent=1).replace("\n", "\r\n") + "\r\n").encode(encoding)
    assert service.http.post("/v1/placements", content=body, headers=headers).json()["status"] == "succeeded"


def test_a_large_body_is_refused_before_it_is_sent(service):
    with socket.create_connection(("127.0.0.1", service.port), timeout=10) as connection:
        connection.sendall(
            b"POST /v1/placements HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999999\r\n\r\n"
        )
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_a_large_body_of_unstated_length_is_refused(service):
    reply = service.http.post("/v1/placements", content=(b" " * 2**16 for _ in range(40)))
    assert "MIMOPLACE_MAX_BODY_BYTES" in assert_problem(reply, 413)["detail"]


@pytest.mark.parametrize("query", ["limit=0", "limit=x", "status=done", "cursor=abc", "staus=failed"])
def test_a_bad_parameter_is_named(service, query):
    problem = assert_problem(service.http.get(f"/v1/jobs?{query}"), 422)
    assert problem["errors"][0]["pointer"] == "/" + query.split("=")[0]


def test_unknown_routes_and_methods_are_problems_too(service):
    assert_problem(service.http.get("/v2/jobs"), 404)
    wrong = service.http.get("/v1/placements")
    assert_problem(wrong, 405)
    assert wrong.headers["allow"] == "POST"


def test_a_wait_in_the_query_is_pointed_to_the_header(service):
    reply = service.http.post("/v1/placements?wait=30", json=SMALL)
    assert_problem(reply, 422)
    assert "Prefer: wait" in reply.json()["detail"]


def test_probes_answer_head(service):
    assert [service.http.head(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]
