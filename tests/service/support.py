"""Requests and checks that the service's tests share."""

import numpy as np
import pytest

import mimoplace
from benchmarks.service_stack import eventually, small

SMALL = small()
WAIT = {"Prefer": "wait=30"}


def under_way(service, job_id, attempt=1):
    """The job, once that attempt has a placement."""

    def check():
        job = service.job(job_id)
        return job["status"] == "running" and job["attempts"] == attempt and job["best"] and job

    return eventually(check, 60)


def assert_true_placement(placement, request):
    """Checks counts, positions and coherence against their definitions, for the default objective."""
    directions = request["tx"]["grid"] + request["rx"]["grid"]
    lags = 2 * np.arange(1, directions) / directions
    correlation = 1
    for side in ("tx", "rx"):
        indices = placement[side]["indices"]
        assert len(set(indices)) == request[side]["count"]
        assert placement[side]["positions"] == [[index / 2, 0] for index in indices]
        correlation = correlation * abs(np.exp(1j * np.pi * np.outer(lags, indices)).mean(axis=1))
    assert placement["coherence"] == pytest.approx(correlation.max(), abs=1e-9)


def assert_problem(reply, status):
    """Returns the problem's body."""
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    problem = reply.json()
    assert problem["status"] == status
    assert problem["title"] and problem["detail"]
    return problem


def submit_sweep(service, base, vary, seeds):
    """Returns the job's id."""
    reply = service.http.post("/v1/sweeps", json={"base": base, "vary": vary, "seeds": seeds})
    return reply.raise_for_status().json()["id"]


def assert_true_point(point, request, seeds):
    """Checks a point of a sweep against the library's placements for those seeds."""
    results = [mimoplace.place({**request, "seed": seed}) for seed in seeds]
    values = [result.coherence for result in results]
    best = int(np.argmin(values))
    assert (point["runs"], point["failed"], point["error"]) == (len(values), 0, None)
    assert [point["mean"], point["std"]] == pytest.approx(
        [np.mean(values), np.std(values, ddof=1)], abs=1e-12
    )
    assert point["min"] == point["best"]["coherence"] == values[best]
    assert (point["best_seed"], point["best"]["tx"]["indices"]) == (seeds[best], results[best].tx.indices)
    assert set(point["best"]) == {"tx", "rx", "unit", "coherence"}
    assert_true_placement(point["best"], request)
    assert point["seconds"] > 0
