"""Runs that are killed, interrupted or starved of disk, in real processes."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import (
    assert_part_of,
    assert_same,
    grid_scenario,
    open_unfinished,
    start,
    wait_for,
)

import sweep

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses fork and signals")

# About four seconds of work for one thread, and a small file.
SLOW = """
model = "biomass"
[parameters]
years = 1000
mode = "mixed"
predation_exponent = 0.5
[grid]
site = { table = "sites.csv" }
F = { from = 0.0, to = 0.018, count = 100000 }
[output]
variables = ["final_biomass"]
"""
SITES = "site,constant_catch\na,30\nb,20\n"


def has_work(path):
    try:
        with open_unfinished(path) as part:
            return bool((part.status != -1).any())
    except sweep.InputError:
        return False


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return sweep.run(write_slow(tmp_path_factory.mktemp("whole")))


def write_slow(folder, text=SLOW):
    (folder / "sites.csv").write_text(SITES)
    (folder / "slow.toml").write_text(text)
    return folder / "slow.toml"


@pytest.mark.filterwarnings("ignore:.*unfinished run")
@pytest.mark.parametrize("replacing", [False, True])
@pytest.mark.parametrize("out", ["r.nc", "tiles/"])
def test_a_kill_at_any_line_of_the_writer_loses_nothing(tmp_path, out, replacing):
    scenario, old = grid_scenario(), grid_scenario(2)
    whole, old_whole = sweep.run(scenario), sweep.run(old)
    (tmp_path / "start").mkdir()
    if replacing:
        sweep.run(old, f"{tmp_path}/start/{out}").close()
    script = Path(__file__).with_name("kill_at_each_line.py")
    kills = os.environ.get("KILLS", "24")  # 1000 tries every line.
    subprocess.run([sys.executable, script, json.dumps(scenario), tmp_path, out, kills], check=True)
    folders = [folder for folder in tmp_path.iterdir() if folder.name.isdigit()]
    assert len(folders) > 20
    for folder in folders:
        path, readable = folder / out, 0
        for each in path, Path(f"{path}.partial"):
            if each.is_file() or (each / "sweep.index").exists():
                with sweep.open_result(each) as left:
                    readable += not left.attrs.get("sweep_unfinished")
                    assert_part_of(left, old_whole if left.sizes["F"] == 2 else whole)
        assert readable or not replacing, "neither the old result nor the new one is whole"
        with sweep.run(scenario, f"{folder}/{out}", workers=3, overwrite=replacing) as finished:
            assert_same(finished, whole)
        assert os.listdir(folder) == [out.rstrip("/")]


@pytest.mark.parametrize(
    ("stop", "out"),
    [(signal.SIGKILL, "r.nc"), (signal.SIGINT, "r.nc"), (signal.SIGTERM, "tiles/")],
)
def test_a_stopped_run_carries_on(cli, tmp_path, undisturbed, stop, out):
    write_slow(tmp_path)
    # A test runner in the background may have Ctrl-C ignored, and would pass that on.
    listen = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    process = start("run", "slow.toml", "-o", out, "--workers", 1, **listen)
    wait_for(lambda: has_work(out), process)
    process.send_signal(signal.SIGSTOP)
    second = cli("run", "slow.toml", "-o", out, "--overwrite")
    process.send_signal(stop)
    process.send_signal(signal.SIGCONT)
    _, said = process.communicate()
    assert second.code == 2 and "another run" in second.err
    if stop != signal.SIGKILL:
        assert process.returncode == 130 and "same command" in said and "Traceback" not in said
    done = assert_part_of(open_unfinished(out), undisturbed)
    assert 0 < done < 200_000
    assert f"{200_000 - done:,}" in cli("describe", out).out

    Path("sites.csv").write_text(SITES.replace("20", "21"))
    changed = cli("run", "slow.toml", "-o", out)
    assert (
        changed.code == 2 and "grid.site.b.constant_catch was 20.0 and is now 21.0" in changed.err
    )
    Path("sites.csv").write_text(SITES)
    resumed = cli("run", "slow.toml", "-o", out, "--workers", 3)
    assert f"Ran {200_000 - done:,} of 200,000" in resumed.out
    assert_same(sweep.open_result(out), undisturbed)


@pytest.mark.parametrize("years", [8, 200])  # Leaves summed by workers, and by the client.
def test_a_reduction_carries_on_inside_a_cell(cli, tmp_path, years):
    text = f"""
    model = "biomass"
    parameters = {{ years = {years}, mode = "mixed", predation_exponent = 1.5 }}
    grid.F = {{ from = 0.0, to = 0.018, count = {64_000 // years} }}
    grid.constant_catch = {{ from = 0, to = 60, count = 3000 }}
    output = {{ reduce_over = ["F", "constant_catch"], statistics = ["mean", "std", "q05"] }}
    """
    whole = sweep.run(write_slow(tmp_path, text))
    process = start("run", "slow.toml", "--workers", 1)
    wait_for(Path("slow.nc.partial.cell").exists, process)
    process.kill()
    process.communicate()
    assert assert_part_of(open_unfinished("slow.nc"), whole) == 0
    assert re.search(r"Resuming: [1-9]", cli("run", "slow.toml").err)
    assert_same(sweep.open_result("slow.nc"), whole)
    assert sorted(os.listdir()) == ["sites.csv", "slow.nc", "slow.toml"]


@pytest.mark.skipif(sys.platform != "linux", reason="uses prlimit")
@pytest.mark.parametrize("out", ["r.nc", "tiles/"])
@pytest.mark.parametrize("midway", [False, True])
def test_a_failed_write_loses_nothing(cli, tmp_path, undisturbed, out, midway):
    import resource

    write_slow(tmp_path)
    process = start("run", "slow.toml", "-o", out, "--workers", 1)
    if midway:
        wait_for(lambda: has_work(out), process)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (2_000, 2_000))  # Less than any tile.
    _, said = process.communicate()
    assert process.returncode == 1 and "cannot write" in said and "Traceback" not in said
    if midway:
        assert assert_part_of(open_unfinished(out), undisturbed) > 0
    assert cli("run", "slow.toml", "-o", out).code == 0
    assert_same(sweep.open_result(out), undisturbed)


def test_changed_model_code_is_never_mixed_in(cli):
    Path("m.py").write_text(
        "import sweep, math\nRATE = 0.5\n@sweep.model(outputs=['y'])\ndef slow(x):\n"
        "    for _ in range(200000):\n        x = math.cos(x * RATE)\n    return x\n"
    )
    Path("m.toml").write_text('model = "m.py:slow"\ngrid.x = { from = 0, to = 1, count = 100000 }')
    process = start("run", "m.toml", "--workers", 1)
    wait_for(lambda: has_work("m.nc"), process)
    process.kill()
    process.communicate()
    Path("m.py").write_text(Path("m.py").read_text().replace("0.5", "0.6"))
    done = cli("run", "m.toml")
    assert done.code == 2 and "the model's code has changed" in done.err
    assert cli("run", "m.toml", "--set", "x=[1]", "--overwrite").code == 0
