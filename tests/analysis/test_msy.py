import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from assessments import invented_stock, long_table
from numpy.testing import assert_allclose
from stock_twin import run

import sweep
from sweep.analysis import msy as procedure
from sweep.analysis.advice import POINTS

SHIPPED = Path(__file__).parents[2] / "scenarios" / "invented-assessment.csv"
pytestmark = pytest.mark.filterwarnings("ignore:.* replicates have no finite optimum")


@pytest.fixture
def small(monkeypatch):
    """The same procedure with fewer replicates."""
    monkeypatch.setattr(procedure, "_REPLICATES", 64)
    monkeypatch.setattr(procedure, "_FEW", 32)


def steady_stock(M, selectivity, growth, sd=1e-3):
    """An assessment whose recruits follow a Beverton-Holt curve, and its `stock` and curve."""
    ages, rng = np.arange(1, 9), np.random.default_rng(0)
    weight = (1 - np.exp(-growth * ages)) ** 3
    table = {"natural_mortality": M, "maturity": 1.0 * (ages > 2), "stock_weight": weight}
    table = pd.DataFrame({"age": ages, **table, "catch_weight": weight})
    s = np.minimum(1, (ages / selectivity) ** 4)
    N, years = np.full(8, 30.0), []
    for year in range(30):
        F = s * (0.3 + 0.3 * np.sin(year / 3)) + 0.01 * s
        years.append(table.assign(year=1990 + year, numbers=N, F=F, in_mean_F=1 * (ages > 5)))
        S, left = N @ (table["maturity"] * weight), N * np.exp(-F - M)
        N = np.r_[40 * S / (1 + 0.04 * S) * rng.lognormal(0, sd), left[:-2], left[-2:].sum()]
    model = {"stock": table.assign(selectivity=s), "plus_group": True}
    return pd.concat(years), model | {"curve": "beverton_holt", "sr_a": 40, "sr_b": 0.04}


@pytest.mark.parametrize("life", [(0.1, 2, 0.3), (0.25, 4, 0.4)], ids=["peaked", "flat"])
def test_with_next_to_no_noise_the_points_are_the_equilibriums(small, monkeypatch, life):
    monkeypatch.setitem(procedure._F_ERROR, "F_sd", 0.0)
    assessment, model = steady_stock(*life)
    found = sweep.msy(assessment, limit_stock=300, trigger_stock=0, curve="beverton_holt")
    expected = run("reference_points", model)
    for name in "F_msy", "F_msy_lower", "F_msy_upper", "msy":
        assert_allclose(found[name], expected[name], 0.005)
    # The risk leaps from 0 to 1, so its points are known only to a step of F.
    around = [found.F_lim.item() / 1.03, found.F_lim.item() * 1.03]
    more, less = run("equilibrium", model, F=around).stable_stock
    assert more > 300 > less
    assert found.F_advised == min(found.F_msy, found.F_p05)


def test_a_yield_that_never_peaks_leaves_the_advice_to_the_risk(small):
    with (
        pytest.warns(UserWarning, match="no value for F_msy, F_msy_upper, F_lim: .* by F = 5"),
        pytest.warns(UserWarning, match="no value for F_msy_lower, msy"),
    ):
        found = sweep.msy(steady_stock(0.9, 5, 1.0, 0.3)[0], limit_stock=110)
    assert found.F_msy_status == "above_range"
    assert found.F_advised == found.F_p05 > 0
    assert len((figure := sweep.plot(found)).axes) == 4 and "Derived" not in figure.get_suptitle()


def test_a_limit_in_another_unit_is_warned_of_and_gives_no_advice(small, cli):
    done = cli("msy", SHIPPED, "--limit-stock", 5e7, "--json", "--plot", "f.png")
    points = json.loads(done.out)
    assert "Is it in the unit" in done.err and "even without fishing" in done.err
    assert [name for name in POINTS if points[name] is None] == ["F_p05", "F_lim", "F_advised"]
    assert "layout" not in done.err
    assert "F_advised none" in " ".join(cli("msy", SHIPPED, "--limit-stock", 5e7).out.split())


@pytest.mark.parametrize("column", ["maturity", "natural_mortality", "F"])
def test_what_an_assessment_lacks_is_named_without_another_commands_options(column):
    with pytest.raises(sweep.InputError, match=rf"it has no {column}\. Add"):
        sweep.msy(long_table(invented_stock()).drop(columns=column), limit_stock=300)


def test_the_result_is_ordinary_and_gives_the_points_again(small, cli):
    command = ["msy", SHIPPED, "--limit-stock", 40000, "--years", "2010:2014", "--seed", 3]
    command += ["--exclude-years", "1995", "-o", "msy.nc"]
    points = json.loads(cli(*command, "--json").out)
    assert list(points) == [*POINTS] and all(value > 0 for value in points.values())
    text = " ".join(cli(*command).out.split())
    for said in "years 2010 to 2014", "Trigger 55583", "left out: 1995", "ricker", "Seed 3":
        assert said in text
    assert f"F_p05 {points['F_p05']:#.3g}" in text
    assert cli("run", "msy.nc", "-o", "again.nc").code == 0
    flags = "--statistic", "median", "--landings", "--smooth", "--json"
    constant, rule, exact = json.loads(cli("harvest-points", "again.nc", *flags).out)["points"]
    again = constant | {"F_p05": rule["F_p05"], "F_lim": exact["F_lim"]}
    assert all(again[name] == points[name] for name in POINTS[:-1])
    assert "holds another scenario" in cli(*command, "--trigger-stock", 60000).err

    recruits, stock, landings, risk = sweep.plot("msy.nc").axes
    years = pd.read_csv(SHIPPED).assign(landed=lambda t: t.landings_n * t.landings_weight)
    mean_F = years[years.in_mean_F == 1].groupby("year").F.mean()
    seen = np.c_[mean_F, years.groupby("year").landed.sum()]
    assert_allclose(landings.lines[2].get_xydata(), seen, 1e-3)
    assert [axes.lines[-1].get_xdata()[0] for axes in (recruits, stock, risk)] == [
        points["F_lim"]
    ] * 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limit_stock": 0}, "limit_stock: expected a number, above 0"),
        ({"trigger_stock": float("nan")}, "trigger_stock: expected"),
        ({"years": (1990, 2005)}, "^years: .*2001"),
        ({"mean_F_ages": None}, "--mean-F-ages"),
        ({"curve": "riker"}, 'Did you mean "ricker"'),
        ({"out": "points.csv"}, "a result is NetCDF"),
    ],
)
def test_bad_input_is_refused_with_its_cause(small, options, message):
    usual = {"limit_stock": 300, "mean_F_ages": (2, 4)}
    with pytest.raises(sweep.InputError, match=message):
        sweep.msy(long_table(invented_stock()), **usual | options)


@pytest.mark.parametrize("file", ["north_sea_plaice/ple4.RData", "north_sea_saithe/saithe.rds"])
def test_from_an_r_file_it_gives_eqsims_points(reference, file):
    path = reference / "assessments" / file
    runs = json.loads(path.with_name("answers.json").read_text())["runs"]
    rule = runs["rule"]["settings"]
    found = sweep.msy(path, limit_stock=rule["Blim"], trigger_stock=rule["Btrigger"])
    for name, run_name, theirs, tolerance in [
        ("F_msy", "msy", "Refs2.lanF.medianMSY", 0.08),
        ("F_msy_lower", "msy", "Refs2.lanF.Medlower", 0.08),
        ("F_msy_upper", "msy", "Refs2.lanF.Medupper", 0.08),
        ("msy", "msy", "Refs2.landings.medianMSY", 0.03),
        ("F_p05", "rule", "Refs.catF.F05", 0.04),
        ("F_lim", "flim", "Refs.catF.F50", 0.04),
    ]:
        assert_allclose(found[name], runs[run_name]["points"][theirs]["mean"], tolerance)
