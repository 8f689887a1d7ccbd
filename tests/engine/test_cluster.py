"""A real dask cluster, in processes of its own, on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from types import CodeType

import cloudpickle
import pytest
from distributed import Client, LocalCluster
from helpers import assert_same, grid_scenario, sampled, start, wait_for

import sweep
from sweep.engine import cluster
from sweep.engine.edition import EDITION
from sweep.engine.execute import RESUME
from sweep.engine.pace import Pace
from sweep.engine.worker import work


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
    with LocalCluster(n_workers=0, **local) as ours, Client(ours, set_as_default=False) as c:
        yield c


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with scheduler() as client, ExitStack() as stack:
        for _ in range(2):
            stack.enter_context(worker(client, tmp_path_factory.mktemp("worker")))
        yield client


DEEP = grid_scenario(2, reduce_over=["sample", "F", "mode", "growth_response"])
DEEP["output"]["statistics"] = ["mean", "std", "median"]
SOLVED = grid_scenario() | {
    "solve": {"parameter": "F", "between": [0, 0.018], "variable": "collapsed", "equals": 1}
}
del SOLVED["grid"]["F"]


@pytest.mark.parametrize(
    "scenario",
    [
        grid_scenario(2000, ["final_biomass", "biomass"]),
        sampled(grid_scenario(9, reduce_over=["sample"], statistics=["mean", "q95"]), "lhs", 500),
        sampled(DEEP, "sobol", 2**17),
        SOLVED,
    ],
)
def test_threads_a_cluster_tiles_and_lazy_selection_agree(client, tmp_path, scenario):
    threads = sweep.run(scenario)
    assert_same(threads, sweep.run(scenario, client=client))
    assert_same(threads, sweep.run(scenario, tmp_path / "r.nc", client=client))
    assert_same(threads, sweep.run(scenario, f"{tmp_path}/tiles/", client=client))
    assert_same(threads.isel(coefficients=1), sweep.lazy(scenario).isel(coefficients=1))
    wait_for(lambda: not client.who_has())


@pytest.mark.parametrize("name", ["r.nc", "tiles/"])
def test_a_result_is_extended_on_a_cluster(client, tmp_path, name):
    sweep.run(grid_scenario(101), out := f"{tmp_path}/{name}").close()
    finer = grid_scenario(201)
    assert_same(sweep.run(finer, out, client=client, extend=True), sweep.run(finer))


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


@pytest.mark.parametrize("backend", ["vector", "scalar", "python"])
def test_each_backend_gives_the_same_statuses_on_a_cluster(client, cli, backend):
    Path("life.py").write_text("import math\ndef rate(x):\n    return math.log(x) / (x - 2)\n")
    head = f"import sweep, life\n@sweep.model(backend='{backend}')\n"
    Path("m.py").write_text(head + "def f(x):\n    return life.rate(x)\n")
    scenario = {"model": "m.py:f", "grid": {"x": [-1, 0, 1, 2, 3]}}
    result = sweep.run(scenario, client=client)
    assert result.status.values.tolist() == [3, 5, 0, 7, 0] and result.sweep_backend == backend
    assert "at x = 2.0, life.py line 3 (return math.log(x)" in result.sweep_exception
    assert_same(result, sweep.run(scenario))


@pytest.mark.parametrize("out", ["r.nc", "tiles/"])
def test_workers_may_join_late_and_die(tmp_path, out):
    scenario = grid_scenario(8000)
    scenario["parameters"] |= {"years": 600, "predation_exponent": 1.5}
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


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("kind", ["version", "Python"])
def test_a_worker_that_differs_is_refused(tmp_path, kind, late):
    other = shutil.copytree(Path(sweep.__file__).parent, tmp_path / "other" / "sweep")
    edition = other / "engine" / "edition.py"
    if kind == "version":
        (other / "_version.py").write_text('__version__ = "0.0.1"')
        edition.unlink()
    else:
        edition.write_text(f"EDITION = {EDITION.replace('Python 3.', 'Python 4.')!r}")
    with ThreadPoolExecutor(1) as pool, scheduler() as client:
        run = partial(pool.submit, sweep.run, "rejuvenation", tmp_path / "r.nc", client=client)
        if late:
            running = run()
            wait_for(lambda: client.cluster.scheduler.tasks)
        with worker(client, other.parent, PYTHONPATH=str(other.parent)):
            said = str((running if late else run()).exception(timeout=60))
    assert ("0.0.1" if kind == "version" else "Python 4.") in said and "same version" in said
    assert late or os.listdir(tmp_path) == ["other"]


def test_no_bytecode_is_sent_but_that_in_the_job(client, monkeypatch):
    """It would crash another Python. A worker opens the job only if it is of the same edition."""
    pickled = []
    monkeypatch.setitem(
        cloudpickle.Pickler._dispatch_table,
        CodeType,
        lambda code: pickled.append(code) or (int, ()),
    )
    monkeypatch.setattr(cluster, "pack", lambda _: b"no pickle")
    with pytest.raises(Exception, match="load key"):
        sweep.run("rejuvenation", client=client)
    assert not pickled
    with pytest.raises(RuntimeError, match="on a worker and other here"):
        work("other", "token", b"no pickle", ())


def test_an_adaptive_cluster_is_asked_to_grow_while_few_blocks_are_in_flight(tmp_path):
    scenario = sampled(grid_scenario(reduce_over=["sample"]), size=10**7)
    scenario["parameters"] |= {"years": 1000, "predation_exponent": 1.5}
    with ThreadPoolExecutor(1) as pool, scheduler() as client, worker(client, tmp_path):
        pool.submit(sweep.run, scenario, client=client)
        state = client.cluster.scheduler
        wait_for(lambda: client.sync(client.scheduler.adaptive_target) >= 20)
        blocks = [task for key, task in list(state.tasks.items()) if key.startswith("block")]
        assert sum(not task.resource_restrictions for task in blocks) < 10


def test_blocks_grow_with_the_cluster(client):
    feeder = cluster.Cluster(client)
    for feeder.cores in 2, 100, 2000:
        seconds = Pace(1e-6, 10**15, feeder).size() * 1e-6
        assert seconds >= 0.49 and feeder.cores / seconds < 51  # Blocks a second.


def test_a_scheduler_that_does_not_answer(cli):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        done = cli("run", "rejuvenation", "--scheduler", f"127.0.0.1:{silent.getsockname()[1]}")
    assert done.code == 1 and "no dask scheduler answered" in done.err
    assert not os.listdir() and "kept" not in done.err


def test_a_scheduler_that_goes_away(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        with scheduler() as client:
            running = pool.submit(sweep.run, grid_scenario(), tmp_path / "r.nc", client=client)
            wait_for(lambda: client.cluster.scheduler.tasks)
        assert "connection to the dask scheduler was lost" in str(running.exception(timeout=60))
    assert_same(sweep.run(grid_scenario(), tmp_path / "r.nc"), sweep.run(grid_scenario()))


@pytest.mark.parametrize("stop", ["kill", "terminate"])
def test_the_command_tells_of_a_lost_scheduler_in_one_line(cli, stop):
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1"]
    command += ["--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen([*command, "--scheduler-file", "at"], stderr=subprocess.DEVNULL) as lost:
        try:
            wait_for(lambda: Path("at").exists() and Path("at").read_text().endswith("}"), lost)
            address = json.loads(Path("at").read_text())["address"]
            process = start("run", "rejuvenation", "--scheduler", address)
            while "Waiting for workers" not in (line := process.stderr.readline()):
                assert line
        finally:
            getattr(lost, stop)()
    _, said = process.communicate(timeout=120)
    assert said.splitlines() == [f"error: the connection to the dask scheduler was lost. {RESUME}"]
    assert process.returncode == 1 and cli("run", "rejuvenation").code == 0
