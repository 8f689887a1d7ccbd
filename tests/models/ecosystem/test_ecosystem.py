import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import argrelextrema
from webs import FLOWS, chain, chain_by_hand, kodiak, run

import sweep
from sweep.status import COLLAPSED, NO_EQUILIBRIUM, OK, OVERFLOW

COLD = [-1.5, -2.5, -1.5]
SETTINGS = {
    "years": st.just(3),
    "temperature_anomalies": st.lists(st.floats(-5, 5), max_size=4),
    "growth_season": st.floats(0, 1),
    "growth_peak": st.floats(0, 12),
    "ration_season": st.floats(0, 1),
    "ration_peak": st.floats(0, 12),
    "food_for_growth": st.floats(0, 2),
    "switching": st.sampled_from([0, 1, 2, 2.5]),
    "crowding": st.just(0.5) | st.floats(0, 1),
    "predation_limit": st.floats(0.061, 0.1),
    "fishing_scale": st.floats(0, 1.5),
    "switching_limit": st.floats(1, 3),
    "year_class_rhythm": st.sampled_from([0, 0.6]),
    "mode": st.sampled_from(["constant", "density"]),
}


@pytest.fixture
def bering(reference):
    return {name: str(reference / "foodweb" / f"ebs_{name}.csv") for name in ("groups", "diet")}


@pytest.fixture(params=["bering", "kodiak"])
def published(request):
    """A web, its table of groups, and the group that stands for pollock."""
    if request.param == "kodiak":
        return kodiak(), kodiak()["groups"], "Gadids"
    web = request.getfixturevalue("bering")
    return web, pd.read_csv(web["groups"]), "Walleye pollock"


@given(st.fixed_dictionaries(SETTINGS))
def test_the_month_matches_its_twin_and_its_budget_closes(settings):
    ds = run(chain(), ["monthly_biomass", "starvation", *FLOWS], target="Cod", **settings)
    biomass, starvation = chain_by_hand(settings)
    assert_allclose(ds.monthly_biomass, biomass, rtol=1e-9, atol=1e-15)
    assert_allclose(ds.starvation, starvation, atol=1e-9)
    change = ds.monthly_growth - ds.monthly_predation - ds.monthly_deaths - ds.monthly_catch
    assert_allclose(ds.monthly_biomass.diff("month"), change[1:], atol=1e-13)
    assert all((ds[name] >= 0).all() for name in FLOWS)


def test_a_prey_at_its_limit_starves_its_predators():
    ds = run(chain(), ["starvation", "monthly_predation"], predation_limit=0.07, ration_season=1,
             ration_peak=1).sel(month=1)  # fmt: skip
    # Twice the usual 0.48 of herring is wanted, and 0.56 can be had; of cod, 0.2 and 0.14.
    assert_allclose(ds.monthly_predation[1:3], [0.14, 0.56])
    assert_allclose(ds.starvation.sel(group="Cod"), 0.1 * 0.3 + 0.9 * 0.4 / 0.96)


def test_a_balanced_web_stays_put(published):
    web, groups, _ = published
    ds = run(web, ["biomass", "turnover", "annual_change", "fluctuation_period"])
    assert_allclose(ds.biomass / groups.biomass.values, 1, atol=1e-10)
    assert_allclose(ds.turnover, groups.pb)
    assert ds.annual_change.max() < 1e-9
    assert ds.fluctuation_period.isnull().all()


def test_ecotrophic_efficiencies_are_rpaths(bering, reference):
    expected = json.loads((reference / "foodweb" / "expected.json").read_text())["groups"]
    ds = run(bering, ["ecotrophic_efficiency"])
    assert_allclose(ds.ecotrophic_efficiency, [group["ee"] for group in expected], atol=1e-12)
    assert all(
        name in ds.attrs["note_held"] for name in ("Cormorants", "Copepods", "Benthic detritus")
    )
    assert "Sharks" not in ds.attrs["note_held"]


@pytest.mark.parametrize("factors", [[2], [0.5], [2, 0.5]])
def test_the_equilibrium_is_found_from_wrong_biomasses(published, factors):
    web, groups, _ = published
    ds = run(web, ["consumption"])
    free = np.array([name not in ds.attrs["note_held"] for name in groups.group])
    eaten = np.where(free, ds.consumption / groups.biomass / 12, 0)
    monthly = pd.DataFrame({"group": groups.group, "ration": groups.qb / 12})
    monthly["fishing"] = groups.filter(["catch", "landings", "discards"]).sum(axis=1)
    monthly["fishing"] /= 12 * groups.biomass
    monthly["mortality"] = groups.pb / 12 - eaten - monthly.fishing
    monthly["growth"] = monthly.mortality + monthly.fishing - np.log1p(-eaten)
    monthly["biomass"] = groups.biomass * np.where(free, np.resize(factors, len(free)), 1)
    grid = {"start": ["equilibrium", "table"]}
    again = run(web | {"groups": monthly}, ["equilibrium_biomass", "biomass"], grid,
                hold=list(groups.group[~free]), years=300)  # fmt: skip
    assert_allclose(again.equilibrium_biomass[0], groups.biomass, rtol=1e-9)
    assert_allclose(again.biomass[:, 0], [groups.biomass, monthly.biomass], rtol=1e-9)
    assert_allclose(again.biomass[1, -1], groups.biomass, rtol=1e-3)


def test_scaled_rates_have_an_equilibrium_of_their_own_or_a_status():
    grid = {"growth_scale": [1.3, 0.9, 0.3], "ration_scale": [0.7, 1.1]}
    ds = run(chain(), ["relative_biomass", "equilibrium_biomass"], grid)
    assert_array_equal(ds.status, [[OK, OK], [OK, OK], [NO_EQUILIBRIUM] * 2])
    assert_allclose(ds.relative_biomass[:2], 1, atol=1e-11)
    assert ds.relative_biomass[2].isnull().all()
    left = 1 - np.exp(0.03 - 1.3 * (0.03 - np.log(0.95)))
    assert_allclose(ds.equilibrium_biomass[0, 0, 1], 0.7 * 0.05 / (left - 0.7 * 0.025))


def test_a_top_predator_keeps_its_biomass_and_answers_to_fishing():
    web = chain() | diet_with(Seals=[0, 0.8, 0, 0.2], Cod=[0, 0.2, 0.8, 0])
    ds = run(web, ["biomass"], {"fishing_scale": [1, 2]}, target="Cod").sel(group="Cod")
    assert_allclose(ds.biomass[0], 2)
    assert ds.biomass[1, -1] < 1.5


def test_doubling_the_pollock_fishery_lowers_pollock(published):
    web, _, pollock = published
    ds = run(web, ["relative_biomass"], target=pollock, fishing_scale=2, years=300)
    settled = {"Walleye pollock": 0.868, "Gadids": 0.697}[pollock]
    assert_allclose(ds.relative_biomass.sel(group=pollock)[-1], settled, atol=5e-4)
    assert 0.69 < ds.relative_biomass.min() < ds.relative_biomass.max() < 1.25


def test_biomass_recovers_from_anomalies_even_below_freezing(published):
    grid = {"anomaly_scale": [-1, 1, 1.6, 3]}
    ds = run(published[0], ["relative_biomass"], grid, temperature_anomalies=COLD, years=300)
    assert 0.01 < ds.relative_biomass.min() < ds.relative_biomass.max() < 4
    assert 0.4 < ds.relative_biomass[:2].min() < ds.relative_biomass[:2].max() < 1.4
    assert_allclose(ds.relative_biomass.isel(year=-1), 1, atol=1e-3)


def test_without_crowding_the_bering_sea_blows_up(bering):
    ds = run(bering, ["biomass", "final_biomass"], {"crowding": [0, 0.5]},
             temperature_anomalies=COLD, years=500)  # fmt: skip
    assert list(ds.status) == [OVERFLOW, OK]
    assert ds.final_biomass[0].isnull().all()
    assert not np.isinf(ds.biomass).any()


def test_a_constant_catch_holds_until_the_stock_is_lost():
    names, grid = ["monthly_catch", "total_catch", "final_biomass"], {"fishing_scale": [1.2, 9]}
    ds = run(chain(), names, grid, target="Cod", mode="constant").sel(group="Cod")
    assert list(ds.status) == [OK, COLLAPSED]
    assert_allclose(ds.monthly_catch[0, 1:], 1.2 * 0.01 * 2, rtol=0.01)
    assert_allclose(ds.total_catch, ds.monthly_catch.sum("month"))
    assert ds.final_biomass[1] == 0


def test_fluctuations_are_measured_from_january_biomass():
    names = ["relative_biomass", "fluctuation_period", "fluctuation_size", "annual_change"]
    ds = run(chain(), names, temperature_anomalies=[1, 1, 1, -1, -1, -1] * 5).sel(group="Herring")
    track = ds.relative_biomass.values
    turns = np.sort(np.r_[argrelextrema(track, np.greater)[0], argrelextrema(track, np.less)[0]])
    assert_allclose(ds.fluctuation_period, [6, 2 * np.diff(turns).mean()])
    assert_allclose(ds.fluctuation_size, 50 * np.ptp(track))
    assert_allclose(ds.annual_change, 100 * np.abs(np.diff(track)).mean())


def test_a_groups_own_trait_overrides_the_parameter():
    own = run(chain(growth_season=[None, 0.5, None, None]), ["biomass"], growth_season=0.2)
    both = run(chain(growth_season=[0, 0.5, 0.2, 0]), ["biomass"])
    assert_array_equal(own.biomass, both.biomass)
    assert (own.biomass != run(chain(), ["biomass"], growth_season=0.2).biomass).any()


def test_hold_and_release_change_the_default():
    ds = run(chain(), ["relative_biomass"], hold=["Cod"], release=["Seals"],
             temperature_anomalies=COLD)  # fmt: skip
    moved = abs(ds.relative_biomass - 1).max("year") > 0.01
    assert list(moved) == [True, False, True, False]
    assert "Cod (by request)" in ds.attrs["note_held"]


def test_a_scenario_is_the_same_alone_and_in_a_batch():
    grid = {
        "switching": [1.5, 2],
        "mode": ["constant", "density"],
        "anomaly_scale": [0, 1],
        "food_for_growth": [0, 1],
        "predation_limit": [0.065, 0.5],
        "growth_scale": [0.99, 1],
        "switching_limit": [9, 1],
        "year_class_rhythm": [0, 0.5],
    }
    fixed = {"temperature_anomalies": COLD, "ration_season": 0.5, "years": 5}
    batch = run(chain(), ["biomass", *FLOWS], grid, **fixed)
    for corner in 0, 1:
        point = {name: values[corner] for name, values in grid.items()}
        alone = run(chain(), ["biomass"], **point, **fixed)
        assert_array_equal(alone.biomass, batch.biomass.sel(point))


def test_a_result_repeats_from_its_file(cli):
    assert cli("run", "migration", "-o", "first.nc").code == 0
    assert cli("run", "first.nc", "-o", "again.nc").code == 0
    xr.testing.assert_equal(xr.load_dataset("first.nc"), xr.load_dataset("again.nc"))


def test_idle_settings_are_warned_of():
    with pytest.warns(UserWarning, match='"Seals" has no fishery'):
        run(chain(), ["biomass"], target="Seals", fishing_scale=2)
    with pytest.warns(UserWarning, match="without a table of cells"):
        run(chain(), ["biomass"], speed_x=1)


@pytest.mark.parametrize("column", ["growth_rate", "grwth"])
def test_a_misspelt_column_is_warned_of(column):
    with pytest.warns(UserWarning, match=f'"{column}" is ignored. Did you mean "growth"'):
        run(chain(**{column: [0.1] * 4}), ["biomass"])


def diet_with(**columns):
    return {"diet": chain()["diet"] | columns}


def ecopath_with(**columns):
    return kodiak() | {"groups": kodiak()["groups"].assign(**columns)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (diet_with(Cod=[0.1, 0.8, 0, 0]), '"Cod" sums to 0.9'),
        (diet_with(Cod=[10, 90, 0, 0]), "not percentages"),
        (diet_with(Cod=[-0.1, 1.1, 0, 0]), '"Cod".*0 or more'),
        (diet_with(Cod=[0, 0, 0, 0]), 'no diet for "Cod"'),
        (diet_with(Whales=[1, 0, 0, 0]), 'predator "Whales" is not a group'),
        (diet_with(prey=["Cod", "Hering", "Plankton", "Import"]), '"Hering" is not.*"Herring"'),
        (chain(biomass=[1, -2, 1, 1]), '"Cod".*biomass above 0, not -2'),
        (chain(biomass=[1, None, 1, 1]), '"Cod".*missing'),
        (chain(fishing=[0, 0, -1, 0]), '"Herring".*"fishing"'),
        (chain(group=["Seals", "Cod", "Cod", "Plankton"]), "Cod is there twice"),
        (chain(type=["mamal", "", "", ""]), 'Did you mean "mammal"'),
        (chain(catch=[0, 1, 1, 0]), '"catch" does not go with'),
        (chain(growth_season=[0, 2, 0, 0]), '"Cod", column "growth_season"'),
        (chain(growth=[None, 0.02, 0.1, None]), 'no positive equilibrium: the growth of "Cod"'),
        (
            chain(growth=[None, 0.05, 0.1, None]),
            'no positive equilibrium: predation within "Cod" t',
        ),
        (
            chain(growth=[None, 0.1, 0.1, None]) | diet_with(Seals=[0, 1, 0, 0]),
            'no predator holds "Cod"',
        ),
        (ecopath_with(catch=3.0), 'not balanced.*"Herring"'),
        ({"predation_limit": 0.01}, '"Cod" would lose 0.05'),
        ({"hold": ["Cods"]}, 'Did you mean "Cod"'),
        ({"release": ["Plankton"]}, "has no ration"),
        ({"target": "Cods"}, 'Did you mean "Cod"'),
    ],
)
def test_refusals(change, message):
    with pytest.raises(sweep.InputError, match=message):
        run(chain() | change, ["biomass"])


def test_ecopaths_own_headings_and_rpaths_types_are_read(tmp_path):
    (tmp_path / "groups.csv").write_text(
        ",Group name,Type,Biomass (t/km²),Production / biomass (/year),Q/B,Landings\n"
        "1,Cod,0,2,0.6,3,0.4\n2,Plankton,1,50,6,,\n3,Trawlers,3,,,,\n",
        encoding="utf-8",
    )
    (tmp_path / "diet.csv").write_text(
        ",Prey,Cod\n1,Cod,0.1\n2,Plankton,0.7\n3,import,0.2\n4,Sum,1\n5,(1 - Sum),0\n"
    )
    web = {name: str(tmp_path / f"{name}.csv") for name in ("groups", "diet")}
    ds = run(web, ["ecotrophic_efficiency"])
    assert_allclose(ds.ecotrophic_efficiency, [(0.6 + 0.4) / 1.2, 4.2 / 300])
