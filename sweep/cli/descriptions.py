"""Text about models, scenarios and results, all of it from the declarations."""

from __future__ import annotations

import json
import os
import textwrap
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError, spelt, suggest
from sweep.modelling.declare import (
    Choice,
    Model,
    Number,
    Open,
    Output,
    Parameter,
    Preset,
    Scalar,
    Series,
    Switch,
    Table,
    show,
)
from sweep.models import find_model, model_names
from sweep.scenario.bundled import bundled, bundled_text
from sweep.scenario.load import resolve_model
from sweep.store.names import is_begun

if TYPE_CHECKING:
    import xarray as xr


def aligned(rows: Iterable[Sequence[Any]], indent: str = "  ") -> list[str]:
    """Rows of cells as lines, in columns."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [min(max(map(len, column)), 36) for column in zip(*cells, strict=True)]
    return [(indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in cells]


def catalog() -> str:
    """The models and the bundled scenarios, a line each, as `sweep list` prints them."""
    models = [(name, find_model(name).title) for name in model_names()]
    scenarios = [
        (name, path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# "))
        for name, path in bundled().items()
    ]
    return "\n".join(
        [
            "Models (sweep describe MODEL; sweep new MODEL)",
            *aligned(models),
            "",
            "Bundled scenarios (sweep run NAME; sweep new NAME)",
            *aligned(scenarios),
        ]
    )


def default_text(model: Model, parameter: Parameter) -> str:
    for preset in model.parameters:
        if isinstance(preset, Preset) and any(parameter.name in s for s in preset.sets.values()):
            return f"from {preset.name}"
    if isinstance(parameter, Choice) and parameter.labels_from and parameter.default is None:
        return "the first"
    needed = parameter.required if isinstance(parameter, Table) else isinstance(parameter, Scalar)
    if parameter.default is None and needed:
        return "required"
    if isinstance(parameter, Number) and isinstance(parameter.default, str):
        return parameter.meaning_of(parameter.default)
    if unset := getattr(parameter, "unset", ""):
        return unset
    return "not set" if parameter.default is None else show(parameter.default)


def parameter_row(model: Model, parameter: Parameter) -> tuple[str, str, str, str]:
    """Its name, default, unit, and meaning with the values that it takes."""
    units = getattr(getattr(parameter, "each", parameter), "units", "")
    takes = parameter.expected + ("; not swept" if parameter.fixed else "")
    meaning = f"{parameter.long_name} ({takes})"
    return parameter.name, default_text(model, parameter), "" if units == "1" else units, meaning


def output_row(output: Output) -> tuple[str, str, str, str]:
    """Its name, whether it is stored by default, its unit, and its meaning."""
    meaning = output.long_name + (f", along {' and '.join(output.dims)}" if output.dims else "")
    meaning += f"; NaN where {output.missing}" if output.missing else ""
    units = "" if output.units == "1" else output.units
    return output.name, "yes" if output.default else "", units, meaning


def preset_rows(preset: Preset) -> list[list[str]]:
    """A row for each parameter that the sets give, under a row of their labels."""
    keys = dict.fromkeys(key for settings in preset.sets.values() for key in settings)
    rows = [[key, *(show(s.get(key, "")) for s in preset.sets.values())] for key in keys]
    return [[preset.name, *preset.sets], *rows]


def describe(subject: str | os.PathLike[str] | xr.Dataset | Callable[..., Any]) -> str:
    """A model's parameters and outputs; or what a result holds and how it was made."""
    if isinstance(subject, str) and not is_begun(subject):
        subject = spelt(subject, [*model_names(), *bundled()])
    if callable(subject) or (
        isinstance(subject, str) and (subject in model_names() or ".py:" in subject)
    ):
        return _describe_model(resolve_model(subject, Path()))
    if isinstance(subject, str) and not is_begun(subject):
        if subject in bundled():
            return new(subject)
        hint = suggest(subject, [*model_names(), *bundled(), *map(str, Path().glob("*.nc"))])
        raise InputError(f'there is no model or result "{subject}". {hint}')
    from sweep.analysis.select import as_dataset

    return _describe_result(as_dataset(subject))


def _describe_model(model: Model) -> str:
    parameters = [parameter_row(model, each) for each in model.parameters]
    lines = [f"{model.name}: {model.title}", f"Source: {model.reference}", ""]
    lines += aligned([("parameter", "default", "unit", "meaning"), *parameters])
    for preset in model.parameters:
        if isinstance(preset, Preset):
            lines += ["", *aligned(preset_rows(preset))]
    if not (outputs := [output_row(each) for each in model.outputs]):
        return "\n".join([*lines, "", "Its outputs are what the function returns."])
    return "\n".join([*lines, "", *aligned([("output", "default", "unit", "meaning"), *outputs])])


def counted(count: int, solved: str | None = None) -> str:
    """So many scenarios, or searches for the parameter that is `solved` for."""
    if solved:
        return f"{count:,} {'search' if count == 1 else 'searches'} for {solved}"
    return f"{count:,} {'scenario' if count == 1 else 'scenarios'}"


def _describe_result(dataset: xr.Dataset) -> str:
    from sweep.analysis.rows import has_outcomes, solved_for
    from sweep.analysis.select import is_derived
    from sweep.analysis.summary import fixed_values, range_text
    from sweep.analysis.text_table import unit
    from sweep.status import MEANINGS
    from sweep.store.provenance import RAISED
    from sweep.store.reading import count_outcomes

    attrs = dataset.attrs
    lines = [str(attrs["title"])] if "title" in attrs else []
    if not lines or is_derived(dataset, map(str, dataset.data_vars)):
        lines += ["Derived from results"]
    if "sweep_format" in attrs:
        lines += [f"Model {attrs['sweep_model']}, format {attrs['sweep_format']}"]
        lines[1] += f", backend {attrs['sweep_backend']}" if "sweep_backend" in attrs else ""
    lines += [str(attrs["history"])] if "history" in attrs else []
    dims = dict.fromkeys(dim for variable in dataset.data_vars.values() for dim in variable.dims)
    lines += ["", "Dimensions"]
    lines += aligned((dim, f"{dataset.sizes[dim]:,}", _extent(dataset, dim)) for dim in dims)
    lines += ["", "Variables"]
    lines += aligned(
        (name, unit(each), range_text(each), each.attrs.get("long_name", ""))
        for name, each in dataset.data_vars.items()
    )
    if has_outcomes(dataset):
        counts, meanings = count_outcomes(dataset), dict(MEANINGS.values())
        total = sum(counts.values())
        lines += ["", f"Status of {counted(total, solved_for(dataset))}"]
        lines += aligned((k, f"{n:,}", f"{n / total:.1%}", meanings[k]) for k, n in counts.items())
    fixed = [
        (name, f"{value} {units}" if units not in (None, "1") else value)
        for name, (value, units, _) in fixed_values(dataset).items()
    ]
    lines += ["", "Fixed values", *aligned(fixed)] if fixed else []
    notes = [str(value) for name, value in attrs.items() if name.startswith("note_")]
    notes += [str(attrs["sweep_backend_reason"])] if "sweep_backend_reason" in attrs else []
    notes += [f"The first exception: {attrs[RAISED]}"] if RAISED in attrs else []
    return "\n".join([*lines, *(["", "Notes", *aligned([n] for n in notes)] if notes else [])])


def _extent(dataset: xr.Dataset, dim: Any) -> str:
    from sweep.analysis.text_table import cells, unit

    if dim not in dataset.coords:
        along = ", ".join(str(k) for k, c in dataset.coords.items() if c.dims == (dim,))
        return along and f"with {along}"
    values, units = dataset[dim].values, unit(dataset[dim])
    some = cells(values[[0, 1, 2, -1]] if len(values) > 6 else values, key=True)
    some[3:3] = ["..."] * (len(values) > 6)
    return ", ".join(some) + (units and f" ({units})")


def new(model: str) -> str:
    """A commented scenario for a model, or a bundled scenario's own text, as TOML."""
    if (model := spelt(model, [*model_names(), *bundled()])) in bundled():
        return bundled_text(model)
    if model not in model_names() and ".py:" not in model:
        hint = suggest(model, [*model_names(), *bundled()])
        raise InputError(f'there is no model or bundled scenario "{model}". {hint}')
    found = resolve_model(model, Path())
    lines = [f"# {found.title}.", f"model = {json.dumps(model)}", ""]
    lines += ["[parameters]  # The same in every scenario. Those left out keep these defaults."]
    for each in found.parameters:
        if each.name not in found.example_grid:
            lines += _commented(found, each)
    lines += ["", "[grid]  # Each key is a dimension of the result: a list, or a range."]
    for each in found.parameters:
        if each.name in found.example_grid:
            lines += _commented(found, each)
    if not found.outputs:
        return "\n".join(lines)
    defaults = [output.name for output in found.outputs if output.default]
    others = ", ".join(output.name for output in found.outputs if not output.default)
    lines += ["", "[output]", *(_comment(f"Also on offer: {others}") if others else [])]
    return "\n".join([*lines, f"variables = {json.dumps(defaults)}"])


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ")


def _commented(model: Model, parameter: Parameter) -> list[str]:
    name, default, units, meaning = parameter_row(model, parameter)
    about = meaning + (f", in {units}" if units else "")
    about += f"; by default, {default}" if getattr(parameter, "unset", "") else ""
    example = {**model.example_parameters, **model.example_grid}.get(name)
    if example is None and default == "required":
        labels = getattr(parameter, "labels", None)
        kinds = {Series: "[1.0, 2.0]", Open: '"text"', Switch: "true"}
        example = json.dumps(labels[0]) if labels else kinds.get(type(parameter), "1")
    if example is not None:
        return [*_comment(about), f"{name} = {example}"]
    if isinstance(parameter, Table):
        return [f'# {name} = "{name}.csv"  # {about}']
    value = parameter.default
    for preset in model.parameters:
        if isinstance(preset, Preset) and preset.default:
            value = preset.sets[preset.default].get(name, value)
    return [f"# {name} = {'...' if value is None else json.dumps(value)}  # {about}"]
