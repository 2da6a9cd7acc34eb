"""The container files, run as plain processes, and installs from outside the checkout."""

import contextlib
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from benchmarks.service_stack import (
    MIMOPLACE,
    Command,
    Service,
    environment,
    eventually,
    free_port,
    is_alive,
    serve,
)
from tests.service.support import SMALL, assert_problem, assert_true_placement

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
DOCKERFILE = (ROOT / "Dockerfile").read_text()
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def instruction(pattern):
    """The JSON array that follows `pattern` at the start of a line of the Dockerfile."""
    return json.loads(re.search(rf"^{pattern} (\[.*\])$", DOCKERFILE, re.MULTILINE)[1])


def passes_health_check(service):
    _, *arguments = instruction(" +CMD")
    arguments = [argument.replace("8000", str(service.port)) for argument in arguments]
    return subprocess.run([sys.executable, *arguments], capture_output=True).returncode == 0


def assert_runs_a_job(service, request=SMALL):
    assert_true_placement(service.job(service.submit(request), wait_s=60)["result"], request)


@pytest.mark.skipif(sys.platform != "linux", reason="hadolint is installed on Linux only")
def test_the_container_files_pass_their_linters():
    subprocess.run([BIN / "hadolint", "Dockerfile"], cwd=ROOT, check=True)
    schema = ["--builtin-schema", "vendor.compose-spec"]
    subprocess.run([BIN / "check-jsonschema", *schema, "docker-compose.yml"], cwd=ROOT, check=True)


def test_the_container_files_are_safe_as_shipped():
    assert re.findall(r"^USER (.*)", DOCKERFILE, re.MULTILINE) == ["10001"]
    published = {name: service["ports"] for name, service in COMPOSE.items() if "ports" in service}
    assert published == {"api": ["127.0.0.1:8000:8000"]}
    assert COMPOSE["api"]["environment"]["MIMOPLACE_API_KEYS"].startswith("${MIMOPLACE_API_KEYS:?")


def test_compose_passes_every_setting_in_its_env_file_to_every_role():
    for role in ("api", "worker"):
        assert COMPOSE[role]["env_file"] == [{"path": ".env", "required": False}]
        # What is listed here would override the file.
        assert set(COMPOSE[role]["environment"]) <= {"MIMOPLACE_REDIS_URL", "MIMOPLACE_API_KEYS"}


@pytest.mark.slow
def test_the_images_command_and_health_check_work(tmp_path):
    assert instruction("ENTRYPOINT") == ["mimoplace"]
    arguments = [tmp_path if word == "/data" else word for word in instruction("CMD")]
    with Service(
        tmp_path, *arguments, "--workers", 1, program=[BIN / "mimoplace"], api_keys="k3y"
    ) as service:
        assert passes_health_check(service.ready())
        assert_problem(service.http.get("/v1/jobs"), 401)
    assert not passes_health_check(service)


@pytest.mark.slow
def test_the_compose_services_run_a_job_together(tmp_path, system_program):
    port = free_port()

    def settings(name):
        given = COMPOSE[name]["environment"].items()
        here = {key: value.replace("redis:6379", f"127.0.0.1:{port}") for key, value in given}
        return {
            key.removeprefix("MIMOPLACE_"): re.sub(r"\$\{.*\}", "k3y", value) for key, value in here.items()
        }

    program, *options = COMPOSE["redis"]["command"]
    with contextlib.ExitStack() as stack:
        # The roles start first: after a reboot, Docker keeps no order.
        api = stack.enter_context(Service(tmp_path, *COMPOSE["api"]["command"], **settings("api")))
        command, env = [*MIMOPLACE, *COMPOSE["worker"]["command"]], environment(**settings("worker"))
        workers = [stack.enter_context(Command(command, tmp_path / "workers.log", env)) for _ in range(2)]
        assert not passes_health_check(api.ready(workers=0))
        command = [system_program(program), *options, "--bind", "127.0.0.1", "--port", port]
        stack.enter_context(Command(command, tmp_path / "redis.log"))
        assert passes_health_check(api.ready(workers=2))
        _, cli, *ping = COMPOSE["redis"]["healthcheck"]["test"]
        assert subprocess.check_output([system_program(cli), "-p", str(port), *ping]) == b"PONG\n"

        api.http.headers["Authorization"] = "Bearer k3y"
        assert_runs_a_job(api)
        for role in (*workers, api):
            family = role.family()
            role.process.terminate()
            assert role.process.wait(10) == 0
            eventually(lambda family=family: not any(map(is_alive, family)))


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_outside_the_checkout_runs_a_job(tmp_path, system_program, source):
    def run(*command):
        subprocess.run(command, cwd=tmp_path, check=True)

    run(sys.executable, "-m", "venv", "env")
    pip = [tmp_path / "env/bin/python", "-m", "pip", "--quiet", "--disable-pip-version-check"]
    if source == "wheel":
        # Built from the files that the Dockerfile copies, so that this checks its list too.
        (context := tmp_path / "context").mkdir()
        for line in re.findall(r"^COPY (.*) \S+$", DOCKERFILE, re.MULTILINE):
            for name in line.split():
                copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
                copy(ROOT / name, context / Path(name).name)
        run(*pip, "wheel", "--no-deps", context)
        (target,) = tmp_path.glob("mimoplace-*.whl")
    else:
        system_program("git")
        target = f"git+{ROOT.as_uri()}"
    run(*pip, "install", "--constraint", ROOT / "requirements/runtime.txt", target)
    if source == "wheel":
        run(tmp_path / "env/bin/python", *instruction("RUN")[1:])

    with serve(tmp_path, program=[tmp_path / "env/bin/mimoplace"]) as service:
        assert_runs_a_job(service.ready(), {"tx": {"count": 7, "grid": 100}, "rx": {"count": 7, "grid": 100}})
        assert service.http.get("/docs/assets/swagger-ui-bundle.js").status_code == 200
