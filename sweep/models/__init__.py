"""The built-in models: each is the MODEL of the module here that has its name."""

from importlib import import_module
from pathlib import Path

from sweep.errors import InputError, suggest
from sweep.models.declare import Model


def model_names() -> list[str]:
    """The names of the built-in models, found without importing any."""
    files = sorted(Path(__file__).parent.glob("*.py"))
    return [file.stem for file in files if b"\nMODEL = " in file.read_bytes()]


def find_model(name: str) -> Model:
    if name not in model_names():
        raise InputError(f'there is no model "{name}". {suggest(name, model_names())}')
    model: Model = import_module(f"{__name__}.{name}").MODEL
    return model
