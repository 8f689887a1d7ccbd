"""Whether what was stored earlier is the work of this scenario and of this model."""

import logging
import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sweep.engine.growth import growth
from sweep.engine.recheck import Finding, recheck
from sweep.errors import InputError, warn
from sweep.modelling.declare import Model
from sweep.modelling.reach import UNSURE
from sweep.scenario.build import build
from sweep.scenario.checked import Scenario
from sweep.status import UNFINISHED
from sweep.store import released
from sweep.store.base import edges
from sweep.store.found import Found
from sweep.store.layout import Layout, layout_of
from sweep.store.provenance import (
    EXPORTED,
    FORMAT_VERSION,
    UNFINISHED_MARK,
    WITNESSES,
    code_digest,
    scenario_differences,
    stored_scenario,
)
from sweep.store.target import Target

log = logging.getLogger("sweep")

_SECONDS = 0.25  # For working values out again.
_SECONDS_WITHOUT_DIGEST = 10.0


class _Unfit(Exception):
    """Why not: as it is said of a finished result, and then of an unfinished run."""

    @classmethod
    def because(cls, what: str, why: str) -> "_Unfit":
        return cls(f"{what}: {why}", why)


def carry_on(wanted: Scenario, found: Found, target: Target) -> tuple[Scenario, Layout] | None:
    """The scenario and the layout with which `found` is, or will be, the result that is wanted.

    If it is not, the run is refused; or with `overwrite`, this is None.
    """
    finished = target.is_finished(found)
    try:
        return _fit(wanted, found, finished)
    except _Unfit as unfit:
        what, why = unfit.args
    grown = _has_grown(wanted, found)
    if finished:
        offer = "--extend to work out only what it lacks, " * grown
        raise InputError(
            f"{found.path} {what}. Use {offer}--overwrite to replace it, or another output."
        )
    if not target.overwrite:
        offer = " Once it is finished as it was begun, --extend can add the rest." * grown
        raise InputError(
            f"{found.path} is an unfinished run that cannot be carried on: {why}. Undo the change, "
            f"use another output, or use --overwrite to start again.{offer}"
        )
    log.info("Starting again in place of %s: %s.", found.path, why)
    return None


def _has_grown(wanted: Scenario, found: Found) -> bool:
    with suppress(InputError, _Unfit):
        if grown := growth(wanted, found.dataset):
            attrs = released.upgraded(found.attrs)
            return _same_code(_as_begun(grown.before, attrs), attrs) is not False
    return False


def check_base(before: Scenario, found: Found, grown: Layout, added: int, values: bool) -> None:
    """Refuse a result that is not that of `before`, or whose cells are not like the `grown` ones.

    With `values` some are worked out again, but few beside the cells that are to be `added`.
    """
    own = grown.own
    try:
        _as_begun(before, released.upgraded(found.attrs))
        if fault := _lacking(found.dataset, grown) or _other_values(found.dataset, grown, own, own):
            raise InputError(fault)
        if values:
            _fit(before, found, False, added / 40)
    except _Unfit as unfit:
        raise InputError(unfit.args[1]) from None


def _lacking(dataset: xr.Dataset, layout: Layout) -> str | None:
    return next((f"it lacks {name}" for name in layout.data if name not in dataset), None)


def _fit(
    wanted: Scenario, found: Found, finished: bool, enough: float = math.inf
) -> tuple[Scenario, Layout]:
    attrs = released.upgraded(found.attrs)
    scenario = _as_begun(wanted, attrs)
    layout, own = layout_of(scenario), not isinstance(scenario.model.kernel, str)
    same = _same_code(scenario, attrs)
    if same is False:
        version = attrs["sweep_version"]
        if finished and not own:
            warn(
                f"{found.path} was made with other model code, in fishsweep {version}. "
                "Use --overwrite to work it out again."
            )
            return scenario, layout
        raise _Unfit(
            "was made before the model's code changed",
            f"the model's code has changed since fishsweep {version} began it",
        )
    if fault := _lacking(found.dataset, layout) or _reshaped(found.dataset, layout):
        raise _Unfit.because("does not hold what its scenario gives", fault)
    limits = (_SECONDS, enough) if same else (_SECONDS_WITHOUT_DIGEST, math.inf)
    finding = recheck(scenario, found.dataset, found.gaps, attrs.get(WITNESSES), *limits)
    if finding.change:
        why = f"{finding.change}. The model's code has changed, or what it reads, or the file"
        raise _Unfit.because("was made before a change", why)
    if finding.doubt and not same:
        why = f"the model's code may have changed, and {finding.doubt}"
        raise _Unfit.because("may have been made before the model's code changed", why)
    if finding.doubt and own:
        warn(
            f"{found.path} could not be checked against the model: {finding.doubt}. Its code is "
            "the same. If anything that it reads has changed, delete the result and run it again."
        )
    made = {name: attrs[name] for name in ("history", "sweep_default_outputs") if name in attrs}
    return scenario, layout.with_attrs(made | {"sweep_format": FORMAT_VERSION})


def _as_begun(wanted: Scenario, attrs: Mapping[str, Any]) -> Scenario:
    """The stored scenario, if it is the wanted one. The model may have gained outputs since."""
    stored, plain = stored_scenario(attrs), wanted.plain
    if not (differences := scenario_differences(stored, plain)):
        return wanted
    begun = attrs.get("sweep_default_outputs", "").split()
    if wanted.request.by_default and stored["output"]["variables"] == begun:
        plain = plain | {"output": plain["output"] | {"variables": begun}}
        differences = scenario_differences(stored, plain)
    # Today's reading of it, since what is kept of a table may have grown.
    again = _rebuilt(stored, wanted.model) if stored["model"] == plain["model"] else None
    if again is None or scenario_differences(again.plain, plain):
        raise _Unfit.because(
            "holds another scenario", "; ".join(differences) or "its outputs have gone"
        )
    return again


def _rebuilt(stored: Mapping[str, Any], model: Model) -> Scenario | None:
    from sweep.engine.backends import with_backend

    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        return with_backend(build(model, stored, Path()))
    return None


def _same_code(scenario: Scenario, attrs: Mapping[str, Any]) -> bool | None:
    """None if only the values can tell."""
    (was, *others), (now, *rest) = attrs["sweep_code"].split("-"), code_digest(scenario).split("-")
    if others != rest:
        return False
    if attrs["sweep_format"] == 1 and not isinstance(scenario.model.kernel, str):
        return was == released.user_digest(scenario.model) or None
    return None if was == now and now.endswith(UNSURE) else bool(was == now)


def _reshaped(dataset: xr.Dataset, layout: Layout, dims: Any = None) -> str | None:
    """How a dataset's grid differs from its scenario's, along `dims` or all of them."""
    for name, each in layout.data.items():
        if name in dataset and set(dataset[name].dims) != set(each.dims):
            along = ", ".join(map(str, dataset[name].dims))
            return f"its {name} lies along ({along}), not ({', '.join(each.dims)})"
    return _other_values(dataset, layout, dims or layout.sizes, layout.swept)


def _other_values(
    dataset: xr.Dataset, layout: Layout, sizes: Mapping[str, int], labelled: Mapping[str, int]
) -> str | None:
    for dim, size in sizes.items():
        if dataset.sizes.get(dim, size) != size:
            return f"it has {dataset.sizes[dim]:,} values of {dim}, not {size:,}"
    for dim, size in labelled.items():
        if dim in layout.coords and dim in dataset.coords:
            found, wanted = dataset[dim].values, layout.coords[dim].at(range(size))
            # A range in logarithms may differ in its last bits on another CPU.
            real = found.dtype.kind == wanted.dtype.kind == "f"
            if not (
                np.allclose(found, wanted, 1e-12, 0) if real else np.array_equal(found, wanted)
            ):
                return f"its values of {dim} are not the scenario's"
    return None


def check_unchanged(
    dataset: xr.Dataset, scenario: Scenario | None, model: Model, values: bool
) -> None:
    """Refuse to repeat a dataset that is no longer the result of the scenario in its attributes.

    `scenario` is that one, if it has been built already. With `values`, those are looked at too.
    """
    attrs = released.upgraded(dataset.attrs)
    if not (scenario := scenario or _rebuilt(stored_scenario(attrs), model)):
        return
    layout = layout_of(scenario)
    why = _reshaped(dataset, layout, layout.swept)
    if why and EXPORTED in attrs and _is_part(dataset, layout):
        warn("this is an export of part of a result, and all of its scenario will be run.")
        return
    for name, value in layout.attrs.items():
        if name.startswith("parameter_") and not np.array_equal(attrs.get(name, value), value):
            why = why or f"its attribute {name} is {attrs[name]}, not {value}"
    if values and not why and _same_code(scenario, attrs):
        why = _edited(scenario, dataset, layout).change
    if why:
        raise InputError(
            f"this dataset has been changed since it was run: {why}. To run the scenario that it "
            'came from, give the result itself, or json.loads(dataset.attrs["sweep_scenario"]).'
        )


def _is_part(dataset: xr.Dataset, layout: Layout) -> bool:
    dims = [dim for dim in layout.swept if dim in layout.coords and dim in dataset.coords]
    along = {dim for name in layout.data if name in dataset for dim in dataset[name].dims}
    inside = (np.isin(dataset[dim].values, np.asarray(layout.coords[dim].values)) for dim in dims)
    return along <= layout.sizes.keys() and all(each.all() for each in inside)


def _edited(scenario: Scenario, dataset: xr.Dataset, layout: Layout) -> Finding:
    whole = [k for k in layout.data if k in dataset and dataset[k].size == np.prod(layout.shape(k))]
    values = xr.Dataset({name: dataset[name].transpose(*layout.data[name].dims) for name in whole})
    gaps = []
    if UNFINISHED_MARK in dataset.attrs:
        if "status" not in values:
            return Finding()
        gaps = edges(values["status"].values.ravel() == UNFINISHED, 0)
    return recheck(scenario, values, gaps, None, _SECONDS)
