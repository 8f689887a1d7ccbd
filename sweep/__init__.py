"""Sweep models of fish stocks over every combination of their parameters.

The names in `__all__` are the whole public interface. Each is imported when it is first used, so
that the command answers at once.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from sweep import _stamps  # noqa: F401  # Taken before any other module is read.
from sweep._version import __version__
from sweep.errors import InputError

if TYPE_CHECKING:
    from sweep.analysis.export import export
    from sweep.analysis.harvest import harvest_points
    from sweep.analysis.msy import msy
    from sweep.analysis.sensitivity import sensitivity
    from sweep.analysis.show import show
    from sweep.benchmark.machine import bench
    from sweep.cli.descriptions import catalog, describe, new
    from sweep.cli.discover import discover
    from sweep.engine.run import dry_run, lazy, run
    from sweep.figures.plot import plot
    from sweep.fit.age_table import age_table
    from sweep.fit.catch_curve import fit_catch_curve
    from sweep.fit.recruitment import fit_recruitment
    from sweep.fit.senescence import fit_senescence
    from sweep.fit.vpa import vpa
    from sweep.modelling.user import model
    from sweep.scenario.bundled import example
    from sweep.store.reading import open_result

_HOMES = {
    "age_table": "fit.age_table",
    "bench": "benchmark.machine",
    "catalog": "cli.descriptions",
    "describe": "cli.descriptions",
    "discover": "cli.discover",
    "dry_run": "engine.run",
    "example": "scenario.bundled",
    "export": "analysis.export",
    "fit_catch_curve": "fit.catch_curve",
    "fit_recruitment": "fit.recruitment",
    "fit_senescence": "fit.senescence",
    "harvest_points": "analysis.harvest",
    "lazy": "engine.run",
    "model": "modelling.user",
    "msy": "analysis.msy",
    "new": "cli.descriptions",
    "open_result": "store.reading",
    "plot": "figures.plot",
    "run": "engine.run",
    "sensitivity": "analysis.sensitivity",
    "show": "analysis.show",
    "vpa": "fit.vpa",
}

__all__ = [
    "InputError",
    "__version__",
    "age_table",
    "bench",
    "catalog",
    "describe",
    "discover",
    "dry_run",
    "example",
    "export",
    "fit_catch_curve",
    "fit_recruitment",
    "fit_senescence",
    "harvest_points",
    "lazy",
    "model",
    "msy",
    "new",
    "open_result",
    "plot",
    "run",
    "sensitivity",
    "show",
    "vpa",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(_import_module(f"sweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
