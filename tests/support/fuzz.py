"""Damage sound files at random, and read them. Anything but a result or an InputError is a fault.

    python tests/support/fuzz.py SECONDS [FIRST_SEED]

A case is made from its seed alone, so `run_case(seed, folder)` repeats it. One that hangs for a
minute stops the run with its traceback.
"""

import faulthandler
import gzip
import io
import random
import re
import shutil
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from functools import cache
from pathlib import Path

import openpyxl
from assessments import TAF, flstock, invented_stock, long_table, r_bytes, r_list, r_sequence, wide

import sweep
from sweep.models import find_model
from sweep.scenario.build import build
from sweep.tables.assessment.read import read_as_table

WORDS = [
    "", " ", "NA", "-1", "0", "1", "2", "7", "0.5", "-99", "1e999", "1e300", "1e-320", "9999",
    "2001", "73", "1,234", "1.234", "nan", "inf", "age", "year", "Total", "+gp", "10+", "3+", "+",
    "year73", "group", "catch", "stock", "numbers", "F", "type", "slot", "data", "unit", "line",
    "column", "cell", "fit", "EE", "biomass", "Import", "in_mean_F", "=A1", "'=1", '"', "²٣", "é",
    "\0", "#", "(", "x" * 300,
]  # fmt: skip
JUNK = [word.encode() for word in (*WORDS, "\n", "\r", ",", ";", "\t", "|", ".", "-")]
JUNK += [b"\xff", b"\xff\xff\xff\xff", b"\x7f\xff\xff\xff", b"\0\0\0\xff", b"\0\0\0\x13", b"\0" * 4]
SIMPLE = {"M": 0.2, "recruit_age": 1, "maturity_age": 3, "last_age": 10}


def check(model, folder, grid=None, **parameters):
    return build(find_model(model), {"parameters": parameters, "grid": grid or {}}, folder)


def catches(path, rng):
    choices = {"years": (2001, 2002), "ages": (1, 3), "plus_group": True, "by": "site"}
    choices |= {"method": "chapman-robson", "columns": {"catch": "tl"}}
    options = {name: value for name, value in choices.items() if rng.random() < 0.1}
    if rng.random() < 0.6:
        return repr(sweep.fit_catch_curve(path, **options))
    options = {k: v for k, v in options.items() if k in ("years", "ages", "plus_group")}
    return check("vpa", path.parent, catch=path, M=0.2, terminal_F=0.3, **options)


def series(path, rng):
    choices = {"lag": 1, "years": (2002, 2005), "by": "site", "columns": {"stock": "ssb"}}
    options = {name: value for name, value in choices.items() if rng.random() < 0.25}
    fit = sweep.fit_recruitment(path, curve=rng.choice(["constant", "ricker"]), **options)
    return repr(fit), fit.to_dict()


def assessment(path, rng):
    if (way := rng.random()) < 0.3:
        return sweep.fit_recruitment(path, curve="constant", plus_group=way < 0.1)
    if way < 0.5:
        return read_as_table(read_as_table(path))
    choices = {"years": (2001, 2002), "M": 0.2, "plus_group": True, "mean_F_ages": (2, 3)}
    choices["selectivity"] = {"age": [1, 2, "3+"], "F": [0.1, 0.2, 0.3]}
    return sweep.age_table(path, **{k: v for k, v in choices.items() if rng.random() < 0.25})


def web(path, rng):
    return check("ecosystem", path, groups="groups.csv", diet="diet.csv")


def sets(path, rng):
    return check("equilibrium", path.parent, {"fit": {"table": path}}, **SIMPLE)


def ages(path, rng):
    return check("reference_points", path.parent, stock=path)


def _workbook(text):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for line in text.split():
        book.active.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    book.save(file)
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "core" not in name}


@cache
def samples():
    """(reader, the path that it is given, the content of each file)."""
    stock = {name: values.round(3) for name, values in invented_stock().items()}
    head = "title\n1 2\n2001 2003\n1 4\n"
    by_age = "year,1,2,3,4+\n2001,90,50,20,9\n2002,80,45,21,11\n2003,85,40,22,10\n"
    fish = (
        "site,age,tl\n"
        + "".join(f"{s},{a},{a}{s}0\n" for s in (1, 2) for a in "11112223")
        + "1,NA,9\n"
    )
    pairs = "".join(f"{2001 + i % 6},{20 + 7 * i},{50 - i % 5},0{i // 6},1\n" for i in range(12))
    slots = long_table({}).merge(
        long_table(stock).melt(["year", "age"], var_name="slot", value_name="data")
    )
    slots["slot"] = slots["slot"].map(
        {"numbers": "stock.n", "F": "harvest", "natural_mortality": "m", "maturity": "mat"}
        | {"stock_weight": "stock.wt", "catch_weight": "catch.wt"}
    )
    one = [
        (catches, by_age),
        (catches, by_age.replace(",", "\t").replace("4+", "+gp")),
        (catches, "Table 1\n\n" + by_age.replace(",", "   ") + "Total 1 2 3 4\n"),
        (catches, "age;year73;year74\n1;90,5;80\n2;50;41,5\n3;20;22\n4;9;8\n"),
        (catches, '"","site","age","n"\n"1",27.10,1,90\n"2",27.10,2,40\n"3",27.10,3,9\n'),
        (catches, fish),
        (catches, head + "1\n90 50 20 9\n80 45 21 11\n85 40 22 10\n"),
        (series, "year,ssb,rec,site,rec_age\n" + pairs),
        (sets, "fit,curve,sr_a,sr_b,plus_group\na,ricker,3,0.1,TRUE\nb,beverton_holt,2.5,1e-3,0\n"),
        (ages, "age,M,mat,sw,cw,sel,pf\n1,0.2,0,0.1,0.2,0.5,0.5\n2+,0.2,1,0.4,0.5,1,0.5\n"),
        (assessment, long_table(stock)[:30].assign(in_mean_F=1).to_csv(index=False)),
        (assessment, slots.dropna().query("year < 2005").assign(unit="unique").to_csv(index=False)),
    ]  # fmt: skip
    lowestoft = {"index.txt": "cod\n1\nla.dat\ncn.dat\n", "nm.dat": head + "3\n0.2\n"}
    lowestoft |= {f"{k}.dat": head + "2\n0.1 0.5 0.9 1\n" for k in ("cn", "cw", "sw", "lf", "pf")}
    lowestoft |= {"mo_raw.dat": head + "5\n1 1 1\n", "fatage.csv": by_age}
    rpath = {
        "groups.csv": "Group,Type,Biomass,PB,QB,EE,ProdCons,BioAcc,Trawl,Trawl.disc\n"
        "Cod,0,2,0.6,3,,,-0.1,0.3,0.1\nSprat,0,,1,,0.9,0.2,0,1,0\nAlgae,1,50,6,,,,0,0,0\n"
        "Detritus,2,,,,,,0,0,0\nTrawl,3,,,,,,,,\n",
        "diet.csv": "Group,Cod,Sprat\nSprat,0.4,\nAlgae,0.5,0.9\nDetritus,,0.1\nImport,0.1,0\n",
    }
    ecopath = {
        "groups.csv": ",Group name,Hab area,Biomass in habitat area,Production / biomass (/year),"
        "Consumption / biomass\n1,Cod,1,2,0.6,3\n2,Sprat,1,8,1,5\n3,Algae,0.5,50,6,\n"
        "4,Detritus,1,9,,\n",
        "diet.csv": ",Prey \\ predator,1,2\n1,Cod,0.01,\n2,Sprat,0.99,\n3,Algae,,0.9\n"
        "4,Detritus,,0.1\n,Sum,1,1\n",
    }
    several = {"all": r_list({"cod": flstock(stock), "n": r_sequence(5)})}
    return [
        *((read, "table.csv", {"table.csv": text}) for read, text in one),
        (catches, "book.xlsx", {"book.xlsx": _workbook(by_age + "Total,=B2+1,2,3,4")}),
        (assessment, "cod.rds", {"cod.rds": r_bytes(flstock(stock), "none")}),
        (assessment, "all.rda:cod", {"all.rda": r_bytes(several, "none")}),
        (assessment, "", {f"{k}.csv": wide(stock[name]).to_csv() for k, name in TAF.items()}),
        (assessment, "", lowestoft),
        (web, "", rpath),
        (web, "", ecopath),
    ]


def damaged_bytes(data, rng):
    for _ in range(rng.choice([1, 1, 2, 3])):
        start, junk = rng.randrange(len(data) + 1), rng.choice([*JUNK, rng.randbytes(2)])
        if words := [m.start() for m in re.finditer(rb"\0\0\0|[a-z0-9]{3}", data)]:
            start = rng.choice(words) + rng.randrange(4)  # Most of an R file is mere numbers.
        data = data[:start] + junk + data[start + rng.choice([0, 1, len(junk), len(junk), 9]) :]
    return data


def damaged_text(text, rng):
    """Cells, rows and columns are changed, dropped or doubled."""
    mark = next((mark for mark in "\t;," if mark in text), " ")
    rows = [line.split(mark) for line in text.splitlines()]
    for _ in range(rng.choice([1, 1, 2, 3])):
        i = rng.choice([0, len(rows) - 1, rng.randrange(len(rows)), rng.randrange(len(rows))])
        j, word, way = rng.randrange(len(rows[i]) or 1), rng.choice(WORDS), rng.randrange(10)
        if way < 4:
            rows[i][j : j + 1] = [word if way else rng.choice(rng.choice(rows) or [""])]
        elif way < 6:
            rows = rng.choice(
                [rows[:i] + rows[i + 1 :], rows[: i + 1] + rows[i:], rows[: i + 2]]
            ) or [[]]
        elif way < 7:
            rows = [row[:j] + row[j + 1 :] for row in rows]
        elif way < 8:
            rows = [
                [*row, row[j % len(row)] if k else word] if row else row
                for k, row in enumerate(rows)
            ]
        else:
            rows = [rows[0]] + [[*row[:j], word, *row[j + 1 :]] for row in rows[1:]]
    return "".join(mark.join(row) + "\n" for row in rows).encode()


def saved(content, rng, damage):
    if isinstance(content, dict):
        file, sheet = io.BytesIO(), "xl/worksheets/sheet1.xml"
        with zipfile.ZipFile(file, "w") as archive:
            for name, part in content.items():
                archive.writestr(
                    name, damaged_bytes(part, rng) if damage and name == sheet else part
                )
        return file.getvalue()
    if isinstance(content, bytes):
        data = damaged_bytes(content, rng) if damage else content
        data = gzip.compress(data, 1, mtime=0) if rng.random() < 0.2 else data
    else:
        data = damaged_text(content, rng) if damage else content.encode()
    return damaged_bytes(data, rng) if damage and rng.random() < 0.2 else data


def run_case(seed, folder, damage=True):
    """Gives "read" or "refused", or raises."""
    rng = random.Random(seed)
    read, name, files = samples()[seed % len(samples())]
    shutil.rmtree(folder, ignore_errors=True)
    hit = rng.sample(sorted(files), min(rng.choice([1, 1, 2]), len(files)))
    for file, content in files.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_bytes(saved(content, rng, damage and file in hit))
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", UserWarning)
        try:
            read(folder / name, rng)
        except sweep.InputError:
            return "refused"
    return "read"


def main(seconds, seed=0):
    counts, faults, slowest, end = Counter(), set(), (0, 0), time.monotonic() + seconds
    with tempfile.TemporaryDirectory() as name:
        while time.monotonic() < end:
            faulthandler.dump_traceback_later(60, exit=True)
            start = time.process_time()
            try:
                counts[run_case(seed, Path(name) / "case")] += 1
            except Exception as error:
                counts["faults"] += 1
                ours = [
                    f for f in traceback.extract_tb(error.__traceback__) if "sweep" in f.filename
                ]
                if (kind := (type(error), *((f.name, f.lineno) for f in ours[-1:]))) not in faults:
                    faults.add(kind)
                    print(
                        f"seed {seed}: {error!r:.200}",
                        *traceback.format_list(ours[-2:]),
                        sep="\n",
                        flush=True,
                    )
            slowest, seed = max(slowest, (time.process_time() - start, seed)), seed + 1
    print(f"{dict(counts)}; the slowest was seed {slowest[1]}, at {slowest[0]:.1f} s")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
