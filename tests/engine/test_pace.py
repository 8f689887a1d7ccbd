"""The estimate of a scenario's cost, which sizes blocks and tiles. The clock is simulated."""

from types import SimpleNamespace

import pytest
from helpers import grid_scenario

from sweep.engine import job as jobs
from sweep.engine.blocks import PartsOfCells, WholeCells
from sweep.engine.pace import Pace
from sweep.engine.source import load_scenario
from sweep.engine.threads import Threads
from sweep.store.layout import layout_of
from sweep.store.memory import MemoryStore

SCENARIO = {"model": "biomass"}


def probe(monkeypatch, each, stalled_call=None, count=100_000):
    """The estimate and the calls made, where a scenario costs `each` and one call stalls."""
    job, calls, now = (
        jobs.Job(load_scenario(SCENARIO, {"F": {"from": 0, "to": 0.018, "count": count}})),
        [],
        [0.0],
    )

    def evaluate(run):
        now[0] += each * len(run) + (60 if len(calls) == stalled_call else 0)
        calls.append(run)

    monkeypatch.setattr(jobs, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    monkeypatch.setattr(job.evaluator, "evaluate", evaluate)
    return job.seconds_each(), calls


@pytest.mark.parametrize("each", [1e-7, 5e-6, 1e-2])
def test_a_stall_in_any_call_leaves_the_estimate_alone(monkeypatch, each):
    _, calls = probe(monkeypatch, each)
    for stalled_call in range(len(calls)):
        assert probe(monkeypatch, each, stalled_call)[0] == pytest.approx(each)


def test_one_of_a_few_slow_scenarios_is_timed_once(monkeypatch):
    estimate, calls = probe(monkeypatch, 30.0, count=20)
    assert estimate == 30.0 and [len(run) for run in calls] == [1]


@pytest.mark.parametrize("guess", [1e-9, 1e-5, 10.0])
def test_blocks_settle_at_their_true_cost_and_a_stall_leaves_them_there(guess):
    pace = Pace(guess, 10**12, Threads(4))
    for stall in 0, 0, 0, 60:
        pace.record(size := pace.size(), size * 1e-5 + stall)
    assert pace.size() == pytest.approx(Threads.block_seconds / 1e-5, abs=1)


@pytest.mark.parametrize("over", [[], ["F"], ["mode", "F", "growth_response", "coefficients"]])
def test_a_slow_model_gets_one_scenario_to_a_block(over):
    job = jobs.Job(load_scenario(grid_scenario(5, **({"reduce_over": over} if over else {}))))
    store, size = MemoryStore(layout_of(job.scenario)), Pace(0.5, 150, Threads(2)).size
    plan = PartsOfCells(job, store, size) if over else WholeCells(job, store, size, True)
    assert [block.scenarios for block in plan] == [1] * 150
