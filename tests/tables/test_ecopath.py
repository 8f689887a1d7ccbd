"""One invented web, as Rpath and Ecopath write it."""

import io

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.models.ecosystem.foodweb import build_web
from sweep.tables.foodweb import read_diet, read_groups

OURS = "group,type,biomass,pb,qb,catch\nSeals,0,0.05,0.1,20,0\nCod,0,2,0.6,3,0.4\n"
OURS += "Herring,0,8,1.0,5,1\nPlankton,1,50,6,0,0\n"
DIET = (
    "prey,Seals,Cod,Herring\nCod,0.3,0.03,0\nHerring,0.6,0.3,0\nPlankton,0,0.67,1\nImport,0.1,0,0"
)
GROUPS = pd.read_csv(io.StringIO(OURS))
SHARES = pd.read_csv(io.StringIO(DIET))


def web(groups=GROUPS, diet=SHARES):
    return build_web(read_groups(groups), read_diet(diet))


def fleets(names, **columns):
    rows = pd.DataFrame({"group": names, "type": 3})
    return pd.concat([GROUPS.drop(columns="catch").assign(**columns), rows], ignore_index=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "groups",
    [
        GROUPS.rename(columns={"catch": "Removals"}),
        GROUPS.rename(columns={"catch": "Removals"}).iloc[:, ::-1],
        fleets(["Fishery/Subsistence"], F_Fishery=[0, 0.35, 1, 0], D_Fishery=[0, 0.05, 0, 0]),
        fleets(
            ["Trawl", "Purse seine"],
            **{
                "Trawl": [0, 0.3, 0.2, 0],
                "Purse.seine": [0, 0, 0.7, 0],
                "Removals": [0, 0.4, 1, 0],
            },
            **{"Trawl.disc": [0, 0.1, 0, 0], "Purse.seine.disc": [None, None, 0.1, None]},
        ),
    ],
)
def test_rpaths_fleets_and_removals_are_the_catch(groups):
    np.testing.assert_allclose(web(groups).fishing * 12, [0, 0.2, 0.125, 0])
    np.testing.assert_allclose(web(groups).mortality, web().mortality)


@pytest.mark.parametrize("name", ["Fishing mortality", "Harvested", "F", "Net migration"])
def test_a_column_that_looks_as_if_it_matters_is_pointed_out(name):
    renamed = GROUPS.rename(columns={"catch": name})
    with pytest.warns(UserWarning, match=f'"{name}" is ignored'):
        read_groups(renamed)
    assert list(read_groups(renamed, columns={"catch": name})["catch"]) == [0, 0.4, 1, 0]


def test_the_flow_to_a_pool_called_discards_is_no_catch():
    groups = fleets(["Trawl"], Discards=0.5, Trawl=[0, 0.4, 1, 0])
    groups.loc[len(groups)] = {"group": "Discards", "type": 2, "biomass": 1.0}
    np.testing.assert_allclose(web(groups).fishing * 12, [0, 0.2, 0.125, 0, 0])


def test_two_columns_of_biomass_need_a_choice():
    both = GROUPS.assign(Biomass=1.0)
    assert list(read_groups(both)["biomass"]) == list(GROUPS["biomass"])
    with pytest.raises(sweep.InputError, match="mean the same"):
        read_groups(both.rename(columns={"biomass": "Biomass (t)"}))


def test_a_fleet_without_catches_is_pointed_out():
    with pytest.warns(UserWarning, match='"Trawl" has no column'):
        read_groups(fleets(["Trawl"]))


def test_ecopaths_export_with_its_numbers_and_stanzas(tmp_path):
    (tmp_path / "g.csv").write_text(
        ",Group name,Hab area (proportion),Biomass in habitat area (t/km^2),"
        "Production / biomass (/year),Consumption / biomass (/year)\n1,Seals,1,0.05,0.1,20\n"
        ",Gadids,,,,\n2,Cod,0.5,4,0.6,3\n3,Herring,1,8,1.0,5\n4,Plankton,1,50,6,\n5,Detritus,1,9,,\n"
    )
    (tmp_path / "d.csv").write_text(
        ",Prey \\ predator,1,2,3\n1,Seals,,,\n2,Cod,0.3,0.03,\n3,Herring,0.6,0.3,\n"
        "4,Plankton,,0.67,1\n5,Detritus,,,\n,Import,0.1,,\n,Sum,1,1,1\n,(1 - Sum),0,0,0\n"
    )
    theirs = web(tmp_path / "g.csv", tmp_path / "d.csv")
    assert list(theirs.names) == [*GROUPS["group"], "Detritus"]
    np.testing.assert_array_equal(theirs.biomass[:4], GROUPS["biomass"])
    np.testing.assert_array_equal(theirs.diet[:4, :4], web().diet)


def test_a_blank_biomass_and_ration_are_worked_out_as_ecopath_does():
    efficiency = (0.6 * 0.05 * 20 + 0.3 * 2 * 3 + 1) / (8 * 1.0)
    blank = GROUPS.assign(EE=[None, None, efficiency, None], ProdCons=[None, 0.2, None, None])
    blank.loc[2, "biomass"] = blank.loc[1, "qb"] = np.nan
    np.testing.assert_allclose(web(blank).biomass, GROUPS["biomass"])
    np.testing.assert_allclose(web(blank).mortality, web().mortality)
    with pytest.raises(sweep.InputError, match=r'"Herring".*biomass above 0'):
        web(blank.drop(columns="EE"))
    with pytest.raises(sweep.InputError, match='no biomass above 0 gives "Herring"'):
        web(blank.assign(EE=1e-320))


def run(groups, diet=SHARES):
    parameters = {"groups": groups, "diet": diet, "target": "Cod", "years": 5}
    scenario = {"model": "ecosystem", "parameters": parameters, "grid": {"fishing_scale": [1, 2]}}
    return sweep.run(scenario | {"output": {"variables": ["final_biomass"]}})["final_biomass"]


def test_no_group_depends_on_a_blank_biomass_of_detritus():
    diet = SHARES.replace("Plankton", "Detritus")
    groups = pd.concat(
        [GROUPS, pd.DataFrame([{"group": "Detritus", "type": 2}])], ignore_index=True
    )
    with pytest.warns(UserWarning, match='"Detritus" is blank'):
        blank = run(groups, diet)
    np.testing.assert_allclose(blank[:, :4], run(groups.fillna({"biomass": 1e4}), diet)[:, :4])


def test_a_group_that_is_fished_down_is_balanced_by_its_accumulation():
    heavy = GROUPS.assign(catch=[0, 1.0, 1, 0])
    with pytest.raises(sweep.InputError, match="not balanced"):
        run(heavy)
    declining = heavy.assign(BioAcc=[0, -0.4, 0, 0])
    with pytest.warns(UserWarning, match='accumulation of "Cod"'):
        assert web(declining).mortality[1] * 12 == pytest.approx((1.2 - 0.48 - 1.0 + 0.4) / 2)
        np.testing.assert_allclose(run(declining)[0], GROUPS["biomass"])


def test_the_gulf_of_alaska(reference):
    files = [reference / "real" / f"Ecosense_GOA_{name}.csv" for name in ("base", "diet")]
    raw = pd.read_csv(files[0])[:-1]
    with pytest.warns(UserWarning, match="is blank|accumulation"):
        read = web(*files)
        result = sweep.run(
            {"model": "ecosystem", "parameters": {"groups": files[0], "diet": files[1]}}
        )
    np.testing.assert_allclose(
        read.fishing * read.biomass * 12, raw["F_Fishery"] + raw["D_Fishery"]
    )
    np.testing.assert_allclose(result["final_biomass"][:-2], raw["Biomass"][:-2], rtol=1e-6)
