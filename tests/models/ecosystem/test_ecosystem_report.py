"""What the page of `ecosystem` says of Laevastu and Marasco's (1982) report."""

import numpy as np
from numpy.testing import assert_allclose
from webs import kodiak, run

import sweep

FORAGE = ["Herring", "Other pelagic fish"]
FISH = [*FORAGE, "Salmon", "Rockfishes", "Gadids", "Flatfishes", "Other demersal fish"]
TABLE_10 = ["Flatfishes", "Other demersal fish", "Gadids", "Herring", "Squids", "Benthos"]


def range_of_total_fish(ds):
    total = ds.biomass.sel(group=FISH).sum("group")
    return [(total / total.sel(year=0)).min(), (total / total.sel(year=0)).max()]


def test_flatfishes_starve_without_benthos_only_if_switching_is_limited():
    web = kodiak()
    web["groups"].loc[web["groups"].group == "Benthos", "catch"] = 0.01
    names, lost = ["starvation", "relative_biomass"], {"target": "Benthos", "fishing_scale": 1e6}
    free, limited = (
        run(web, names, **lost, **limit).sel(group="Flatfishes").isel(month=-1, year=-1)
        for limit in ({}, {"switching_limit": 2})
    )
    assert free.starvation < 1e-9 and limited.starvation > 0.4
    assert limited.relative_biomass < 0.5 * free.relative_biomass


def test_at_the_reports_8_degrees_total_fish_stay_within_a_tenth():
    assert_allclose(range_of_total_fish(sweep.run("temperature-anomaly")), [0.95, 1.03], atol=5e-3)
    colder = sweep.run("temperature-anomaly", set={"acclimation_temperature": 4})
    assert_allclose(range_of_total_fish(colder)[0], 0.74, atol=5e-3)


def test_forage_fish_answer_in_the_opposite_direction_only_when_tuned():
    def second_year(own, usual, cost):
        web = kodiak()
        forage = web["groups"].group.isin(FORAGE)
        web["groups"]["acclimation_temperature"] = np.where(forage, own, usual)
        cold = {"temperature_anomalies": [-0.7, -1.4, -0.7], "switching_limit": 2}
        ds = run(web, ["relative_biomass"], food_for_growth=cost, **cold)
        return ds.relative_biomass.sel(year=2, group=["Other pelagic fish", "Gadids"])

    assert_allclose(second_year(8, 8, 0), [0.978, 0.975], atol=5e-4)
    assert_allclose(second_year(8, 4, 3), [1.036, 0.930], atol=5e-4)


def test_the_rhythm_gives_the_periods_of_table_10_but_not_its_sizes():
    ds = sweep.run("year-class-rhythm").sel(year_class_rhythm=0.6)
    table = ds.sel(group=TABLE_10)
    assert_allclose(table.fluctuation_period, [6.5, 6.2, 6.5, 6.5, 6.5, 6.2], atol=0.051)
    assert_allclose(table.fluctuation_size, [4.7, 7.6, 4.7, 3.8, 4.2, 14.8], atol=0.051)
    assert_allclose(table.annual_change, [2.2, 3.6, 1.8, 1.6, 1.3, 7.0], atol=0.051)
    assert_allclose(range_of_total_fish(ds), [0.95, 1.04], atol=5e-3)
