import json

import pytest

from mimoplace.schema.results import TraceRow
from mimoplace_worker.trace import TraceBudget

BUDGET = 2**16


def kept(rows):
    budget = TraceBudget(BUDGET)
    stored = [text for row in rows for _, text in budget.offer(row)] + [text for _, text in budget.flush()]
    assert sum(map(len, stored)) <= BUDGET
    return [json.loads(text) for text in stored]


def row(iteration, coherence, sites=20):
    return TraceRow(iteration=iteration, seconds=iteration, coherence=coherence, tx_weights=[0.125] * sites)


def test_a_short_trace_is_kept_whole():
    rows = [row(number, None) for number in range(1, 50)]
    assert kept(rows) == [each.model_dump() for each in rows]


def test_a_long_trace_keeps_its_start_its_end_its_improvements_and_rows_throughout():
    rows = kept(row(number, 0.5 if number < 12_345 else 0.4) for number in range(1, 30_002))
    numbers = [each["iteration"] for each in rows]
    assert numbers == sorted(set(numbers))
    assert {1, 2, 12_345, 30_001} <= set(numbers)
    assert {number // 5000 for number in numbers} == set(range(7))
    assert rows[0]["tx_weights"] and rows[-1]["tx_weights"] is None


@pytest.mark.parametrize("sites", [0, 100_000])
def test_the_budget_holds_when_every_row_improves_or_one_row_outweighs_it(sites):
    count = 5 if sites else 2000
    assert kept(row(number, 1 / number, sites) for number in range(1, count + 1))[-1]["iteration"] == count


@pytest.mark.parametrize("shares", [2, 20, 100])
def test_the_budget_holds_for_many_runs_together(shares):
    budget = TraceBudget(BUDGET, shares)
    stored = [
        pair for number in range(1, 2001) for pair in budget.offer(row(number, 1 / number))
    ] + budget.flush()
    assert stored[-1][0] == 2000
    assert shares * sum(len(text) for _, text in stored) <= BUDGET


def test_the_budget_holds_across_attempts():
    used = 0
    for first in range(1, 3000, 150):
        budget = TraceBudget(BUDGET, used_bytes=used)
        stored = [
            pair for number in range(first, first + 150) for pair in budget.offer(row(number, 1 / number))
        ]
        used += sum(len(text) for _, text in stored)
    assert BUDGET / 2 < used <= BUDGET
