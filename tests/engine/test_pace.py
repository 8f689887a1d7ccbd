"""The estimate of a scenario's cost, which sizes blocks and tiles. The clock is simulated."""

from types import SimpleNamespace

import pytest

from sweep.engine import job as jobs
from sweep.engine.source import load_scenario

SCENARIO = {"model": "biomass", "grid": {"F": {"from": 0, "to": 0.018, "count": 100_000}}}


def probe(monkeypatch, each, stalled_call=None):
    """The estimate and the calls made, where a scenario costs `each` and one call stalls."""
    job, calls, now = jobs.Job(load_scenario(SCENARIO)), [], [0.0]

    def evaluate(run):
        now[0] += each * len(run) + (0.1 if len(calls) == stalled_call else 0)
        calls.append(run)

    monkeypatch.setattr(jobs, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    monkeypatch.setattr(job.evaluator, "evaluate", evaluate)
    return job.seconds_each(), calls


@pytest.mark.parametrize("each", [1e-7, 5e-6, 1e-2])
def test_a_stall_in_any_call_leaves_the_estimate_alone(monkeypatch, each):
    _, calls = probe(monkeypatch, each)
    for stalled_call in range(len(calls)):
        assert probe(monkeypatch, each, stalled_call)[0] == pytest.approx(each)


def test_a_slow_scenario_is_timed_once(monkeypatch):
    estimate, calls = probe(monkeypatch, 30.0)
    assert estimate == 30.0 and [len(run) for run in calls] == [1]
