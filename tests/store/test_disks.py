"""Disks that fill up, that have no locks, or that need telling twice to write."""

import errno
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest
from helpers import assert_same, grid_scenario, stopped

import sweep
from sweep.store import disk, lock
from sweep.store.overlay import Overlay

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's own means")


def test_a_disk_that_is_really_full(tmp_path):
    mounted = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mounted += ['mount -t tmpfs -o size=4m none "$0" && cd "$0" && exec "$@"', tmp_path]
    if not shutil.which("unshare") or subprocess.run([*mounted, "true"]).returncode:
        pytest.skip("this machine lets no small disk be made")
    script = Path(__file__).with_name("fill_the_disk.py")
    paths = [str(Path(__file__).parents[1] / "support"), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    subprocess.run([*mounted, sys.executable, script], check=True, env=environment)


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def no_locks(request, monkeypatch):
    def flock(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr("fcntl.flock", flock)


def test_without_locks_a_run_warns_and_still_keeps_a_second_away(no_locks, cli):
    with pytest.warns(UserWarning, match="no locks"), lock.locked(Path("r.nc").absolute()):
        assert "another run is writing" in cli("run", "rejuvenation", "-o", "r.nc").err
    with subprocess.Popen(["true"]) as dead:
        pass
    Path("r.nc.lock").write_text(f"fishsweep-lock {os.uname().nodename} {dead.pid} 0\n")
    done = cli("run", "rejuvenation", "-o", "r.nc")
    assert done.code == 0 and "no locks" in done.err and os.listdir() == ["r.nc"]


def test_without_locks_a_run_on_another_machine_is_believed_while_it_stirs(no_locks, cli):
    Path("r.nc.lock").write_text("fishsweep-lock elsewhere 1 0\n")
    assert "clears in 60 seconds" in cli("run", "rejuvenation", "-o", "r.nc").err
    os.utime("r.nc.lock", (0, 0))
    assert cli("run", "rejuvenation", "-o", "r.nc").code == 0


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_first_run_compiles_and_writes_where_the_system_has_no_flock(tmp_path):
    (tmp_path / "no.c").write_text("#include <errno.h>\nint flock() { errno = ENOLCK; return -1; }")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "no.so", "no.c"], cwd=tmp_path, check=True)
    (tmp_path / "s.toml").write_text('model = "catch_curve"')
    changes = {"LD_PRELOAD": str(tmp_path / "no.so"), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    options = {"cwd": tmp_path, "env": os.environ | changes, "capture_output": True, "text": True}
    for words in ["run", "s.toml"], ["export", "s.nc", "-o", "small.nc"]:
        done = subprocess.run([sys.executable, "-m", "sweep", *words], timeout=120, **options)
        assert done.returncode == 0 and ("no locks" in done.stderr) == (words[0] == "run")
    assert list((tmp_path / "cache").rglob("*.nbi"))


def test_no_two_hold_the_lock_though_its_file_comes_and_goes(tmp_path):
    inside, most = [], []

    def contend():
        for _ in range(500):
            try:
                with lock.locked(tmp_path / "r.nc"):
                    inside.append(None)
                    os.listdir(tmp_path)  # Lets the others run.
                    most.append(len(inside))
                    inside.pop()
            except sweep.InputError:
                pass

    threads = [threading.Thread(target=contend) for _ in range(4)]
    [thread.start() for thread in threads], [thread.join() for thread in threads]
    assert set(most) == {1} and not os.listdir(tmp_path)


@pytest.mark.parametrize("out", ["r.nc", "tiles/"])
def test_where_there_is_a_full_sync_no_file_gets_less(cli, monkeypatch, out):
    """As on macOS."""
    full, plain = [], []
    monkeypatch.setattr("fcntl.F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr("fcntl.fcntl", lambda _, command: full.append(command))
    monkeypatch.setattr(os, "fsync", lambda number: plain.append(os.path.isdir(number)))
    sweep.run("rejuvenation", out)
    assert set(full) == {51} and all(plain)


@pytest.mark.filterwarnings("ignore:.*unfinished run")
@pytest.mark.parametrize("out", ["r.nc", "tiles/"])
def test_for_windows_a_dataset_keeps_no_file_open(cli, monkeypatch, out):
    """There an open file cannot be renamed or replaced."""
    monkeypatch.setattr("sweep.store.held.WINDOWS", True)
    stopped(grid_scenario(), out)
    datasets = [sweep.open_result(out), sweep.run(grid_scenario(), out)]
    assert all(dataset.status[0, 0, 0, 0] == 0 for dataset in datasets)
    assert not [file for file in psutil.Process().open_files() if os.getcwd() in file.path]


def test_for_windows_a_file_that_is_held_is_refused_before_the_work(cli, monkeypatch):
    old = sweep.run(grid_scenario(), "r.nc")

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(disk, "WINDOWS", True)
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(sweep.InputError, match=r"r\.nc is open.*\.close\(\)"):
        sweep.run("rejuvenation", "r.nc", overwrite=True)
    assert os.listdir() == ["r.nc"]
    assert_same(old, sweep.run(grid_scenario()))


def test_a_change_to_the_header_leaves_the_values_that_another_thread_wrote(tmp_path):
    """A buffer as large as the file, as Python 3.14 and some network disks give."""
    (path := tmp_path / "r.nc").write_bytes(b"h" + b"-" * 9 + b"t--")
    with path.open("r+b", buffering=2**17) as file, path.open("r+b", buffering=0) as other:
        overlay = Overlay(file)
        assert overlay.read(1) == b"h"
        other.seek(3)
        other.write(b"value")
        for at, data in (0, b"H"), (10, b"T"):
            overlay.seek(at)
            overlay.write(data)
        overlay.commit(path)
    assert path.read_bytes() == b"H--value--T--"
