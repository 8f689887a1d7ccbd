import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.analysis.select import as_dataset, statuses, where_mask

GRID = {"constant_catch": [0, 4000], "F": [0.0, 0.01, 0.02]}
SCENARIO = {"model": "biomass", "parameters": {"mode": "mixed"}, "grid": GRID}


@pytest.fixture(scope="module")
def result():
    found = sweep.run(SCENARIO)
    assert found.status.values.tolist() == [[0, 0, 0], [1, 1, 1]]
    return found


def test_a_status_survives_selecting_and_saving(result, tmp_path):
    opened = [sweep.run(SCENARIO, f"{tmp_path}/{out}") for out in ("r.nc", "tiles/")]
    opened += [xr.open_dataset(tmp_path / "r.nc"), sweep.lazy(SCENARIO), result]
    for number, whole in enumerate(opened):
        assert statuses(whole.isel(F=1, drop=True)).values.tolist() == [0, 1]
        whole.isel(F=1).to_netcdf(tmp_path / f"{number}.nc")
        assert statuses(as_dataset(tmp_path / f"{number}.nc")).values.tolist() == [0, 1]


@pytest.mark.parametrize("keep", [True, False, "default"])
def test_a_difference_of_statuses_is_no_status(result, tmp_path, keep):
    with xr.set_options(keep_attrs=keep):
        derived = [
            result.isel(F=0) - result.isel(F=1),  # Two collapses would read as "ok".
            (result - result.isel(constant_catch=1)).isel(constant_catch=[1, 0]),  # It ends in -1.
            result.mean("F"),
        ]
        assert statuses(result - result) is None
    for number, each in enumerate(derived):
        each.to_netcdf(path := tmp_path / f"{number}.nc")
        assert statuses(each) is None and statuses(xr.load_dataset(path)) is None
        for source in each, path:
            xr.testing.assert_equal(as_dataset(source), each.drop_vars("status"))
        assert "status" in each


def test_an_array_becomes_a_dataset(result, tmp_path):
    ratio = result.total_catch / result.final_biomass
    ratio.to_netcdf(tmp_path / "ratio.nc")
    for source in ratio, tmp_path / "ratio.nc":
        np.testing.assert_array_equal(as_dataset(source)["value"], ratio)
    assert list(as_dataset(result.final_biomass)) == ["final_biomass"]
    with pytest.raises(sweep.InputError, match="not a list"):
        as_dataset([1])


def test_a_condition_speaks_of_variables_and_parameters(result):
    mask = where_mask(result, "F > 0 and final_biomass > 1")
    xr.testing.assert_equal(mask, (result.final_biomass > 1) & (result.F > 0))
    assert where_mask(result, "F == 0.01").values.tolist() == [False, True, False]
    with pytest.raises(sweep.InputError, match="has labels"):
        where_mask(result.expand_dims(site=["a"]), "site == 1")
