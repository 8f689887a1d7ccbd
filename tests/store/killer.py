"""Runs sweeps on request, each in a child that is killed at its nth line of sweep/store.

It reads a line of JSON for each, [scenario, out, overwrite, n], and answers with how it ended. The
kills are real; only their timing is arranged.
"""

import json
import os
import signal
import sys
import threading
import traceback
import warnings

import sweep
from sweep.engine import blocks, job, pace
from sweep.store import single

WRITERS = ("single.py", "tiles.py", "disk.py", "lock.py", "blocks.py")
COMMIT = ("commit", "apply")  # Of overlay.py, whose other lines only read.


def run(scenario, out, overwrite, lines):
    def on_line(frame, event, _):
        nonlocal lines
        lines -= event == "line"
        if lines == 0:
            os.kill(os.getpid(), signal.SIGKILL)
        return on_line

    def on_call(frame, *_):
        code = frame.f_code
        return on_line if code.co_filename.endswith(WRITERS) or code.co_name in COMMIT else None

    threading.settrace(on_call)
    sys.settrace(on_call)
    try:
        sweep.run(scenario, out, workers=2, overwrite=overwrite)
    except sweep.InputError:
        return "refused"
    except BaseException:
        return repr(traceback.format_exc())
    return "done"


# Small pieces, so that a small sweep has several blocks, syncs, checkpoints and tiles.
job.Job.seconds_each = lambda self: 3 / self.scenario.count
pace.Pace.size = lambda self: max(1, self._count // 4)
single._SYNC_BYTES = single._BACKLOG_BYTES = blocks._CHECKPOINT_SECONDS = 0
warnings.simplefilter("ignore")
for request in sys.stdin:
    arguments = json.loads(request)
    sweep.run(arguments[0], workers=1)  # So that no child has to load the kernels.
    if not (child := os.fork()):
        print(run(*arguments), flush=True)
        os._exit(0)
    if os.waitpid(child, 0)[1]:
        print("killed", flush=True)
