"""The built-in models: each is the MODEL of the module here that has its name."""

from importlib import import_module
from pathlib import Path

from sweep.errors import check_choice
from sweep.models.declare import Model


def model_names() -> list[str]:
    """The names of the built-in models, found without importing any."""
    files = sorted(Path(__file__).parent.glob("*.py"))
    return [file.stem for file in files if b"\nMODEL = " in file.read_bytes()]


def find_model(name: str) -> Model:
    check_choice("model", name, model_names())
    model: Model = import_module(f"{__name__}.{name}").MODEL
    return model
