"""The OpenAPI schema tells the truth, and /docs shows it with no internet."""

import os
import subprocess
import sys

import pytest

from tests.service.support import SMALL, WAIT


def test_every_example_runs(service):
    for path, methods in service.http.get("/openapi.json").json()["paths"].items():
        content = methods.get("post", {}).get("requestBody", {}).get("content", {})
        for title, example in content.get("application/json", {}).get("examples", {}).items():
            job = service.http.post(path, json=example["value"], headers=WAIT).json()
            assert job["status"] == "succeeded", (title, job)
    assert service.items("/v1/jobs", status="succeeded")


@pytest.mark.slow
def test_schemathesis_finds_no_500_and_no_reply_outside_the_schema(service, tmp_path):
    # A fuzzed job may ask for days of work, so nothing may wait for one, or follow one to its end.
    ended = service.job(service.submit(SMALL), wait_s=30)["id"]
    (tmp_path / "schemathesis.toml").write_text(
        'headers = { Prefer = "wait=0" }\n'
        '[[operations]]\ninclude-path-regex = "/(events|export)$"\n'
        f'parameters = {{ "path.id" = "{ended}" }}\n'
    )
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    options = ["--seed=1", "--max-examples=25", "--phases=examples,fuzzing", f"--checks={checks}"]
    run = subprocess.run(
        [sys.executable, "-m", "schemathesis.cli", "run", f"{service.url}/openapi.json", *options],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    routes = sum(map(len, service.http.get("/openapi.json").json()["paths"].values()))
    assert f"Tested: {routes}\n" in run.stdout


def test_docs_render_in_a_browser_that_can_resolve_no_name(service, system_program, tmp_path):
    command = [
        system_program("chromium"),
        *[
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-sync",
            "--no-proxy-server",
        ],
        *["--disable-background-networking", "--disable-component-update", "--virtual-time-budget=10000"],
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        f"--user-data-dir={tmp_path}",
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
        "--dump-dom",
        f"{service.url}/docs",
    ]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert 'data-path="/v1/placements"' in page
    assert "Place the antennas" in page
    assert "errors-wrapper" not in page
    assert 'src="http' not in page
