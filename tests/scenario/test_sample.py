import numpy as np
import pytest
from helpers import assert_same, sampled
from scipy import stats
from twin_biomass import simulate

import sweep
from sweep import status

BARE = {"model": "biomass", "parameters": {"mode": "mixed"}}
UNIT = {"uniform": [0, 1]}


@pytest.mark.parametrize("method", ["random", "lhs", "sobol"])
@pytest.mark.parametrize(
    ("distribution", "peer"),
    [
        ({"uniform": [0.3, 0.95]}, stats.uniform(0.3, 0.65)),
        ({"loguniform": [0.01, 2]}, stats.loguniform(0.01, 2)),
        ({"normal": [0.6, 0.1]}, stats.norm(0.6, 0.1)),
        ({"lognormal": [-0.5, 0.3]}, stats.lognorm(0.3, scale=np.exp(-0.5))),
        ({"triangular": [0.2, 0.4, 1.0]}, stats.triang(0.25, 0.2, 0.8)),
    ],
)
def test_draws_follow_their_distribution_and_not_each_other(method, distribution, peer):
    both = {"growth_response": distribution, "stress_response": distribution}
    drawn = sweep.lazy(sampled(BARE, method, 8192, **both))
    first, second = drawn.growth_response.values, drawn.stress_response.values
    assert stats.kstest(first, peer.cdf).pvalue > 0.01
    assert abs(stats.spearmanr(first, second).statistic) < 0.04
    if method != "random":  # One draw in each stratum.
        assert len(set((peer.cdf(first) * 8192).astype(int))) == 8192


def test_sobol_points_are_scipys():
    drawn = sweep.lazy(sampled(BARE, "sobol", 2**17, growth_response=UNIT, stress_response=UNIT))
    points = np.column_stack([drawn.growth_response, drawn.stress_response])
    np.testing.assert_array_equal(points, stats.qmc.Sobol(2, rng=1).random(2**17) + 2.0**-31)


@pytest.mark.parametrize(
    ("method", "rows"), [("random", 8), ("lhs", 8), ("sobol", 8), ("saltelli", 32), ("morris", 24)]
)
def test_a_sample_is_seeded_crossed_with_the_grid_and_stored(method, rows):
    scenario = sampled(BARE | {"grid": {"F": [0.0, 0.01]}}, method, 8)
    result = sweep.run(scenario)
    assert result.final_biomass.sizes == {"F": 2, "sample": rows}
    assert_same(result, sweep.run(scenario))
    assert not result.constant_catch.equals(
        sweep.run(scenario, set={"sample.seed": 2}).constant_catch
    )
    one = result.isel(F=1, sample=5)
    values = {name: float(one[name]) for name in ("F", "constant_catch", "stress_response")}
    assert one.final_biomass == pytest.approx(simulate(mode="mixed", **values)[0][-1], rel=1e-9)


@pytest.mark.parametrize("method", ["random", "sobol"])
def test_a_large_sample_is_never_held_and_starts_as_a_small_one_does(method):
    small = sweep.run(sampled(BARE, method, 64))
    assert_same(sweep.lazy(sampled(BARE, method, 2**24)).isel(sample=slice(64)), small)
    assert_same(sweep.run(sampled(BARE, method, 2**21)).isel(sample=slice(64)), small)


def test_a_draw_out_of_range_is_marked_and_not_clipped():
    result = sweep.run(sampled(BARE, size=500, constant_catch={"normal": [10, 10]}))
    negative = result.constant_catch.values < 0
    assert 40 < negative.sum() < 120
    np.testing.assert_array_equal(result.status == status.IMPOSSIBLE, negative)
    np.testing.assert_array_equal(result.final_biomass.isnull(), negative)


def test_a_design_too_large_to_hold_is_refused():
    with pytest.raises(sweep.InputError, match='use "sobol" or "random"'):
        sweep.lazy(sampled(BARE, "lhs", 10**8))
