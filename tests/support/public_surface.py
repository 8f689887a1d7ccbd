"""Every name that a user can type, with its default. Run it to print them."""

import inspect

import click

import sweep
from sweep.cli import _sweep
from sweep.models import find_model, model_names
from sweep.scenario.bundled import bundled
from sweep.status import MEANINGS

#: Released defaults that gave wrong results. Each is still taken, as a value that the user gives.
CORRECTED = {"m0": 0.078}


def commands(command, path):
    yield path
    for option in command.params:
        if isinstance(option, click.Option):
            yield from (f"{path} {flag}" for flag in option.opts)
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from commands(command.get_command(context, name), f"{path} {name}")


def surface():
    yield from commands(_sweep, "sweep")
    for name in sweep.__all__:
        yield f"sweep.{name}"
        if inspect.isfunction(function := getattr(sweep, name)):
            for place, each in enumerate(inspect.signature(function).parameters.values()):
                where = "" if each.kind == each.KEYWORD_ONLY else f" at {place}"
                default = "" if each.default is each.empty else f" = {each.default!r}"
                yield f"sweep.{name}({each.name}{where}{default})"
    for model in map(find_model, model_names()):
        for each in model.parameters:
            yield f"{model.name} parameter {each.name} = {each.default}"
            if each.name in CORRECTED:
                yield f"{model.name} parameter {each.name} = {each.check(CORRECTED[each.name])}"
            yield from (f"{model.name} label {each.name} {x}" for x in getattr(each, "labels", ()))
        for each in model.outputs:
            yield f"{model.name} output {each.name}{each.dims}{' by default' * each.default}"
    yield from (f"scenario {name}" for name in bundled())
    yield from (f"status {code} {name}" for code, (name, _) in MEANINGS.items())


if __name__ == "__main__":
    print(*surface(), sep="\n")
