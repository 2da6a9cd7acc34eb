"""The Python client, against a real server. test_faults.py has it follow a job through an outage."""

import httpx
import numpy as np
import pytest

import mimoplace
from benchmarks.service_stack import free_port, lasting
from mimoplace.schema.sweep import SweepRequest
from mimoplace_service.client import Client, ServiceError
from tests.service.support import SMALL, assert_true_placement, under_way


@pytest.fixture
def client(service):
    with Client(service.url) as client:
        yield client


def test_each_kind_runs_from_a_dict_or_a_model(client):
    placed = client.wait(client.submit("placement", mimoplace.PlacementRequest(**SMALL)).id).result
    assert_true_placement(placed, SMALL)

    layout = {side: {"positions": np.array(placed[side]["positions"])} for side in ("tx", "rx")}
    scored = client.submit("evaluation", {**layout, "objective": {"name": "coherence", "directions": 26}})
    assert client.wait(scored.id).result["coherence"] == pytest.approx(placed["coherence"], abs=1e-9)

    sweep = client.submit("sweep", SweepRequest(base=SMALL, vary=[{"objective": None}]))
    (point,) = client.wait(sweep.id).result["points"]
    assert (point["vary"], point["min"]) == ({"objective": None}, placed["coherence"])


def test_a_wait_can_run_out_and_a_stream_ends_with_the_cancelled_job(client, service):
    job = client.submit("placement", lasting(60))
    with pytest.raises(TimeoutError, match=job.id):
        client.wait(job.id, timeout_s=0.05)
    under_way(service, job.id)
    stream = client.stream(job.id)
    assert next(stream).status == "running"
    client.cancel(job.id)
    *_, last = stream
    assert last == client.wait(job.id)
    assert (last.status, last.request) == ("cancelled", job.request)


def test_a_submission_whose_reply_is_lost_makes_one_job(client, service):
    lost = []

    def lose_the_first(reply):
        if not lost:
            lost.append(reply.headers["location"])
            raise httpx.ReadError("The connection broke.")

    before = len(service.items("/v1/jobs"))
    client._http.event_hooks["response"].append(lose_the_first)
    assert lost == [] and f"/v1/jobs/{client.submit('placement', SMALL).id}" == lost[0]
    assert len(service.items("/v1/jobs")) == before + 1
    assert len({client.submit("placement", SMALL, idempotency_key="board 7").id for _ in range(2)}) == 1


def test_refusals_say_what_is_wrong(client, service):
    with pytest.raises(mimoplace.InvalidRequestError) as invalid:
        client.submit("placement", {**SMALL, "sed": 1})
    assert invalid.value.errors[0].pointer == "/sed"
    for call in (client.job, client.wait, client.cancel, lambda job_id: next(client.stream(job_id))):
        with pytest.raises(ServiceError, match="no such job") as missing:
            call("gone?")
        assert missing.value.status == 404
    with Client(f"127.0.0.1:{free_port()}") as nowhere, pytest.raises(ServiceError, match="Cannot reach"):
        nowhere.job("any")
