"""Behind a proxy that serves mimoplace under a path."""

import os
import re

import httpx
import pytest

from benchmarks.service_stack import RedisServer, Service
from mimoplace_service.client import Client
from tests.service.relays import proxy
from tests.service.support import SMALL

PREFIX = "/tools/radar"


def assert_paths_lead_through(port):
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as http:
        submitted = http.post(f"{PREFIX}/v1/placements", json=SMALL)
        assert submitted.headers["location"] == f"{PREFIX}/v1/jobs/{submitted.json()['id']}"
        assert http.get(submitted.headers["location"]).status_code == 200
        assert http.get(f"{PREFIX}/openapi.json").json()["servers"] == [{"url": PREFIX}]
        page = http.get(f"{PREFIX}/docs/", follow_redirects=True)
        links = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", page.text)
        assert [http.get(page.url.join(link)).status_code for link in links] == [200] * 4


def test_a_proxy_can_name_its_prefix_in_a_header(service):
    with proxy(service.url, PREFIX, {"X-Forwarded-Prefix": f"{PREFIX}/"}) as port:
        assert_paths_lead_through(port)
        with Client(f"http://127.0.0.1:{port}{PREFIX}") as client:
            assert client.wait(client.submit("placement", SMALL).id).status == "succeeded"
    assert "servers" not in service.http.get("/openapi.json").json()


@pytest.mark.parametrize("prefix", ["//elsewhere.example", "https://elsewhere.example", "/a/..", "/a b", "/"])
def test_a_prefix_that_is_no_plain_path_is_ignored(service, prefix):
    reply = service.http.post("/v1/placements", json=SMALL, headers={"X-Forwarded-Prefix": prefix})
    assert reply.headers["location"] == f"/v1/jobs/{reply.json()['id']}"


@pytest.mark.slow
def test_the_prefix_can_be_a_setting(tmp_path):
    with (
        RedisServer(tmp_path) as store,
        Service(tmp_path, "api", redis_url=store.url, path_prefix="tools/radar/") as api,
        proxy(api.ready(workers=0).url, PREFIX, {}) as port,
    ):
        assert_paths_lead_through(port)


@pytest.mark.slow
def test_the_docs_call_the_api_through_a_proxy_that_tells_nothing(service, system_program):
    from playwright.sync_api import sync_playwright

    with proxy(service.url, PREFIX, {}) as port, sync_playwright() as playwright:
        page = playwright.chromium.launch(
            executable_path=system_program("chromium"),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"],
            chromium_sandbox=os.geteuid() != 0,
        ).new_page()
        page.goto(f"http://127.0.0.1:{port}{PREFIX}/docs#/operation/get_health")
        with page.expect_response("**/healthz") as called:
            page.get_by_role("button", name="Execute").click()
        assert (called.value.url, called.value.status) == (f"http://127.0.0.1:{port}{PREFIX}/healthz", 200)
