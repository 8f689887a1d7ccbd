"""Fill each model's page with tables made from its declaration: python docs/tables.py"""

import re
from pathlib import Path

from sweep.cli.descriptions import output_row, parameter_row, preset_rows
from sweep.modelling.declare import Preset
from sweep.models import find_model

BLOCK = re.compile(r"(<!-- tables: (\w+) -->\n).*?(<!-- end tables -->)", re.S)


def table(head, rows):
    lines = [head, ["---"] * len(head), *([f"`{name}`", *rest] for name, *rest in rows)]
    return "".join(
        "| " + " | ".join(c.replace("|", r"\|") for c in line) + " |\n" for line in lines
    )


def tables(name):
    model = find_model(name)
    parameters = [parameter_row(model, each) for each in model.parameters]
    parts = [table(["parameter", "default", "unit", "meaning"], parameters)]
    for each in model.parameters:
        if isinstance(each, Preset):
            (label, *labels), *rows = preset_rows(each)
            parts.append(table([f"`{label}`", *labels], rows))
    outputs = [output_row(each) for each in model.outputs]
    return "\n".join([*parts, table(["output", "default", "unit", "meaning"], outputs)])


def filled(text):
    return BLOCK.sub(lambda found: f"{found[1]}\n{tables(found[2])}\n{found[3]}", text)


if __name__ == "__main__":
    for page in Path(__file__).parent.rglob("*.md"):
        page.write_text(filled(page.read_text("utf-8")), "utf-8")
