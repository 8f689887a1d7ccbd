"""`sweep bench`, with short runs. No rate is asserted."""

import json

import numpy as np
import pytest
from distributed import Client, LocalCluster

import sweep
from sweep.benchmark import cases, machine
from sweep.errors import RunError

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
ON_ONE_CORE = [("built-in model", 1), ("plain function", 1)]


@pytest.fixture(autouse=True)
def short(monkeypatch, tmp_path):
    monkeypatch.setattr(machine, "_SECONDS", 0.01)
    monkeypatch.chdir(tmp_path)


def test_it_prints_each_case_and_leaves_nothing(cli, tmp_path):
    done = cli("bench", "--workers", 2)
    assert done.code == 0, done.err
    words = " ".join(done.out.split())
    for case, workers in *ON_ONE_CORE, ("threads", 1), ("threads", 2), ("to disk", 2):
        assert f"{case} {workers} " in words
    assert not list(tmp_path.iterdir())


def test_it_measures_a_cluster_by_its_address_or_a_client(cli):
    threads = {"threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    with LocalCluster(n_workers=2, **threads, **LOOPBACK) as cluster:
        done = cli("bench", "--scheduler", cluster.scheduler_address, "--json")
        with Client(cluster, set_as_default=False) as client:
            table = sweep.bench(scheduler=client)
            assert client.submit(abs, -1).result() == 1  # It is still the user's to use.
    assert done.code == 0, done.err
    printed = json.loads(done.out)
    assert printed["machine"] == table.attrs and table.attrs["cluster_threads"] == 2
    for rows in printed["cases"], table.to_dict("records"):
        found = [(row["case"], row["workers"]) for row in rows]
        assert found[:-1] == [*ON_ONE_CORE, ("cluster", 1), ("cluster", 2)]
        for row in rows:
            assert 0 < row["ratio"] == pytest.approx(row["rate"] / row["beside_rate"])


def test_what_cannot_be_measured_is_refused(cli):
    assert "at least 1" in cli("bench", "--workers", 0).err
    with LocalCluster(n_workers=0, **LOOPBACK) as empty:
        assert "no workers" in cli("bench", "--scheduler", empty.scheduler_address).err
        assert (
            "not both" in cli("bench", "--scheduler", empty.scheduler_address, "--workers", 1).err
        )


def test_a_peer_that_disagrees_stops_it(monkeypatch):
    right = cases.numpy_blocks
    monkeypatch.setattr(cases, "numpy_blocks", lambda *x: np.multiply(right(*x), 1 + 1e-6))
    with pytest.raises(RunError, match="should agree"):
        sweep.bench(workers=1)
