"""The built-in models. Each is the MODEL in the `model.py` of the folder that has its name."""

from functools import cache
from importlib import import_module
from pathlib import Path

from sweep.errors import choose
from sweep.modelling.declare import Model


@cache
def _modules() -> dict[str, str]:
    here = Path(__file__).parent
    files = [file.relative_to(here).with_suffix("") for file in here.rglob("model.py")]
    return {file.parent.name: ".".join([__name__, *file.parts]) for file in files}


def model_names() -> list[str]:
    """The names of the built-in models, found without importing any."""
    return sorted(_modules())


def find_model(name: str) -> Model:
    name = choose("model", name, model_names())
    model: Model = import_module(_modules()[name]).MODEL
    return model
