"""Choices take "-" and "_" alike, and a Python caller is told keywords."""

import inspect
import pickle
import re
from pathlib import Path
from typing import Literal

import click
import pytest

import sweep
from sweep.cli import _sweep
from sweep.errors import located, with_keywords
from sweep.modelling.declare import Choice
from sweep.models import find_model, model_names
from sweep.scenario.bundled import bundled
from sweep.scenario.load import locate


def other(word):
    return word.translate(str.maketrans("-_", "_-"))


def test_every_model_label_and_bundled_scenario_takes_both():
    for name in model_names():
        assert find_model(other(name)) is find_model(name)
        for each in find_model(name).parameters:
            labels = list(getattr(each, "labels", ()))
            assert [each.check(other(label)) for label in labels] == labels
    assert all(locate(other(name)) == path for name, path in bundled().items())


def test_what_is_stored_has_one_spelling():
    def stored(typed):
        scenario = {
            "model": "biomass",
            "grid": {"coefficients": [typed("pollock-1"), typed("yellowfin-1")]},
            "solve": {"parameter": typed("growth_response"), "between": [0, 1]}
            | {"variable": typed("final_biomass"), "find": "max"},
            "output": {"variables": [typed("total_catch")]},
        }
        return sweep.lazy(scenario).sweep_scenario

    assert stored(other) == stored(str)


def test_a_table_of_fits_is_stored_with_one_spelling():
    def stored(curve):
        fits = {"curve": [curve], "sr_a": [2.0], "sr_b": [500.0]}
        simple = {"M": 0.2, "recruit_age": 1, "maturity_age": 2, "last_age": 5}
        parameters = simple | {"recruitment_replicates": fits}
        return sweep.lazy({"model": "projection", "parameters": parameters}).sweep_scenario

    assert stored("hockey-stick") == stored("hockey_stick")


def test_two_spellings_of_one_label_are_a_repeat():
    with pytest.raises(sweep.InputError, match='"pollock-1" is there twice'):
        sweep.lazy({"model": "biomass", "grid": {"coefficients": ["pollock-1", "pollock_1"]}})


def test_labels_that_differ_only_so_stay_apart():
    choice = Choice("site", "", ("a-b-c", "a_b_c"))
    assert [choice.check(label) for label in choice.labels] == ["a-b-c", "a_b_c"]
    with pytest.raises(sweep.InputError, match="no label"):
        choice.check("a-b_c")
    assert sweep.new("match-mismatch") != sweep.new("match_mismatch")


def test_a_function_is_given_its_own_spelling_but_free_text_as_typed():
    @sweep.model(backend="python")
    def seen(curve: Literal["hockey_stick", "ricker"], note: str = "a_b"):
        return float((curve, note) == ("hockey_stick", "a-b"))

    parameters = {"curve": "hockey-stick", "note": "a-b"}
    assert sweep.run({"model": seen, "parameters": parameters}).seen == 1


def test_commands_flags_and_their_values_take_both(cli):
    sweep.example("stock")
    sweep.run("rejuvenation", "r.nc")
    for line in [
        "fit catch-curve stock/cn.dat --method chapman-robson --plus-group --years 2000:2001",
        "fit recruitment stock/assessment.csv --curve beverton_holt --curve hockey_stick",
        "age-table stock/assessment.csv --mean-F-ages 2:4",
        "show r.nc --variable final_biomass --select coefficients=pollock-1",
        "describe reference_points",
        "new reference_points",
        "new harvest-rule",
    ]:
        respelt = re.sub(r"(?<=\w)[-_]", lambda found: other(found[0]), line)
        first, second = cli(*line.split()), cli(*respelt.split())
        assert first.code == second.code == 0 and first.out == second.out
    assert cli("plot", "r.nc", "--variable", "final-biomass").code == 0


def test_a_file_comes_before_a_respelt_name(cli):
    Path("harvest_rule").write_text('model = "biomass"')
    assert sweep.run("harvest_rule", "catch-curve/").sweep_model == "biomass"
    assert "Model biomass" in sweep.describe("catch-curve")


def test_python_is_told_the_keyword_and_the_command_only_the_flag(cli):
    result = sweep.run({"model": "biomass"}, "r.nc")
    sweep.export(result, "r.csv")
    with pytest.raises(sweep.InputError, match=r"overwrite=True\.$") as raised, located("here"):
        sweep.export(result, "r.csv")
    assert str(pickle.loads(pickle.dumps(raised.value))).count("In Python") == 1
    told = cli("export", "r.nc", "-o", "r.csv").err
    assert "--overwrite" in told and "Python" not in told


@pytest.mark.parametrize(
    "text", ['no label "a --b".', "use `sweep run --extend`.", "give M (--M).", "no --a.csv here"]
)
def test_other_dashes_are_no_flags(text):
    assert with_keywords(text) == text


def test_each_flag_that_the_library_names_has_that_keyword():
    def flags(command):
        yield from ((flag, each.is_flag) for each in command.params for flag in each.opts
                    if isinstance(each, click.Option))  # fmt: skip
        for name in command.list_commands(None) if isinstance(command, click.Group) else ():
            yield from flags(command.get_command(None, name))

    functions = [f for name in sweep.__all__ if inspect.isfunction(f := getattr(sweep, name))]
    keywords = {name for f in functions for name in inspect.signature(f).parameters}
    files = [f for f in Path(sweep.__file__).parent.rglob("*.py") if f.parent.name != "cli"]
    source = " ".join(file.read_text(encoding="utf-8") for file in files)
    named = {pair for pair in flags(_sweep) if re.search(rf'[ "]{pair[0]}[ ."]', source)}
    assert ("--overwrite", True) in named
    for flag, is_switch in named - {("-o", False)}:
        keyword, value = with_keywords(f"Use {flag}.").split()[-1].split("=")
        assert keyword in keywords and (value == "True.") == is_switch, flag
