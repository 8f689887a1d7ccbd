"""A built-in model's revision is raised when its values change, and only then."""

import pytest
from revisions import changed, record, recorded, values_now

from sweep.models import find_model, model_names

models = pytest.mark.parametrize("name", model_names())


@models
def test_values_are_those_of_the_revision(name):
    old, new = recorded(name, find_model(name).revision), values_now(name)
    assert changed(old, new) == [], "raise the model's revision, and run tests/support/revisions.py"
    assert old.keys() == new.keys(), "run tests/support/revisions.py"


@models
def test_each_revision_changed_some_value(name):
    for revision in range(1, find_model(name).revision):
        assert changed(recorded(name, revision), recorded(name, revision + 1))


def test_a_recorded_value_is_never_overwritten(tmp_path):
    record("larvae", 1, tmp_path)
    path = tmp_path / "larvae-1.json"
    path.write_text(edited := path.read_text().replace("[1.0,", "[1.000001,", 1))
    with pytest.raises(SystemExit, match="revision 1 has other values of all"):
        record("larvae", 1, tmp_path)
    assert path.read_text() == edited
