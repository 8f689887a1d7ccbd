"""A real dask cluster, in processes of its own, on loopback."""

import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from distributed import Client, LocalCluster
from helpers import assert_same, grid_scenario, sampled, wait_for

import sweep


@contextmanager
def worker(client, folder, **environment):
    """One that starts in an empty folder, and so has none of the user's files."""
    folder.mkdir(exist_ok=True)
    before = set(client.nthreads())
    command = [sys.executable, "-m", "distributed.cli.dask_worker", client.scheduler.address]
    command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command += ["--nthreads", "1", "--no-nanny"]
    process = subprocess.Popen(
        command, cwd=folder, env=os.environ | environment, stderr=subprocess.DEVNULL
    )
    try:
        wait_for(lambda: set(client.nthreads()) - before, process)
        yield process
    finally:
        process.kill()
        process.wait()
        wait_for(lambda: not set(client.nthreads()) - before)


@contextmanager
def scheduler():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=0, **local) as cluster, Client(cluster, set_as_default=False) as c:
        yield c


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with scheduler() as client, ExitStack() as stack:
        for _ in range(2):
            stack.enter_context(worker(client, tmp_path_factory.mktemp("worker")))
        yield client


DEEP = grid_scenario(2, reduce_over=["sample", "F", "mode", "growth_response"])
DEEP["output"]["statistics"] = ["mean", "std", "median"]


@pytest.mark.parametrize(
    "scenario",
    [
        grid_scenario(2000, ["final_biomass", "biomass"]),
        sampled(grid_scenario(9, reduce_over=["sample"], statistics=["mean", "q95"]), "lhs", 500),
        sampled(DEEP, "sobol", 2**17),
    ],
)
def test_threads_a_cluster_tiles_and_lazy_selection_agree(client, tmp_path, scenario):
    threads = sweep.run(scenario)
    assert_same(threads, sweep.run(scenario, client=client))
    assert_same(threads, sweep.run(scenario, tmp_path / "r.nc", client=client))
    assert_same(threads, sweep.run(scenario, f"{tmp_path}/tiles/", client=client))
    assert_same(threads.isel(coefficients=1), sweep.lazy(scenario).isel(coefficients=1))
    wait_for(lambda: not client.who_has())


def test_workers_need_none_of_the_users_files(client, cli):
    Path("parts_of_mine.py").write_text("SCALE = 2.0\ndef scaled(x):\n    return SCALE * x\n")
    Path("m.py").write_text(
        "import sweep\nfrom parts_of_mine import scaled\n"
        "@sweep.model(outputs=['y'])\ndef f(x, k):\n    return scaled(x) + k\n"
    )
    Path("k.csv").write_text("name,k\na,10\nb,20\n")
    Path("s.toml").write_text('model = "m.py:f"\n[grid]\nx = [1, 2]\nname = { table = "k.csv" }')
    assert cli("run", "s.toml", "--scheduler", client.scheduler.address).code == 0
    assert sweep.open_result("s.nc").y.values.tolist() == [[12, 22], [14, 24]]


@pytest.mark.parametrize("out", ["r.nc", "tiles/"])
def test_workers_may_join_late_and_die(tmp_path, out):
    scenario = grid_scenario(8000)
    scenario["parameters"] |= {"years": 200, "predation_exponent": 1.5}
    with scheduler() as client, ThreadPoolExecutor(1) as pool:
        running = pool.submit(sweep.run, scenario, f"{tmp_path}/{out}", client=client)
        with worker(client, tmp_path / "first"):
            wait_for(
                lambda: any(key.startswith("block") for key in client.who_has()) or running.done()
            )
            wait_for(lambda: any(client.processing().values()))
        assert not running.done()
        with worker(client, tmp_path / "second"):
            assert_same(running.result(timeout=120), sweep.run(scenario))


def test_a_worker_with_another_version_is_refused(cli, tmp_path):
    other = shutil.copytree(Path(sweep.__file__).parent, tmp_path / "other" / "sweep")
    (other / "_version.py").write_text('__version__ = "0.0.1"')
    with scheduler() as client, worker(client, other.parent, PYTHONPATH=str(other.parent)):
        done = cli("run", "rejuvenation", "--scheduler", client.scheduler.address)
    assert done.code == 1 and "0.0.1" in done.err and "same version" in done.err
    assert os.listdir() == ["other"]


def test_a_scheduler_that_does_not_answer(cli):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        done = cli("run", "rejuvenation", "--scheduler", f"127.0.0.1:{silent.getsockname()[1]}")
    assert done.code == 1 and "no dask scheduler answered" in done.err
    assert not os.listdir()


def test_a_scheduler_that_goes_away(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        with scheduler() as client:
            running = pool.submit(sweep.run, grid_scenario(), tmp_path / "r.nc", client=client)
            wait_for(lambda: client.cluster.scheduler.tasks)
        assert "connection to the dask scheduler was lost" in str(running.exception(timeout=60))
    assert_same(sweep.run(grid_scenario(), tmp_path / "r.nc"), sweep.run(grid_scenario()))
