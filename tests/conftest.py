"""How a run is set up and ordered, and fixtures that start real servers. Imports are late, to load little."""

import functools
import gc
import os
import shutil
import signal
import subprocess
import sys
from collections import Counter

import pytest

# These run while the kernels are compiled. If one does need a kernel, that only costs time.
_WITHOUT_KERNELS = (
    "tests/core/test_patterns.py",
    "tests/core/test_processing.py",
    "tests/core/test_simulations.py",
    "tests/files/test_board_details.py",
    "tests/files/test_boards.py",
    "tests/files/test_hardware_exports.py",
    "tests/files/test_layouts.py",
    "tests/files/test_patterns.py",
    "tests/files/test_table_properties.py",
    "tests/release/",
    "tests/worker/test_repair.py",
    "tests/worker/test_runs_store.py",
    "tests/worker/test_store.py",
    "tests/worker/test_sweep_store.py",
    "tests/worker/test_trace.py",
)

# Costly tests with many cases of one kind. `make test` takes every so many, and `make test-slow` the others.
_SAMPLED = {
    "test_a_damaged_file_is_read_or_refused": 3,
    "test_a_job_ends_whole_wherever_a_change_is_cut_short": 3,
    "test_a_legal_start_is_never_made_worse": 2,
    "test_a_placement_reports_its_worst_frequency_as_an_evaluation_does": 2,
    "test_a_plane_agrees_with_an_independent_array_factor": 2,
    "test_a_row_agrees_with_an_independent_array_factor": 2,
    "test_each_format_gives_the_figures_of_its_fields": 3,
    "test_every_method_keeps_every_rule_and_exact_matches_brute_force": 4,
    "test_finds_the_optimum_of_small_boards": 3,
    "test_free_and_mixed_layouts_keep_every_rule": 3,
    "test_it_does_as_well_as_its_best_part_in_as_much_memory": 3,
    "test_known_optima_with_no_head_start": 2,
    "test_lines_go_with_the_other_fields": 2,
    "test_matches_brute_force_across_many_blocks": 3,
    "test_matches_brute_force_with_no_head_start": 3,
    "test_on_sites_every_method_keeps_every_rule_and_exact_finds_the_optimum": 3,
    "test_real_boards_match_or_beat_plain_tabu_search": 2,
    "test_the_files_of_all_ports_are_read_together": 2,
    "test_the_rules_hold_together_and_the_result_names_their_channels": 2,
    "test_the_spread_has_the_size_that_theory_gives": 3,
}
_cases = Counter()


def pytest_itemcollected(item):
    if (step := _SAMPLED.get(item.originalname)) and not item.get_closest_marker("slow"):
        if _cases[item.originalname] % step:
            item.add_marker(pytest.mark.slow)
        _cases[item.originalname] += 1


def pytest_configure(config):
    # A shell starts a background job with SIGINT ignored, which the processes of a test would inherit.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Idle BLAS threads spin, in each process that starts and after each product of matrices.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)
    if config.getoption("numprocesses", None):  # only xdist's controller has this
        program = "import gc; gc.disable(); import os, mimoplace.solve as s; s.warm_up(); os._exit(0)"
        compiler = subprocess.Popen([sys.executable, "-c", program])
        config.add_cleanup(compiler.wait)
        config.add_cleanup(compiler.kill)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """First what can run while the kernels compile, then the slow files with servers, and short ones last."""
    sizes = Counter(item.path for item in items)
    items.sort(
        key=lambda item: (
            not item.nodeid.startswith(_WITHOUT_KERNELS),
            not item.nodeid.startswith("tests/service/"),
            -sizes[item.path],
        )
    )


def pytest_runtest_setup(item):
    if hasattr(item.config, "workerinput") and not item.nodeid.startswith(_WITHOUT_KERNELS):
        _wait_for_kernels()


@functools.cache
def _wait_for_kernels():
    """`warm_up` shares the work with other processes. A test would compile on its own, beside them."""
    from mimoplace.solve import warm_up

    warm_up()


@pytest.fixture(scope="session")
def system_program():
    """Finds a program that pip cannot install. Without it the test is skipped, or fails in CI."""

    def find(name):
        path = shutil.which(name)
        if path is None:
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")
        return path

    return find


@pytest.fixture(scope="module", params=["embedded", pytest.param("redis-server", marks=pytest.mark.slow)])
def redis_program(request, system_program):
    """The path of the system's Redis, or None for the embedded server."""
    return None if request.param == "embedded" else system_program("redis-server")


@pytest.fixture(scope="session")
def _shared_service(tmp_path_factory):
    from benchmarks.service_stack import serve

    with serve(tmp_path_factory.mktemp("shared")) as service:
        yield service.ready()


@pytest.fixture
def service(_shared_service):
    """`mimoplace serve` with default settings and one worker, shared by all tests that do it no harm."""
    yield _shared_service
    for status in ("queued", "running"):
        for job in _shared_service.items("/v1/jobs", status=status):
            _shared_service.http.post(f"/v1/jobs/{job['id']}/cancel")
