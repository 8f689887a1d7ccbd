"""The python backend's worker processes."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest

import sweep
from sweep import status


def pid_of(x):
    time.sleep(0.02)
    print("to nowhere")
    return {"pid": os.getpid(), "twice": 2 * x}


def workers():
    return [each for each in psutil.Process().children() if "serve()" in " ".join(each.cmdline())]


def test_each_worker_is_a_process_that_ends_with_the_run():
    result = sweep.run({"model": pid_of, "grid": {"x": range(150)}}, workers=2)
    assert len(set(result.pid.values) - {os.getpid()}) == 2
    np.testing.assert_array_equal(result.twice, 2 * result.x)
    deadline = time.monotonic() + 10
    while workers() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not workers()


def test_a_scenario_that_ends_its_process_is_marked_alone():
    main = os.getpid()

    def crashes(x):
        time.sleep(0.02)
        if x == 101 and os.getpid() != main:
            os._exit(9)
        return x

    result = sweep.run({"model": crashes, "grid": {"x": range(120)}}, workers=2)
    assert (
        np.flatnonzero(result.status).tolist() == [101] and result.status[101] == status.EXCEPTION
    )
    assert result.sweep_exception == "at x = 101.0, its process ended, with the code 9"


def test_statuses_and_messages_do_not_depend_on_the_process(tmp_path):
    code = "import math, time\ndef f(x):\n time.sleep(0.01)\n return math.log(x - 99) / (x - 150)"
    (tmp_path / "m.py").write_text(code)
    result = sweep.run({"model": f"{tmp_path}/m.py:f", "grid": {"x": range(200)}}, workers=2)
    assert np.bincount(result.status).tolist() == [99, 0, 0, 99, 0, 1, 0, 1]
    assert "m.py line 4 (return math.log(" in result.sweep_exception


def test_a_function_that_cannot_be_sent_runs_here(caplog):
    lock = threading.Lock()

    def guarded(x):
        with lock:
            time.sleep(0.02)
        return x

    result = sweep.run({"model": guarded, "grid": {"x": range(70)}}, workers=2)
    assert (result.guarded == result.x).all() and "runs on one core" in caplog.text


SCRIPT = """
import pathlib, time, os, sweep, life
def slow(x):
    if str(os.getpid()) != os.environ["MAIN"] and x > 3:
        pathlib.Path(f"{os.getpid()}.busy").touch()
        time.sleep(float(os.environ["WAIT"]))
    time.sleep(0.15)
    return life.M * x
os.environ["MAIN"] = str(os.getpid())
print(sweep.run({"model": slow, "grid": {"x": range(12)}}, "r.nc", workers=2).slow.sum().item())
"""


@pytest.mark.skipif(os.name == "nt", reason="it sends signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_script_stops_at_once_in_a_slow_call_and_resumes(tmp_path, how):
    (tmp_path / "life.py").write_text("M = 2")
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "script.py"]
    script = subprocess.Popen(
        command,
        cwd=tmp_path,
        env=os.environ | {"WAIT": "1000"},
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while len(busy := list(tmp_path.glob("*.busy"))) < 2:
        assert script.poll() is None
        time.sleep(0.05)
    theirs = [psutil.Process(int(path.stem)) for path in busy]
    script.send_signal(getattr(signal, how))
    script.wait(60)
    _, alive = psutil.wait_procs(theirs, 5)
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in alive)
    again = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"WAIT": "0"}, capture_output=True
    )
    assert again.stdout.split() == [b"132.0"], again.stderr
