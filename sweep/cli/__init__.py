"""The `sweep` command: finds the subcommand, and turns failures into messages and exit codes."""

import gc
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from functools import partial
from pkgutil import resolve_name
from typing import Any

import click

from sweep._version import __version__
from sweep.errors import IN_COMMAND, InputError, RunError, spelt, suggest

#: Each command, as "module:function" within this package.
_COMMANDS = {
    "run": "run:run",
    "list": "catalog:list_all",
    "describe": "catalog:describe",
    "new": "catalog:new",
    "show": "results:show",
    "plot": "results:plot",
    "export": "results:export",
    "sensitivity": "results:sensitivity",
    "discover": "discover:command",
    "harvest-points": "harvest_points:harvest_points",
    "msy": "msy:msy",
    "fit": "fit:fit",
    "vpa": "vpa:vpa",
    "age-table": "age_table:age_table",
    "example": "catalog:example",
    "bench": "bench:bench",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> Any:
        if (cmd_name := spelt(cmd_name, _COMMANDS)) not in _COMMANDS:
            raise click.UsageError(f'No command "{cmd_name}". {suggest(cmd_name, _COMMANDS)}', ctx)
        return resolve_name(f"{__name__}.{_COMMANDS[cmd_name]}")


_SETTINGS = {
    "help_option_names": ["-h", "--help"],
    "token_normalize_func": lambda word: word.replace("_", "-"),
}


@click.group(cls=_Commands, context_settings=_SETTINGS)
@click.version_option(__version__, message="fishsweep %(version)s")
def _sweep() -> None:
    """Sweep models of fish stocks over every combination of their parameters.

    Start with `sweep run rejuvenation`, or `sweep list`.
    """


def _say(said: set[str], message: object, *_: Any, **__: Any) -> None:
    """Once. Python forgets what it has shown whenever a library changes the filters."""
    if str(message) not in said:
        said.add(str(message))
        click.echo(f"warning: {message}", err=True)


def dispatch(arguments: Sequence[str]) -> int:
    """Run one command and return its exit code."""
    log, handler = logging.getLogger("sweep"), logging.StreamHandler(sys.stderr)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    caller = IN_COMMAND.set(True)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("default", category=UserWarning, module="sweep")
            warnings.showwarning = partial(_say, set())
            return _sweep.main(list(arguments), "sweep", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt) as stop:
        notes = getattr(stop.__cause__ or stop, "__notes__", [])
        click.echo(" ".join(["Interrupted.", *notes]), err=True)
        return 130
    except (InputError, RunError, OSError, MemoryError) as error:
        message = " ".join([str(error) or "out of memory.", *getattr(error, "__notes__", [])])
        click.echo(f"error: {message}", err=True)
        return 2 if isinstance(error, InputError) else 1
    finally:
        IN_COMMAND.reset(caller)
        log.removeHandler(handler)


def _interrupt_again(unraisable: Any) -> None:
    """Ctrl-C is swallowed if it lands in a finaliser or in one of the compiler's callbacks."""
    if isinstance(unraisable.exc_value, KeyboardInterrupt):
        # On Windows, os.kill would end the process on the spot.
        send = signal.raise_signal if os.name == "nt" else partial(os.kill, os.getpid())
        threading.Timer(0.001, send, (signal.SIGTERM,)).start()
    else:
        sys.__unraisablehook__(unraisable)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.unraisablehook = _interrupt_again
    for stream in sys.stdout, sys.stderr:  # A console may lack some of a label's letters.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # The libraries make a million objects that live to the end; looking them over is wasted time.
    gc.set_threshold(200_000)
    code = dispatch(sys.argv[1:])
    gc.freeze()
    sys.exit(code)
