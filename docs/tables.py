"""Fill each model's page with tables made from its declaration: python docs/tables.py"""

import math
import re
from collections import Counter
from pathlib import Path

from sweep.cli.descriptions import default_text, preset_rows
from sweep.modelling.declare import Items, Number, Preset, Scalar, Switch
from sweep.models import find_model

BLOCK = re.compile(r"(<!-- tables: (\w+) -->\n).*?(<!-- end tables -->)", re.S)
HOME = "equilibrium"  # A model that shares most of its parameters refers to its page for them.
MARKS = "†‡§¶‖◊"


def table(head, rows):
    return "".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n"
        for line in [head, ["---"] * len(head), *rows]
    )


def listed(parameters):
    return ", ".join(f"`{each.name}`" for each in parameters)


def takes(parameter):
    """The unit and the values, in brief."""
    if isinstance(parameter, Items):
        return ["list", *(takes(parameter.each) if parameter.each else [])]
    if not isinstance(parameter, Number):
        return [] if isinstance(parameter, Switch) else [parameter.expected.removeprefix("a ")]
    low, high = max(parameter.minimum, parameter.above), min(parameter.maximum, parameter.below)
    has_low, has_high = low == parameter.minimum, high == parameter.maximum
    if math.isfinite(low) and math.isfinite(high):
        span = f"{'(['[has_low]}{low:g}, {high:g}{')]'[has_high]}"
    elif math.isfinite(low):
        span = f"{'>≥'[has_low]}{low:g}"
    else:
        span = f"{'<≤'[has_high]}{high:g}" if math.isfinite(high) else ""
    return [parameter.units, "whole" * parameter.integer, span]


def with_meanings(head, rows):
    """Each row is its first cells, and then clauses. One that would be repeated is a footnote."""
    counts = Counter(clause for _, clauses in rows for clause in clauses[1:])
    repeated = [clause for clause, n in counts.items() if n > 1 and clause.count(" ") > 2]
    marks, lines = dict(zip(repeated, MARKS, strict=False)), []
    for cells, (name, *clauses) in rows:
        said = [clause for clause in clauses if clause not in marks and clause not in ("", "1")]
        noted = "".join(marks[clause] for clause in clauses if clause in marks)
        lines.append([*cells, "; ".join([name + noted, *said])])
    notes = " ".join(f"{mark}{text[0].upper()}{text[1:]}." for text, mark in marks.items())
    return [table([*head, "meaning"], lines), *([notes + "\n"] if notes else [])]


def clauses(each):
    return re.split(r", (?=in the )", each.long_name)


def parameter_tables(model):
    own, notes = list(model.parameters), []
    home = () if model.name == HOME else find_model(HOME).parameters
    if 2 * len(shared := [each for each in own if each in home]) > len(home) > 0:
        own = [each for each in own if each not in shared]
        notes.append(f"As in [`{HOME}`]({HOME}.md#parameters-and-outputs): {listed(shared)}.")
    if fixed := [each for each in own if isinstance(each, Scalar) and each.fixed]:
        notes.append(f"{listed(fixed)} cannot be swept.")
    rows = [([f"`{p.name}`", default_text(model, p)], [*clauses(p), *takes(p)]) for p in own]
    yield from with_meanings(["parameter", "default"], rows)
    yield from [" ".join(notes) + "\n"] if notes else []
    for each in model.parameters:
        if isinstance(each, Preset):
            head, *rows = ([f"`{name}`", *rest] for name, *rest in preset_rows(each))
            yield table(head, rows)


def output_tables(model):
    rows = []
    for each in model.outputs:
        name = f"**`{each.name}`**" if each.default else f"`{each.name}`"
        name += f" ({', '.join(each.dims)})" if each.dims else ""
        missing = f"NaN where {each.missing}" if each.missing else ""
        rows.append(([name], [*clauses(each), each.units, missing]))
    return with_meanings(["output (**default**)"], rows)


def tables(name):
    model = find_model(name)
    return "\n".join([*parameter_tables(model), *output_tables(model)])


def filled(text):
    return BLOCK.sub(lambda found: f"{found[1]}\n{tables(found[2])}\n{found[3]}", text)


if __name__ == "__main__":
    for page in Path(__file__).parent.rglob("*.md"):
        page.write_text(filled(page.read_text("utf-8")), "utf-8")
