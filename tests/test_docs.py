"""The docs' examples run, their tables match the declarations, and their links lead somewhere."""

import linecache
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from sweep.models import find_model, model_names

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(\w+)(?: (\S+))?\n(.*?)^```", re.S | re.M)
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


@pages
def test_examples_run_and_links_hold(page, cli):
    text, names, printed = page.read_text("utf-8"), {}, ""
    for language, option, code in FENCE.findall(text):
        if option.startswith("file="):
            Path(option.removeprefix("file=")).write_text(code, "utf-8")
        elif language == "python" and option != "norun":
            cell = f"<{page.name} {hash(code)}>"  # Its source is kept as a notebook keeps it.
            linecache.cache[cell] = len(code), None, code.splitlines(keepends=True), cell
            exec(compile(code, cell, "exec"), names)
        elif option == "printed":  # The last command printed these words in a row.
            assert " ".join(code.split()) in " ".join(printed.split()), printed
        elif language == "sh" and option != "norun":
            for line in code.replace("\\\n", " ").splitlines():
                command, file = re.fullmatch(r"(.*?)(?: > ([\w.-]+)\s*)?", line).groups()
                program, *arguments = shlex.split(command, comments=True)
                done = cli(*arguments)
                assert (program, done.code) == ("sweep", 0), f"{line}\n{done.err}"
                printed = done.out
                if file:
                    Path(file).write_text(done.out, "utf-8")
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", FENCE.sub("", text)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", model_names())
def test_each_model_has_a_page_with_current_tables(name):
    text = (ROOT / "docs" / "models" / f"{name}.md").read_text("utf-8")
    model = find_model(name)
    assert f"<!-- tables: {name} -->" in text
    assert all(f"`{each.name}`" in text for each in (*model.parameters, *model.outputs))
    assert not re.search(r'\| "?(none|table)"? \|', text), "say what the default means, as `unset`"
    assert runpy.run_path(ROOT / "docs" / "tables.py")["filled"](text) == text, "run `make docs`"


@pytest.mark.parametrize("script", sorted(ROOT.glob("benchmarks/bench_*.py")), ids=lambda p: p.stem)
def test_each_benchmark_runs_and_agrees_with_its_peers(script, tmp_path):
    name = script.stem.removeprefix("bench_")
    command = [sys.executable, ROOT / "benchmarks" / "run.py", name, "--quick"]
    table = subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()
    assert len(table) > 3 and all(line.count("|") == 4 for line in table[3:])


def test_a_benchmark_replaces_its_own_rows_and_no_others():
    runner = runpy.run_path(ROOT / "benchmarks" / "run.py")
    page = (ROOT / "docs" / "benchmarks.md").read_text("utf-8")
    rows = [["Case", "1 s", "NumPy", "2 s", "2×"], ["Case", "1 s", "JAX", "", "3×"]]
    lines = runner["as_lines"]("ecosystem", rows, "a CPU")
    assert lines.endswith("|\n| Case | 1 s | NumPy, 2 s: 2×; JAX: 3× |")
    start = page.index("| **[ecosystem]")
    end = page.index("\n| **[", start)
    assert runner["with_lines"](page, "ecosystem", lines) == page[:start] + lines + page[end:]
