"""Run in a folder on a small disk, which is filled before each block of a sweep in turn."""

import io
import os
import shutil
from contextlib import redirect_stderr, suppress
from pathlib import Path

from helpers import assert_part_of, assert_same, grid_scenario, open_unfinished

import sweep
from sweep.cli import dispatch
from sweep.engine import blocks, job, pace


def fill(*_):
    with suppress(OSError), open("filler", "ab", buffering=0) as file:
        while True:
            file.write(bytes(4096))


def run_with_a_full_disk(out, before_block):
    """Returns the exit code and what was said. Block 0 comes after the room has been checked."""
    run, seen = blocks.Block.run, []

    def filling(*arguments):
        seen.append(None)
        if len(seen) == before_block:
            fill()
        return run(*arguments)

    def timing(self):
        if before_block == 0:
            fill()
        return 3 / self.scenario.count

    blocks.Block.run, job.Job.seconds_each = filling, timing
    with redirect_stderr(said := io.StringIO()):
        code = dispatch(["run", "whole.nc", "-o", out, "--workers", "1"])
    blocks.Block.run, job.Job.seconds_each = run, lambda self: 3 / self.scenario.count
    return code, said.getvalue()


pace.Pace.size, blocks._CHECKPOINT_SECONDS = lambda self: self._count // 3, 0
for output in {}, {"reduce_over": ["mode", "F", "growth_response", "coefficients"]}:
    scenario = grid_scenario(60, **output)
    whole = sweep.run(scenario, "whole.nc", overwrite=True).load()
    for out in "r.nc", "tiles/":
        for moment in range(4):
            code, said = run_with_a_full_disk(out, moment)
            assert code == 1 and "No space left" in said and "Traceback" not in said, said
            assert ("Finished work is kept" in said) == (moment > 0), said
            if moment > 1 and not output:
                assert assert_part_of(open_unfinished(out), whole) >= 600 * (moment - 1)
            os.remove("filler")
            with sweep.run(scenario, out) as finished:
                assert_same(finished, whole)
            shutil.rmtree(out) if Path(out).is_dir() else os.remove(out)
            assert os.listdir() == ["whole.nc"]
fill()
for name in "part.nc", "part.csv":
    assert dispatch(["export", "whole.nc", "-o", name]) == 1
assert sorted(os.listdir()) == ["filler", "whole.nc"]
