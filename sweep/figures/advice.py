"""The default figure of `sweep msy`: recruits, stock, landings and risk against F."""

import warnings

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sweep.analysis.advice import CONSTANT_F, EXACT_F, PROJECTION, RULE, advice_of
from sweep.analysis.harvest import RISKS
from sweep.figures.style import COLOURS
from sweep.figures.view import View
from sweep.figures.words import text
from sweep.tables.assessment.read import read_assessment

_PANELS = {"recruits": "recruits", "stock": "spawning stock", "landings": "landings"}
_RUNS = {
    CONSTANT_F: ("constant F", COLOURS[0]),
    RULE: ("under the rule", COLOURS[1]),
    EXACT_F: ("constant F, without error", COLOURS[2]),
}
_MARKED = {"F_msy": CONSTANT_F, "F_p05": RULE, "F_lim": EXACT_F}


def _history(view: View) -> dict[str, np.ndarray]:
    """Each assessed year's mean F and amounts, with NaN where the assessment has a gap."""
    given = view.scenario.get("parameters", {})
    if not given.get("assessment"):
        return {}
    with warnings.catch_warnings(action="ignore"):  # The run gave them.
        stock = read_assessment(pd.DataFrame(given["assessment"]))
        years = stock.years(["numbers", "F"])[0] or range(0)
        N, F, M, weight = (
            stock.values(name, years, False) if name in stock.tables else np.full((1, 1), np.nan)
            for name in ("numbers", "F", "natural_mortality", "catch_weight")
        )
        landed = N * F / (F + M) * -np.expm1(-F - M)
        if fates := stock.catch_and_landings(years):
            landed = np.where(fates[0] > 0, landed * fates[1] / fates[0], 0.0)
            if "landings_weight" in stock.tables:
                weight = stock.values("landings_weight", years, False)
        ages = given.get("mean_F_ages") or stock.mean_F_ages or stock.ages
        return {
            "F": F[:, stock.ages.index(ages[0]) : stock.ages.index(ages[-1]) + 1].mean(axis=1),
            "recruits": N[:, 0],
            "stock": stock.spawning_stock(years, False),
            "landings": np.where(landed == 0, 0.0, landed * weight).sum(axis=1),
        }


def _level(axes: Axes, level: float, name: str) -> None:
    axes.axhline(level, color="0.3", lw=0.8, ls=":")
    axes.annotate(name, (1, level), (2, 0), ("axes fraction", "data"), "offset points", va="center")


def advice(view: View) -> Figure:
    """Medians and 90% bands at a constant F, with the assessed years and the reference points."""
    result, points, history = view.dataset.sortby("F"), advice_of(view.dataset), _history(view)
    F, constant, rule = (
        result["F"],
        *(result.sel({PROJECTION: run}) for run in (CONSTANT_F, RULE)),
    )
    view.notes.append("Lines are long-term medians. The band holds 90% of years at a constant F.")
    with view.figure(10.0, 6.0) as figure:
        *panels, risk = grid = figure.subplots(2, 2, sharex=True).ravel()
        for axes, (what, label) in zip(panels, _PANELS.items(), strict=True):
            low, median, high = (
                constant[k] for k in (f"{what}_q05", f"median_{what}", f"{what}_q95")
            )
            axes.fill_between(F, low, high, color=COLOURS[0], alpha=0.15, lw=0)
            axes.plot(F, median, color=COLOURS[0])
            axes.plot(F, rule[median.name], color=COLOURS[1], lw=1)
            seen = history.get(what, np.empty(0))
            axes.plot(
                history.get("F", seen), seen, "o", color="0.25", ms=2.5, label="assessed years"
            )
            # Fits that barely check the stock's growth would flatten the rest of the panel.
            there = median.interp(F=points["F_msy"].fillna(F[-1] / 4))
            top = np.nanmax([min(high.max(), 2.5 * there), *seen, 1e-300])
            axes.set(ylabel=label, ylim=(0, 1.05 * top))
            axes.ticklabel_format(axis="y", scilimits=(-3, 4), useMathText=True)
        for run, (label, colour) in _RUNS.items():
            risk.plot(F, result["risk"].sel({PROJECTION: run}), color=colour, label=label)
        risk.set(ylabel="risk of a stock below the limit", ylim=(0, 1.02), xlim=(0, F[-1]))
        risk.yaxis.set_major_formatter(PercentFormatter(1.0))
        for level in RISKS.values():
            _level(risk, level, f"{level:.0%}")
        if isinstance(limit := result.attrs.get("parameter_limit_stock"), float):
            if limit <= panels[1].get_ylim()[1]:
                _level(panels[1], limit, "limit")
            else:
                view.note(f"The limit, {text(limit)}, is above the stock's panel.")
        for name, run in _MARKED.items():
            if np.isfinite(value := points[name].item()):
                for axes in grid:
                    line = axes.axvline(value, color=_RUNS[run][1], lw=0.9, ls="--")
                line.set_label(f"{name} {value:#.3g}")
        if points["F_msy"].notnull():
            ends = (
                points["F_msy_lower"].fillna(0).item(),
                points["F_msy_upper"].fillna(F[-1]).item(),
            )
            panels[2].axvspan(*ends, color="0.5", alpha=0.15, lw=0, label="95% of MSY")
        for axes in grid[2:]:
            axes.set_xlabel("F, or the rule's F above the trigger (year⁻¹)")
        keys = panels[2].get_legend_handles_labels()[0] + risk.get_legend_handles_labels()[0]
        figure.legend(handles=keys, loc="outside right center")
    return figure
