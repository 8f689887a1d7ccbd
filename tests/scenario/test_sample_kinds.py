"""Truncation, beta, choices, whole numbers and rank correlations."""

import io
import json
import logging
from typing import Literal

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, sampled, stopped
from SALib.sample import sobol
from scipy import stats

import sweep
from sweep.engine.source import load_scenario
from sweep.scenario.designs import METHODS, make_design, unit_problem

BIOMASS = {"model": "biomass", "parameters": {"years": 3}}
UNIT = {"uniform": [0, 1]}


def anything(a=0.0, b=0.0, c=0.0):
    return 1.0


def stock(rate=0.5, ages=3, curve: Literal["ricker", "flat", "é"] = "flat", shut=False, word="x"):
    total = 0.0
    for _ in range(ages):
        total += rate if curve == "ricker" else 1.0
    return total + 100 * shut + (1000 if word == "y" else 0)


def scenario_of(method="random", size=4096, correlations=(), **distributions):
    scenario = sampled({"model": anything}, method, size, **distributions)
    scenario["sample"]["correlations"] = list(correlations)
    return scenario


def draws(*arguments, **options):
    sample = load_scenario(scenario_of(*arguments, **options)).sample
    return np.array([sample.values(name, np.arange(len(sample))) for name in sample.distributions])


@pytest.mark.parametrize(
    ("distribution", "peer", "between"),
    [
        ({"beta": [4, 2]}, stats.beta(4, 2), None),
        ({"beta": [0.5, 0.5]}, stats.beta(0.5, 0.5), [0.1, 0.4]),
        ({"beta": [2, 30]}, stats.beta(2, 30), [0.9, 2]),
        ({"normal": [0.8, 0.1]}, stats.norm(0.8, 0.1), [0.21, 1.0]),
        ({"normal": [0, 1]}, stats.norm(), [12, np.inf]),
        ({"lognormal": [-0.5, 0.3]}, stats.lognorm(0.3, scale=np.exp(-0.5)), [-np.inf, 0.5]),
        ({"triangular": [0.2, 0.4, 1.0]}, stats.triang(0.25, 0.2, 0.8), [0.3, 0.9]),
        ({"triangular": [0.2, 0.2, 1.0]}, stats.triang(0, 0.2, 0.8), [0.7, 3]),
        ({"uniform": [0, 2]}, stats.uniform(0, 2), [1, 5]),
        ({"loguniform": [0.01, 2]}, stats.loguniform(0.01, 2), [0, 1]),
    ],
)
def test_a_truncated_draw_is_at_its_share_of_the_mass_that_is_left(distribution, peer, between):
    (shares,) = draws(a=UNIT)
    (values,) = draws(a=distribution | ({"between": between} if between else {}))
    low, high = between or (0, 1)
    assert low < values.min() < values.max() < high
    found = (peer.sf(low) - peer.sf(values)) / (peer.sf(low) - peer.sf(high))
    np.testing.assert_allclose(found, shares, atol=1e-9)


def test_whole_numbers_have_both_ends_and_choices_are_equally_likely():
    whole, listed, cut = draws(
        "sobol",
        a={"integers": [2, 5]},
        b={"choice": [0.5, 0.1, 0.5, 7]},
        c={"integers": [-9, 9], "between": [-0.5, 1]},
    )
    counts = [
        dict(zip(*np.unique(x, return_counts=True), strict=True)) for x in (whole, listed, cut)
    ]
    assert counts == [
        dict.fromkeys([2, 3, 4, 5], 1024),
        {0.1: 1024, 0.5: 2048, 7: 1024},
        {0: 2048, 1: 2048},
    ]


@pytest.mark.parametrize("method", ["random", "sobol", "lhs"])
@pytest.mark.parametrize(
    "other", [{"lognormal": [0, 2]}, {"integers": [1, 3]}, {"choice": [1, 1, 1, 2]}]
)
def test_rank_correlations_are_met_with_ties_too_and_keep_the_margins(method, other):
    pairs = [["c", "a", 0.6], ["b", "c", -0.3]]
    found = draws(method, 2**15, pairs, a={"beta": [4, 2]}, b=UNIT, c=other)
    wanted = [[1, 0, 0.6], [0, 1, -0.3], [0.6, -0.3, 1]]
    np.testing.assert_allclose(stats.spearmanr(found.T).statistic, wanted, atol=0.012)
    alone = draws(method, 2**15, a={"beta": [4, 2]}, b=UNIT, c=other)
    if method == "lhs":
        np.testing.assert_array_equal(np.sort(found), np.sort(alone))
    assert stats.ks_2samp(found[2], alone[2]).statistic < 0.012


def test_a_correlation_of_one_is_the_same_order():
    a, b, c = draws("random", 99, [["a", "b", -1]], a=UNIT, b={"normal": [0, 1]}, c=UNIT)
    np.testing.assert_array_equal(np.argsort(a), np.argsort(-b))
    np.testing.assert_array_equal(c, draws("random", 99, a=UNIT, b=UNIT, c=UNIT)[2])


@pytest.mark.parametrize("method", METHODS)
def test_extendable_says_whether_a_larger_sample_starts_with_this_one(method):
    pairs = [] if method in ("saltelli", "morris") else [["a", "b", 0.6], ["b", "c", 0.2]]
    given = {"a": {"beta": [4, 2], "between": [0.3, 1]}, "b": UNIT, "c": {"integers": [1, 9]}}
    small, large = (draws(method, size, pairs, **given) for size in (16, 256))
    extendable = load_scenario(scenario_of(method, 16, pairs, **given)).sample.extendable
    assert extendable == np.array_equal(small, large[:, : small.shape[1]])


@pytest.mark.parametrize("seed", [0, 1, 12345])
def test_a_saltelli_design_is_salibs(seed):
    theirs = sobol.sample(unit_problem(list("abc")), 64, calc_second_order=False, seed=seed)
    design = make_design("saltelli", 64, 3, seed)
    np.testing.assert_array_equal([design.column(k, np.arange(320)) for k in range(3)], theirs.T)


@pytest.mark.parametrize("out", [None, "one.nc"])
def test_drawn_labels_and_presets_give_what_the_grid_gives(out, tmp_path):
    options = {"mode": ["mixed", "density"], "coefficients": ["pollock-1", "yellowfin-2"]}
    scenario = sampled(BIOMASS, size=40, **{k: {"choice": v} for k, v in options.items()})
    result = sweep.run(scenario, out and tmp_path / out)
    grid = sweep.run(BIOMASS | {"grid": options}).sel({name: result[name] for name in options})
    assert set(result["mode"].values) == {"mixed", "density"}
    for name in "final_biomass", "growth_response":
        np.testing.assert_array_equal(result[name], grid[name])


@pytest.mark.parametrize("backend", [None, "python"])
def test_a_users_model_takes_every_kind_and_resumes(backend, tmp_path):
    scenario = sampled(
        {"model": sweep.model(backend=backend)(stock)},
        size=60,
        rate={"beta": [2, 2]},
        ages={"integers": [2, 5]},
        curve={"choice": ["é", "ricker"]},
        shut={"choice": [True, False]},
        word={"choice": ["y", "z"]},
    )
    result = sweep.run(scenario)
    rows = zip(*(result[k].values.tolist() for k in scenario["sample"]["parameters"]), strict=True)
    np.testing.assert_array_equal(result["stock"], [stock(*row) for row in rows])
    assert [result[name].dtype.kind for name in ("ages", "curve", "shut")] == ["i", "U", "b"]
    stopped(scenario, tmp_path / "out.nc")
    assert_same(sweep.run(scenario, tmp_path / "out.nc"), result)


def test_impossible_draws_come_with_the_truncation_that_avoids_them(caplog):
    with caplog.at_level(logging.WARNING):
        sweep.run(sampled(BIOMASS, constant_predation={"normal": [10, 10]}))
    assert "constant_predation, add between = [0, inf]" in caplog.text
    cut = sweep.run(
        sampled(BIOMASS, constant_predation={"normal": [10, 10], "between": [0, np.inf]})
    )
    assert cut.final_biomass.notnull().all()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"F": {"beta": [0, 2]}}, "both above 0"),
        ({"F": {"uniform": [0, 1], "between": [2, 3]}}, "no values between"),
        ({"F": {"normal": [0, 1], "between": [1, 1]}}, "rising"),
        ({"F": {"normal": [0, 1], "between": [-1, 2]}}, "at least 0"),
        ({"F": {"between": [0, 1]}}, "expected one distribution"),
        ({"F": {"integers": [0.5, 2]}}, "whole"),
        ({"F": {"integers": [3, 2]}}, "rising"),
        ({"F": {"choice": []}}, "list of values"),
        ({"mode": {"choice": ["mixt"]}}, "mixed"),
        ({"mode": {"choice": ["mixed"], "between": [0, 1]}}, "between is for numbers"),
        ({"mode": UNIT}, "choice"),
    ],
)
def test_a_bad_distribution_is_refused(given, words):
    with pytest.raises(sweep.InputError, match=words):
        load_scenario(sampled(BIOMASS, **given))


@pytest.mark.parametrize(
    ("method", "pairs", "words"),
    [
        ("saltelli", [["a", "b", 0.5]], "needs independent"),
        ("morris", [["a", "b", 0.5]], "needs independent"),
        ("random", ["a", "b", 0.5], "expected a list"),
        ("random", [["a", "z", 0.5]], "sampled parameter"),
        ("random", [["a", "a", 0.5]], "two different"),
        ("random", [["a", "b", 0.5], ["b", "a", 0.5]], "each pair once"),
        ("random", [["a", "b", 1.5]], "1.5"),
        ("random", [["a", "c", 0.95]], "from -0.866 to 0.866"),
        ("random", [["a", "b", 0.9], ["b", "c", 0.8]], "a, b, c are impossible together"),
    ],
)
def test_bad_correlations_are_refused(method, pairs, words):
    with pytest.raises(sweep.InputError, match=words):
        draws(method, 8, pairs, a=UNIT, b=UNIT, c={"integers": [0, 1]})


@pytest.mark.parametrize(
    ("method", "released"),
    [
        ("random", [0.008498512618485653, 111.09191071094327]),
        ("lhs", [0.002708125835115876, 99.49137723024853]),
        ("sobol", [0.0028676194986204688, 89.6092911076905]),
        ("saltelli", [0.0015758239344956517, 96.88714051443328]),
        ("morris", [0.004216965034285823, 106.50349380376008]),
    ],
)
def test_a_seed_keeps_the_draws_that_it_had_in_the_first_release(method, released):
    drawn = {"F": {"loguniform": [0.001, 0.01]}, "constant_predation": {"normal": [95, 10]}}
    result = sweep.lazy(sampled(BIOMASS, method, 8, **drawn), set={"sample.seed": 7})
    np.testing.assert_allclose([result.F[5], result.constant_predation[-1]], released, rtol=1e-14)


def test_a_normal_steepness_has_sobol_indices_once_it_is_truncated():
    life = {"M": 0.2, "recruit_age": 1, "last_age": 12}
    scenario = {"model": "reference_points", "parameters": life, "output": {"variables": ["msy"]}}
    others = {"curve": {"choice": ["beverton_holt"]}, "maturity_age": {"integers": [2, 5]}}

    def indices(**steepness):
        result = sweep.run(sampled(scenario, "saltelli", 256, steepness=steepness, **others))
        return sweep.sensitivity(result, "msy").total.values

    with pytest.raises(sweep.InputError, match="a design cannot lose rows"):
        indices(normal=[0.8, 0.1])
    steepness, curve, maturity = indices(normal=[0.8, 0.1], between=[0.21, 1])
    assert steepness > maturity > curve == 0 and 0.9 < steepness + maturity < 1.2


def test_drawn_labels_are_shown_exported_and_selected(cli):
    drawn = {"curve": {"choice": ["é", "ricker"]}, "shut": {"choice": [True, False]}, "rate": UNIT}
    table = sweep.run(sampled({"model": stock}, size=60, **drawn), "r.nc").to_dataframe()
    wanted = table[(table.curve == "é") & table.shut & (table.rate <= 0.5) & (table.index >= 10)]
    picks = [f"--select={x}" for x in ("curve=é", "shut=true", "rate=:0.5", "sample=10:")]
    shown = pd.DataFrame(json.loads(cli("show", "r.nc", "--json", *picks).out)["rows"])
    text = io.StringIO(cli("export", "r.nc", "-o", "-", *picks).out)
    for found in shown, pd.read_csv(text, converters={"rate": float, "stock": float}):
        assert found["sample"].tolist() == wanted.index.tolist() != []
        for name in *drawn, "stock":
            assert found[name].tolist() == wanted[name].tolist()
    assert 'Did you mean "ricker"' in cli("show", "r.nc", "--select", "curve=riker").err
    other = f"--select=sample={wanted.index[0]}"
    assert "no draw has that" in cli("show", "r.nc", "--select=curve=ricker", other).err
