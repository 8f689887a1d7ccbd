import itertools
import json
import pickle
import warnings
from typing import Literal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import grid_scenario, sampled, stopped
from hypothesis import given
from hypothesis import strategies as st

import sweep

UNIT = {"uniform": [0, 1]}


def table(rows, seed=0, names="abcdef"):
    return pd.DataFrame(np.random.default_rng(seed).random((rows, len(names))), columns=list(names))


def as_sample(frame, met):
    coords = {name: ("sample", np.asarray(frame[name])) for name in frame}
    return xr.Dataset({"y": ("sample", np.asarray(met, float))}, coords)


def flipped(met, share, seed=0):
    return met ^ (np.random.default_rng([seed, 1]).random(met.shape) < share)


def inside(dataset, box):
    mask = xr.ones_like(dataset["status" if "status" in dataset else "y"], bool)
    for name, extent in box.items():
        values = dataset[name]
        numbers = values.dtype.kind in "fi"
        mask = mask & (
            (extent[0] <= values) & (values <= extent[1]) if numbers else values.isin(extent)
        )
    return mask


def assert_counts_hold(found, dataset, met, known=True):
    """Every box has the coverage and density that a plain count gives, and none beats another."""
    for each in found, *found["trade_off"]:
        mask = inside(dataset, each["box"]) & known
        assert each["coverage"] == int((mask & met).sum()) / int(met.sum())
        assert each["density"] == int((mask & met).sum()) / int(mask.sum())
    coverages, densities = ([b[k] for b in found["trade_off"]] for k in ("coverage", "density"))
    assert (np.diff(coverages) < 0).all() and (np.diff(densities) > 0).all()
    assert found["box"] in [each["box"] for each in found["trade_off"]]


@pytest.mark.parametrize("rows", [400, 50_000])
def test_a_planted_box_is_found_exactly(rows):
    x = table(rows)
    met = (x.a > 0.6) & x.c.between(0.2, 0.7)
    found = sweep.discover(as_sample(x, met), "y == 1")
    assert (found["coverage"], found["density"]) == (1, 1)
    assert found["box"] == {"a": [x.a[met].min(), x.a.max()], "c": [x.c[met].min(), x.c[met].max()]}
    assert found["left_out"] == list("bdef")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("noise", [0.05, 0.25])
def test_a_planted_box_is_found_through_noise(seed, noise):
    x = table(10_000, seed)
    x["kind"] = np.array(["w", "x", "y", "z"])[(x.pop("f") * 4).astype(int)]
    x["age"] = (x.pop("e") * 6).astype(int)
    planted = x.a.between(0.2, 0.8) & (x.age >= 2) & x.kind.isin(["w", "y"])
    dataset = as_sample(x, flipped(planted, noise, seed))
    found = sweep.discover(dataset, "y > 0.5")
    assert found["box"] == {
        "a": pytest.approx([0.2, 0.8], abs=0.02),
        "age": [2, 5],
        "kind": ["w", "y"],
    }
    assert all(each["box"].keys() <= found["box"].keys() for each in found["trade_off"])
    assert_counts_hold(found, dataset, dataset.y == 1)


def test_a_rare_condition_and_a_common_one_are_found():
    x = table(50_000)
    rare = sweep.discover(as_sample(x, (x.a < 0.03) & (x.b > 0.96)), "y == 1")
    assert (rare["coverage"], rare["density"], set(rare["box"])) == (1, 1, {"a", "b"})
    common = sweep.discover(as_sample(x, (x.a < 0.5) | (table(50_000, 1).a < 0.7)), "y == 1")
    assert common["box"] == {"a": pytest.approx([0, 0.5], abs=0.002)}


def test_noise_seldom_has_a_box_even_if_each_draw_meets_a_whole_grid():
    boxes = []
    for seed in range(30):
        dataset = as_sample(table(300, seed), flipped(np.zeros(300, bool), 0.3, seed))
        boxes.append(sweep.discover(dataset.expand_dims(F=np.arange(40.0)), "y == 1"))
    assert sum(bool(each["box"]) for each in boxes) <= 1
    empty = next(each for each in boxes if not each["box"])
    assert "No box" in str(empty) and empty["coverage"] == 1 and len(sweep.plot(empty).axes) == 1


@given(st.data())
def test_any_box_on_any_grid_is_found_exactly(data):
    coords, box = {}, {}
    for name in "abcd"[: data.draw(st.integers(1, 4))]:
        size, kind = data.draw(st.integers(2, 6)), data.draw(st.sampled_from([int, float, str]))
        coords[name] = [kind(k) for k in data.draw(st.permutations(range(size)))]
        some = sorted(data.draw(st.sets(st.sampled_from(coords[name]), min_size=1)))
        extent = some if kind is str else [some[0], some[-1]]
        if len(some) < size if kind is str else extent != [0, size - 1]:
            box[name] = extent
    grid = xr.Dataset({"y": (list(coords), np.zeros([*map(len, coords.values())]))}, coords)
    grid["y"] = inside(grid, box) * 1.0
    if not box:
        with pytest.raises(sweep.InputError, match="holds at all of"):
            sweep.discover(grid, "y == 1")
    else:
        found = sweep.discover(grid, "y == 1")
        assert (found["box"], found["coverage"], found["density"]) == (box, 1, 1)


@pytest.mark.parametrize("slope", [0.4, 1, 2.5])
def test_under_a_slanting_edge_the_box_is_the_best_of_all_boxes(slope):
    grid = xr.Dataset(coords={"a": np.arange(15.0), "b": np.arange(12.0), "c": [1, 2, 3]})
    grid["y"] = (grid.a + slope * grid.b + 0 * grid.c > 9 + 5 * slope) * 1.0
    found = sweep.discover(grid, "y == 1")

    def matthews(box):
        return np.corrcoef(inside(grid, box).values.ravel(), grid.y.values.ravel())[0, 1]

    corners = list(itertools.product(range(15), range(12)))[1:]
    best = max(matthews({"a": [a, 14], "b": [b, 11]}) for a, b in corners)
    assert matthews(found["box"]) == pytest.approx(best, abs=0.005) and "c" in found["left_out"]
    assert [found["trade_off"][0]["coverage"], found["trade_off"][-1]["density"]] == [1, 1]
    assert_counts_hold(found, grid, grid.y == 1)


def test_of_two_regions_one_is_found_though_no_first_slice_gains():
    grid = xr.Dataset(coords={"a": np.arange(10), "b": np.arange(10)})
    found = sweep.discover(((grid.a < 5) ^ (grid.b < 5)).rename("y"), "y == 1")
    assert (found["coverage"], found["density"]) == (0.5, 1)


def test_a_grid_that_is_read_in_many_pieces_keeps_its_places():
    grid = xr.Dataset(coords={"a": np.arange(3), "b": np.arange(700), "c": np.arange(1600)})
    met = (grid.a == 1) & (grid.b > 600) & (grid.c < 900)
    box = sweep.discover(met.rename("y"), "y == 1")["box"]
    assert box == {"a": [1, 1], "b": [601, 699], "c": [0, 899]}


@pytest.mark.parametrize("seed", range(3))
def test_the_peeling_is_ema_workbenchs_step_for_step(seed):
    with warnings.catch_warnings(action="ignore"):
        prim = pytest.importorskip("ema_workbench.analysis.prim")
        x, noise = table(2000, seed), np.random.default_rng(seed + 9).normal(0, 0.1, 2000)
        met = ((x.a + x.b / 2 + noise > 1) & (x.c < 0.7)).to_numpy()
        theirs = prim.Prim(x, met, threshold=0.5).find_box().peeling_trajectory
    found = sweep.discover(as_sample(x, met), "y == 1")
    peeled = theirs[: theirs.n.argmin() + 1]  # Then it pastes.
    ours = [(each.met, each.known) for each in found._report.path]
    assert len(peeled) > 40 and ours[: len(peeled)] == list(zip(peeled.k, peeled.n, strict=True))
    assert found["coverage"] * found["density"] >= 0.99 * (theirs.coverage * theirs.density).max()
    assert set(found["box"]) == set("abc")


def stock(rate=0.5, F=0.0, age=3, curve: Literal["ricker", "$flat$"] = "ricker", shut=False):
    if rate > 0.9:
        raise ValueError("too fast")
    lost = rate < 0.4 and F > 0.25 and curve == "$flat$" and not shut
    return {"lost": float(lost), "series": np.arange(5.0) * F}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    scenario = sampled(
        {"model": sweep.model(backend="python")(stock), "grid": {"F": [0.5, 0.1, 0.3, 0.2]}},
        size=400,
        rate=UNIT,
        age={"integers": [1, 5]},
        curve={"choice": ["ricker", "$flat$"]},
        shut={"choice": [True, False]},
    )
    path = tmp_path_factory.mktemp("discover") / "r.nc"
    with warnings.catch_warnings(action="ignore"):
        return sweep.run(scenario, path).load(), path


def test_a_sample_on_a_grid_with_gaps_from_the_command(mixed, cli):
    result, path = mixed
    done = cli("discover", path, "--where", "lost == 1", "--json", "--plot", "box.svg")
    found, gaps = json.loads(done.out), int(result.lost.isnull().sum())
    rates = pytest.approx([0, 0.4], abs=0.03)
    assert found["box"] == {"rate": rates, "F": [0.3, 0.5], "curve": ["$flat$"], "shut": [False]}
    assert (found["missing"], found["missing_in_box"], found["points"]) == (gaps, 0, 1600 - gaps)
    assert f"{gaps} of 1,600 points" in done.err and f"{gaps} exception" in done.err
    assert_counts_hold(found, result, result.lost == 1, result.lost.notnull())
    text = cli("discover", path, "--where", "lost == 1", "--select", "F=0.3").out
    assert "Density 100.0%" in text and "would not help: age." in text and "  F " not in text
    failed = sweep.discover(path, "status == 7")
    assert failed["box"] == {"rate": pytest.approx([0.9, 1], abs=0.02)} and not failed["missing"]
    assert pickle.loads(pickle.dumps(failed)) == failed


def test_a_gap_in_the_box_is_counted_and_a_clause_that_fails_closes_a_gap():
    x = table(1000)
    dataset = as_sample(x, np.where(x.b > 0.8, np.nan, x.a > 0.5))
    with pytest.warns(UserWarning, match=f"{((x.b > 0.8) & (x.a > 0.5)).sum()} of them lie in"):
        found = sweep.discover(dataset, "y == 1")
    assert (found["density"], list(found["box"])) == (1, ["a"])
    found = sweep.discover(dataset, "y == 1 and b <= 0.8")
    assert (found["missing"], set(found["box"])) == (0, {"a", "b"})


def test_a_models_own_dimension_is_searched_and_replicates_are_not(mixed):
    result = mixed[0].isel(sample=(mixed[0].rate < 0.9).values)
    (own,) = set(result.series.dims) - {"F", "sample"}
    assert sweep.discover(result, "series > 1.4")["box"] == {"F": [0.5, 0.5], own: [3, 4]}
    assert list(sweep.discover(result.rename({own: "replicate"}), "series > 1.4")["box"]) == ["F"]


def test_a_long_table_of_sets_is_searched_by_its_numbers():
    x = table(200)
    dataset = as_sample(x, x.b < 0.3).rename(sample="fit").assign_coords(fit=x.index.astype(str))
    assert list(sweep.discover(dataset, "y == 1")["box"]) == ["b"]


def test_a_parameter_with_gaps_is_not_passed_over_in_silence():
    x = table(200)
    with pytest.warns(UserWarning, match="a is not searched"):
        found = sweep.discover(as_sample(x.assign(a=x.a.where(x.a < 0.9)), x.b < 0.3), "y == 1")
    assert (list(found["box"]), found["left_out"]) == (["b"], list("cdef"))


def test_unfinished_points_are_not_taken_for_failures(tmp_path):
    stopped(grid_scenario(), tmp_path / "r.nc")
    with pytest.warns(UserWarning) as said:
        found = sweep.discover(tmp_path / "r.nc", "status == 1")
    assert f"{found['missing']:,} unfinished" in str(said[-1].message)
    assert 0 < found["missing"] == 1500 - found["points"]


def test_a_built_in_model_collapses_where_its_box_says():
    result = sweep.run(grid_scenario(12))
    found = sweep.discover(result, "status == 1")
    assert "F" in found["box"] and found["density"] > 3 * found["meeting"] / found["points"]
    assert_counts_hold(found, result, result.status == 1)


def test_the_figure_draws_the_box_and_the_shares_that_were_found(tmp_path):
    grid = xr.Dataset(coords={"a": [4.0, 1, 2, 3], "b": ["x", "$y$", "z"]})
    met = ((grid.a >= 3) & (grid.b == "$y$")).rename("y")
    found = sweep.discover(met, "y == 1", plot=tmp_path / "box.png")
    assert (tmp_path / "box.png").stat().st_size
    _, above, _, *sides = sweep.plot(found).axes
    assert above.collections[0].get_array().tolist() == [[0, 0, 0], [0, 0, 0], [1, 0, 0], [1, 0, 0]]
    assert above.patches[0].get_bbox().bounds == (-0.5, 2.5, 1, 2)
    assert above.get_xticklabels()[0].get_text() == r"\$y\$"
    shares = [axes.patches[-1].get_data().values.tolist() for axes in sides]
    assert shares == [[1, 0, 0], [0, 0, 1, 1]]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--where", "lost > 5"], "holds at none of"),
        (["--where", "lsot == 1"], 'Did you mean "lost"'),
        (["--where", "lost = 1"], "is not a condition"),
        (["--where", "curve == 1"], "has labels"),
        (["--where", "lost == 1", "--select", "F=0.3", "--select", "sample=1"], "no swept or"),
        (["--where", "lost == 1", "--plot", "box.txt"], "png"),
        ([], "--where"),
    ],
)
def test_what_cannot_be_answered_is_refused(mixed, cli, options, words):
    done = cli("discover", mixed[1], *options)
    assert done.code == 2 and words in done.err and not done.out


def test_too_many_points_or_none_are_refused_before_any_is_read():
    huge = xr.DataArray(np.broadcast_to(1.0, (1000, 1000, 1000)), name="y")
    with pytest.raises(sweep.InputError, match="1,000,000,000 points"):
        sweep.discover(huge, "y == 1")
    with pytest.raises(sweep.InputError, match="no points"):
        sweep.discover(huge[:0], "y == 1")
