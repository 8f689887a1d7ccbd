"""The page in real Chromium: its controls are worked, and what it draws is held to the result."""

import math
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from browser import Page, chromium
from helpers import open_unfinished, sampled, stopped
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from selenium.webdriver import Keys

import sweep
from sweep.figures.page import content
from sweep.figures.page.thinning import kept_sizes

GRID = {
    "compensation": ["both", "growth"],
    "stress_response": [0.9, 0.3, 0.6],
    "F": {"from": 0.0, "to": 0.018, "count": 13},
    "growth_response": {"from": 0.0, "to": 1.0, "count": 11},
}


def biomass(grid, variables=("final_biomass", "collapse_month"), **output):
    scenario = {"model": "biomass", "parameters": {"mode": "mixed"}, "grid": grid}
    return scenario | {"output": {"variables": list(variables), **output}}


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page_of(browser, tmp_path):
    pages = []

    def opened(result, **options):
        path = tmp_path / f"{len(pages)}.html"
        assert sweep.plot(result, path, **options) is None
        pages.append(Page(browser, path))
        return pages[-1]

    yield opened
    assert not pages or not pages[0].complaints()


def segments(page):
    """The middle of each piece of the edge of collapse."""
    ends = np.array([page.drawn("edge", key)[0].reshape(-1, 3)[:, :2] for key in "xy"])
    return sorted(map(tuple, ends.mean(axis=2).T.round(9)))


def borders(lost, known=True):
    """The same from a result: between neighbours of which one is lost."""
    lost, found = lost.where(known), []
    for dim in "F", "growth_response":
        steps = abs(lost.diff(dim)).assign_coords({dim: lost[dim].rolling({dim: 2}).mean()[1:]})
        rows = steps.to_dataframe("step").reset_index().query("step == 1")
        found += map(tuple, rows[["F", "growth_response"]].to_numpy().round(9))
    return sorted(found)


def test_a_map_follows_its_controls(page_of):
    result = sweep.run(biomass(GRID))
    page = page_of(result)

    def part(compensation, stress):
        at = result.sel(compensation=compensation, stress_response=stress)
        return at.transpose("growth_response", "F")

    assert_array_equal(page.drawn(key="z"), [part("both", 0.6).final_biomass])
    page.slide("stress_response", Keys.LEFT)
    at = part("both", 0.3)
    assert_array_equal(page.drawn(key="z"), [at.final_biomass])
    assert page.texts("output") == ["0.3"]
    assert segments(page) == borders(at.status == 1) != []
    cell = at.isel(F=9, growth_response=7)
    assert [line.strip() for line in page.hover(cell.F, cell.growth_response)] == [
        f"final_biomass: {cell.final_biomass:.7g} kg\xa0km⁻²",
        "F = 0.0135 month⁻¹",
        "growth_response = 0.7",
    ]
    assert page.texts(".xtitle") == ["fishing mortality, F (month⁻¹)"]

    page.pick("compensation", 1)
    page.choose(variable="collapse_month")
    at = part("growth", 0.3)
    assert_array_equal(page.drawn(key="z"), [at.collapse_month])
    assert_array_equal(page.drawn("missing", "z")[0] == 1, at.collapse_month.isnull())
    assert page.hover(0.015, 1)[::3] == ["collapse_month: no value", "the stock does not collapse"]
    assert f"{int(at.collapse_month.isnull().sum())} of 143 values are missing" in page.text(
        "notes"
    )

    page.choose(x="growth_response")  # The axes change places.
    assert_array_equal(page.drawn(key="z"), [at.collapse_month.T])
    page.choose(variable="final_biomass", y="stress_response", kind="lines")
    page.slide("F", Keys.END)
    lines = result.final_biomass.sel(compensation="growth", F=0.018).sortby("stress_response")
    assert_array_equal(page.drawn(), lines)
    assert_array_equal(page.drawn(key="x")[0], result.growth_response)
    page.element("hold").click()
    top = page.run('return document.getElementById("plot")._fullLayout.yaxis.range[1]')
    assert top == pytest.approx(1.04 * float(result.final_biomass.max()))
    assert 'model"biomass"' in page.text(
        "about"
    ) and "grid.stress_response[0.9, 0.3, 0.6]" in page.text("about")


def test_samples_are_a_band_or_dots_or_one_at_a_time(page_of):
    draws = {"constant_catch": {"normal": [40, 30]}, "compensation": {"choice": ["none", "both"]}}
    result = sweep.run(sampled(biomass({"F": GRID["F"]}, ["final_biomass"]), **draws))
    values, impossible = result.final_biomass, int((result.status == 6).sum())
    page = page_of(result)
    low, median, high = values.quantile([0.05, 0.5, 0.95], "sample")
    assert_allclose(page.drawn(), [median], 1e-14)
    assert_allclose(page.drawn("band")[0][:-1], [*low, *high[::-1]], 1e-14)
    assert impossible and f"{impossible} of 832 values are missing: impossible" in page.text(
        "notes"
    )
    page.element("all-sample").click()
    page.slide("sample", Keys.RIGHT * 2)
    assert_array_equal(page.drawn(), [values.isel(sample=2)])
    assert f"compensation = {values.compensation.values[2]}" in page.text("dimensions")
    page.choose(x="constant_catch", y="compensation")
    for label, x, y in zip(["both", "none"], page.drawn(key="x"), page.drawn(), strict=True):
        those = values.isel(F=6, sample=values.compensation == label)
        assert_array_equal([x, y], [those.constant_catch, those])
    page.choose(kind="map")
    colours = page.run('return document.getElementById("plot")._fullData[0].marker.color')
    assert_array_equal(colours, values.isel(F=6).dropna("sample"))


def test_statistics_have_their_band_and_their_edge(page_of):
    grid = {name: GRID[name] for name in ("F", "growth_response")}
    output = {"reduce_over": ["sample"], "statistics": ["mean", "q10", "q90"]}
    result = sweep.run(sampled(biomass(grid, ["collapsed", "final_biomass"], **output), size=15))
    page = page_of(result)
    assert segments(page) == borders(result.collapsed_mean > 0.5) != []
    assert "risk of collapse" in page.texts(".colorbar text")
    page.choose(variable="final_biomass_mean", y="")
    at = result.isel(growth_response=5)
    assert_array_equal(
        page.drawn("band")[0][:-1], [*at.final_biomass_q10, *at.final_biomass_q90[::-1]]
    )


def test_a_large_result_is_thinned_and_says_so(page_of, monkeypatch):
    monkeypatch.setattr(content, "MOST_VALUES", 5000)
    grid = {name: GRID[name] | {"count": 100_001} for name in ("F", "growth_response")}
    lazy = sweep.lazy(biomass(grid, ["final_biomass", "biomass"]))
    page = page_of(lazy)
    assert "13 evenly picked of the 97 values of month" in page.text("thinned")
    page.choose(variable="final_biomass")
    assert "of the 100,001 values of F" in page.text("thinned") and "5,000" in page.text("thinned")
    (x,), (y,), (z,) = (page.drawn(key=key) for key in "xyz")
    assert 2400 < z.size <= 2600 and (x[0], x[-1], y[0], y[-1]) == (0, 0.018, 0, 1)
    assert_array_equal(z.T, lazy.final_biomass.sel(F=x, growth_response=y))


@pytest.mark.parametrize("out", ["run.nc", "tiles/"])
def test_an_unfinished_run_shows_what_is_missing(page_of, tmp_path, out):
    grid = {name: GRID[name] for name in ("growth_response", "F")}
    stopped(
        biomass(grid | {"growth_response": np.linspace(0, 0.3, 12)}), path := f"{tmp_path}/{out}"
    )
    with pytest.warns(UserWarning, match="unfinished"):
        page = page_of(path)
    part = open_unfinished(path).compute()
    assert_array_equal(page.drawn(key="z"), [part.final_biomass])
    assert segments(page) == borders(part.status == 1, part.status != -1)
    assert page.hover(0.009, 0.3)[-1] == "status: unfinished" and "unfinished" in page.text(
        "caption"
    )


def test_a_solved_result_marks_its_edges_and_gives_its_reasons(page_of):
    def hill(x=0.0, top=0.0):
        if top > 1.6:
            raise ValueError
        return {"height": -((x - top) ** 2)}

    solve = {"parameter": "x", "between": [0, 1], "variable": "height", "find": "max"}
    scenario = {"model": hill, "grid": {"top": [-0.5, 0.25, 0.75, 1.5, 2]}, "solve": solve}
    result = sweep.run(scenario | {"model": sweep.model(backend="python")(hill)}, workers=1)
    page = page_of(result)
    assert_allclose(page.drawn(), [[0, 0.25, 0.75, 1, np.nan]], atol=1e-6)
    marks = page.run('return document.getElementById("plot")._fullData[0].marker.symbol')
    assert [mark == "circle-open" for mark in marks] == [True, False, False, True, False]
    assert page.hover(2, 0, "yaxis2") == ["x: no value", "top = 2", "status: exception"]


def test_a_derived_array_has_a_page(page_of):
    result = sweep.run(biomass(GRID)).sel(stress_response=0.6)
    change = result.final_biomass.sel(compensation="both") - result.final_biomass.mean()
    page = page_of(change)
    assert_array_equal(page.drawn(key="z"), [change.T])
    assert not page.drawn("edge") and not page.element("scenario").is_displayed()
    page = page_of(xr.Dataset({"a": 0.1, "b": np.nan, "c": ("t", [1, np.inf, 3])}), variable="c")
    assert_array_equal(page.drawn(), [[1, np.nan, 3]])
    assert "Infinity" in page.hover(1, 0, "yaxis2")[0]
    assert page_of(result.isel(F=0, growth_response=9, compensation=0)).texts("#numbers td")[
        ::3
    ] == [
        f"{result.final_biomass.values[0, 0, 9]:.7g}",
        "no value",
    ]


def test_a_log_axis_has_its_numbers_written_out(page_of):
    page = page_of(xr.DataArray(np.arange(4.0), {"food": [0.1, 0.4, 1.6, 6.4]}))
    assert page.texts(".xtick text") == ["0.1", "0.2", "0.5", "1", "2", "5"]
    assert page.hover(1.6, 2) == ["value: 2", "food = 1.6"]


def test_users_text_stays_text(page_of):
    labels = [
        "</script><script>window.ran = 1</script>",
        "<!--<script>",
        "<img src=x onerror=window.ran=1>",
        '<a href="x">a</a><br>&amp;',
        "%{x} $x^2$ ${y}",
        "__proto__",
        "007",
        "北海道 'a' \\n",
    ]
    words, name = labels[3] + labels[4], "<b>%{y}</b>"
    attrs = {"long_name": words, "units": "<i>%{z}</i>"}
    data = {name: (("constructor", "<u>"), np.arange(16.0).reshape(8, 2), attrs)}
    page = page_of(
        xr.Dataset(data, {"constructor": labels}, {"title": labels[0], "source": labels[2]})
    )
    assert page.browser.title == page.texts("h1")[0] == labels[0] and labels[2] in page.text(
        "about"
    )
    assert page.texts("#at-constructor option") == labels and page.texts("#variable option") == [
        name
    ]
    page.choose(y="constructor")
    assert page.texts(".legendtext") == labels and page.texts(".xtitle") == ["<u>"]
    assert page.hover(1, 7) == [f"{name}: 7 <i>%{{z}}</i>", "<u> = 1", f"constructor = {labels[3]}"]
    page.choose(kind="map")
    ticks = page.texts(".ytick text")
    assert [t.replace(" ", "") for t in ticks] == [label.replace(" ", "") for label in labels]
    assert page.hover(0, 4)[::2] == [f"{name}: 8 <i>%{{z}}</i>", f"constructor = {labels[4]}"]
    assert page.run("return window.ran") is None and not page.texts("img, main a[href], b, u")


def test_the_commands_write_a_page(cli):
    assert cli("run", "match-mismatch", "-o", "r.nc", "--plot", "page.html").code == 0
    first = Path("page.html").read_bytes()
    assert cli("plot", "r.nc", "-o", "page.html").out == "Page: page.html\n"
    assert b"plotly.js v" in first and Path("page.html").read_bytes() == first
    assert "has no variable" in cli("plot", "r.nc", "-o", "page.html", "--variable", "x").err
    assert ".html" in cli("plot", "r.nc", "-o", "page.htm").err
    assert Path("page.html").read_bytes() == first
    sweep.example("data")
    assert "cannot write" in cli("fit", "catch-curve", "data/survey.csv", "--plot", "fit.html").err
    with pytest.raises(sweep.InputError, match="a page is for a result"):
        sweep.plot(sweep.fit_catch_curve("data/survey.csv"), "fit.html")


@given(
    st.lists(
        st.tuples(st.integers(1, 5), st.lists(st.integers(1, 300), max_size=5)),
        min_size=1,
        max_size=4,
    ),
    st.integers(20, 10**6),
)
def test_thinning_keeps_within_its_room_and_only_thins_what_it_must(tables, room):
    kept = kept_sizes(tables, room)
    pairs = list(zip(tables, kept, strict=True))
    assert sum(count * math.prod(sizes) for (count, _), sizes in pairs) <= room
    assert all(
        1 <= k <= size for (_, whole), ks in pairs for k, size in zip(ks, whole, strict=True)
    )
    if sum(count * math.prod(sizes) for count, sizes in tables) <= room:
        assert kept == [sizes for _, sizes in tables]
