"""A model's parameters, as a scenario looks them up and checks them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sweep.errors import InputError, located, suggest
from sweep.modelling.declare import Choice, Model, Parameter, Scalar


class Parameters:
    """The declarations by name, with the labels that come from the user's tables filled in."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.by_name: dict[str, Parameter] = {each.name: each for each in model.parameters}

    def take_labels_from(self, tables: Mapping[str, Any]) -> None:
        for name, each in self.by_name.items():
            if isinstance(each, Choice) and each.labels_from:
                labels = tuple(each.labels_from(tables))
                default = each.default if each.default in labels else next(iter(labels), None)
                self.by_name[name] = replace(each, labels=labels, default=default)

    def find(self, name: str) -> Parameter:
        if name not in self.by_name:
            hint = suggest(name, self.by_name)
            raise InputError(f'there is no parameter "{name}" in model "{self.model.name}". {hint}')
        return self.by_name[name]

    def sweepable(self, name: str) -> Scalar:
        found = self.find(name)
        if not isinstance(found, Scalar) or found.fixed:
            raise InputError(
                f'"{name}" is the same for a whole sweep, so it cannot be swept. '
                "Give it under [parameters]."
            )
        return found

    def check(self, name: str, value: Any) -> Any:
        """The plain form of one value of a parameter that can be swept."""
        found = self.sweepable(name)
        with located(name):
            return found.check(value)
