"""Run a sweep again and again, killed at a later line of sweep/store each time.

Usage: kill_at_each_line.py SCENARIO_JSON FOLDER OUT KILLS. Run n leaves what it wrote in FOLDER/n,
which starts as a copy of FOLDER/start. The kills are real; only their timing is arranged.
"""

import json
import os
import shutil
import signal
import sys
import threading
from pathlib import Path

import sweep
from sweep.engine import execute, job
from sweep.store import single

scenario, folder, out = json.loads(sys.argv[1]), Path(sys.argv[2]), sys.argv[3]
# Small pieces, so that a small sweep has several slabs, syncs and tiles.
job._SLAB_VALUES, single._SYNC_BYTES, execute.MAX_BLOCK_BYTES = 1000, 1, 4000
WRITERS = ("single.py", "tiles.py", "disk.py", "overlay.py", "lock.py")


def run(name, tracer):
    shutil.copytree(folder / "start", folder / name)
    threading.settrace(tracer)
    sys.settrace(tracer)
    sweep.run(scenario, f"{folder}/{name}/{out}", workers=2, overwrite=True).close()
    sys.settrace(None)


def watching(action):
    def on_line(frame, event, _):
        if event == "line":
            action((frame.f_code.co_filename, frame.f_lineno))
        return on_line

    return lambda frame, *_: on_line if frame.f_code.co_filename.endswith(WRITERS) else None


visits = []
run("whole", watching(visits.append))
# The first and the last visit to every line, thinned to what a test has time for.
moments = sorted({(line, n) for line in set(visits) for n in (1, visits.count(line))})
for number, (line, visit) in enumerate(moments[:: max(1, len(moments) // int(sys.argv[4]))]):
    if not (child := os.fork()):
        seen = []

        def count(here, line=line, visit=visit, seen=seen):
            seen.extend([here] * (here == line))
            if len(seen) == visit:
                os.kill(os.getpid(), signal.SIGKILL)

        run(str(number), watching(count))
        os._exit(0)
    os.waitpid(child, 0)
