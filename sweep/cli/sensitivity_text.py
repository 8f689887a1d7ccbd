"""Sensitivity measures as a table to read, and as plain values for JSON."""

from typing import Any

import numpy as np
import xarray as xr

from sweep.cli.descriptions import aligned

_HEADINGS = {
    "sobol": "Sobol indices of {} (± gives a 95% interval)",
    "morris": "Morris effects on {} (± gives a 95% interval)",
    "grid": "Exact shares of the variance of {} over the grid",
}


def _measures(found: xr.Dataset) -> list[str]:
    return [str(name) for name, each in found.data_vars.items() if "parameter" in each.dims]


def as_plain(found: xr.Dataset) -> dict[str, Any]:
    """Each measure by parameter: a number, or lists nested as "grid" is. NaN becomes None."""
    plain: dict[str, Any] = {}
    for name in _measures(found):
        values = np.moveaxis(found[name].values, -1, 0)
        listed = np.where(np.isnan(values), np.array(None), values).tolist()
        plain[name] = dict(zip(found["parameter"].values.tolist(), listed, strict=True))
    plain["grid"] = {dim: found[dim].values.tolist() for dim in found["missing"].dims}
    plain |= {name: found[name].values.tolist() for name in ("missing", "constant")}
    return plain | {key: found.attrs[key] for key in ("method", "variable", "notes")}


def as_table(found: xr.Dataset) -> str:
    measures = [name for name in _measures(found) if not name.endswith("_conf")]
    lead, digits = ("mu_star", ".4g") if "mu_star" in found else ("total", ".3f")
    lines = [_HEADINGS[found.attrs["method"]].format(found.attrs["variable"])]
    dims = found["missing"].dims
    for point in np.ndindex(found["missing"].shape):
        here = found.isel(dict(zip(dims, point, strict=True)))
        lines += ["", *([", ".join(f"{dim} = {here[dim].item()}" for dim in dims)] if dims else [])]
        if here["missing"] or here["constant"]:
            gaps = f"{here['missing'].item():,} outputs are NaN"
            lines.append(f"  no measure: {gaps if here['missing'] else 'the output is constant'}")
            continue
        rows = [["parameter", *measures]]
        for at in np.argsort(-here[lead].values, kind="stable"):
            rows.append([here["parameter"].values[at]])
            for name in measures:
                conf = here.get(f"{name}_conf")
                spread = "" if conf is None else f" ± {conf.values[at]:{digits}}"
                rows[-1].append(f"{here[name].values[at]:z{digits}}{spread}")
        lines += aligned(rows)
    return "\n".join(lines)
