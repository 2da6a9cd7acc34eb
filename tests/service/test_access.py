"""Origins, host names, API keys and the queue's limit."""

import pytest

from benchmarks.service_stack import RedisServer, Service
from tests.service.support import SMALL, assert_problem

ANN, BOB = ({"Authorization": f"Bearer {key}"} for key in ("key-of-ann", "key-of-bob"))


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Origin": "http://["},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"},
        {"Host": "rebound.example"},
        {"Host": "localhost.rebound.example", "Origin": "http://localhost.rebound.example"},
    ],
)
def test_another_origins_page_can_neither_submit_nor_read(service, headers):
    assert_problem(service.http.post("/v1/placements", json=SMALL, headers=headers), 403)
    reply = service.http.get("/v1/jobs", headers=headers)
    assert_problem(reply, 403)
    assert "access-control-allow-origin" not in reply.headers


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "localhost:9", "Origin": "http://localhost:9", "Sec-Fetch-Site": "same-origin"},
        {"Host": "[::1]:8000"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"},
    ],
)
def test_the_servers_own_pages_and_links_to_it_work(service, headers):
    assert service.http.get("/v1/jobs", headers=headers).status_code == 200


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("keyed")) as server:
        yield server


@pytest.fixture(scope="module")
def _keyed(store):
    """An API with keys and no worker."""
    settings = {"api_keys": "key-of-ann, key-of-bob", "allowed_hosts": "radar.example", "max_queue": 3}
    with Service(store.log.parent, "api", redis_url=store.url, log_level="debug", **settings) as api:
        yield api.ready(workers=0)


@pytest.fixture
def keyed(_keyed, store):
    store.client.flushdb()
    return _keyed


@pytest.mark.parametrize("authorization", [None, "Bearer no", "Basic key-of-ann", "Bearer", b"Bearer \xe9"])
def test_jobs_need_a_key(keyed, authorization):
    headers = {"Authorization": authorization} if authorization else {}
    schema = keyed.http.get("/openapi.json").json()
    routes = [(method, path) for path, methods in schema["paths"].items() for method in methods]
    for method, path in routes:
        if path not in ("/healthz", "/readyz"):
            reply = keyed.http.request(method, path.replace("{id}", "x"), headers=headers)
            assert_problem(reply, 401)
            assert reply.headers["www-authenticate"] == "Bearer"


def test_probes_and_docs_need_no_key_and_readiness_needs_a_worker(keyed):
    assert keyed.http.get("/healthz").status_code == keyed.http.get("/docs").status_code == 200
    assert "worker" in assert_problem(keyed.http.get("/readyz"), 503)["detail"]


def test_each_key_sees_only_its_own_jobs(keyed):
    same_key = {"Idempotency-Key": "1"}
    anns, bobs = (
        keyed.http.post("/v1/placements", json=SMALL, headers=who | same_key).json() for who in (ANN, BOB)
    )
    assert anns["id"] != bobs["id"]
    for method, path in [
        ("GET", ""),
        ("GET", "/trace"),
        ("GET", "/events"),
        ("POST", "/cancel"),
        ("DELETE", ""),
    ]:
        assert_problem(keyed.http.request(method, f"/v1/jobs/{anns['id']}{path}", headers=BOB), 404)
    for query in ("", "?status=queued"):
        assert keyed.http.get(f"/v1/jobs{query}", headers=ANN).json()["items"] == [anns]
        assert keyed.http.get(f"/v1/jobs{query}", headers=BOB).json()["items"] == [bobs]


def test_a_page_behind_a_proxy_works_if_its_host_is_allowed(keyed):
    assert keyed.http.get("/v1/jobs", headers=ANN | {"Origin": "https://radar.example"}).status_code == 200
    assert_problem(keyed.http.get("/v1/jobs", headers=ANN | {"Origin": "https://other.example"}), 403)


def test_a_full_queue_gives_429_but_still_answers_a_repeat(keyed):
    def submit(key):
        return keyed.http.post("/v1/placements", json=SMALL, headers=ANN | {"Idempotency-Key": key})

    first, *_ = [submit(key).json() for key in "abc"]
    refused = submit("d")
    assert_problem(refused, 429)
    assert int(refused.headers["retry-after"]) > 0
    assert submit("a").json() == first
    keyed.http.post(f"/v1/jobs/{first['id']}/cancel", headers=ANN)
    assert submit("d").status_code == 202


def test_no_secret_reaches_a_log_a_reply_or_the_store(keyed, store):
    texts = [keyed.http.post("/v1/placements", json=SMALL, headers=ANN).text]
    texts.append(keyed.http.get("/v1/jobs?key=key-of-bob", headers=ANN).text)
    store.kill()
    texts += [keyed.http.get(path, headers=ANN).text for path in ("/readyz", "/v1/jobs", "/metrics")]
    store.start()
    texts += [path.read_text("latin-1") for path in (keyed.log, *store.log.parent.glob("appendonlydir/*"))]
    for secret in ("key-of-", "pa55"):
        assert secret not in "".join(texts)
