"""An invented assessment, saved in each of the forms that are read."""

import bz2
import gzip
import lzma
import struct

import numpy as np
import pandas as pd

YEARS, AGES = range(2001, 2013), range(1, 7)
SLOTS = {
    "stock.n": "numbers", "harvest": "F", "m": "natural_mortality", "mat": "maturity",
    "stock.wt": "stock_weight", "catch.wt": "catch_weight", "catch.n": "catch_n",
    "landings.n": "landings_n", "landings.wt": "landings_weight",
    "harvest.spwn": "F_before_spawning", "m.spwn": "M_before_spawning",
}  # fmt: skip
TAF = {
    "output/natage": "numbers", "output/fatage": "F", "data/natmort": "natural_mortality",
    "data/maturity": "maturity", "data/wstock": "stock_weight", "data/wcatch": "catch_weight",
    "data/catage": "catch_n", "data/latage": "landings_n", "data/wlandings": "landings_weight",
    "data/propf": "F_before_spawning", "data/propm": "M_before_spawning",
}  # fmt: skip
PACKERS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress, "none": bytes}


def invented_stock():
    """Each quantity by year and age. The last age is a plus group."""
    rng, shape = np.random.default_rng(5), (len(YEARS), len(AGES))

    def varied(values):
        return np.array(values) * rng.uniform(0.8, 1.2, shape)

    F, M = varied([0.05, 0.2, 0.4, 0.5, 0.45, 0.4]), varied([0.4, 0.3, 0.2, 0.2, 0.2, 0.2])
    N = varied(1000 * np.exp(-0.5 * np.arange(len(AGES))))
    for y in range(1, len(YEARS)):
        survivors = N[y - 1] * np.exp(-F[y - 1] - M[y - 1])
        N[y, 1:] = survivors[:-1]
        N[y, -1] += survivors[-1]
    catch = N * F / (F + M) * -np.expm1(-F - M)
    return {
        "numbers": N,
        "F": F,
        "natural_mortality": M,
        "maturity": np.minimum(varied([0, 0.3, 0.7, 2, 2, 2]), 1),
        "stock_weight": varied([0.1, 0.5, 1.2, 2.1, 3, 3.6]),
        "catch_weight": varied([0.2, 0.7, 1.5, 2.4, 3.2, 3.8]),
        "catch_n": catch,
        "landings_n": catch * np.minimum(varied([0.1, 0.6, 2, 2, 2, 2]), 1),
        "landings_weight": varied([0.4, 0.8, 1.5, 2.4, 3.2, 3.8]),
        "F_before_spawning": np.full(shape, 0.6),
        "M_before_spawning": np.full(shape, 0.25),
    }


def wide(values, years=YEARS, plus=True):
    ages = [str(age) for age in range(1, values.shape[1] + 1)]
    ages[-1] += "+" * plus
    return pd.DataFrame(values, pd.Index(years, name="Year"), ages)


def long_table(stock, plus=True):
    ages = [*map(str, AGES[:-1]), f"{AGES[-1]}{'+' * plus}"]
    keys = {"year": np.repeat(YEARS, len(AGES)), "age": ages * len(YEARS)}
    return pd.DataFrame(keys | {name: values.ravel() for name, values in stock.items()})


def write_taf(folder, stock):
    for file, name in TAF.items():
        if name in stock:
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            wide(stock[name]).to_csv(folder / f"{file}.csv")
    return folder


# R's serialization format, as its manual "R Internals" gives it.


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def _char(text):
    return ints(9 | 8 << 12, len(text.encode())) + text.encode()


def pairs(items):
    links = (ints(2 | 1 << 10, 1) + _char(name) + value for name, value in items.items())
    return b"".join(links) + ints(254)


def _vector(kind, count, body, attributes):
    return (
        ints(kind | bool(attributes) << 9, count)
        + body
        + (pairs(attributes) if attributes else b"")
    )


def r_texts(texts, **attributes):
    return _vector(16, len(texts), b"".join(_char(str(text)) for text in texts), attributes)


def r_numbers(values, **attributes):
    return _vector(14, len(values), np.asarray(values, ">f8").tobytes(), attributes)


def r_list(items):
    return _vector(19, len(items), b"".join(items.values()), {"names": r_texts(list(items))})


def r_sequence(count, first=1):
    """first:(first + count - 1), which R keeps as its length, start and step."""
    names = ints(2, 1) + _char("compact_intseq") + ints(2, 1) + _char("base")
    return ints(238) + names + ints(2, 13, 1, 13, 254) + r_numbers([count, first, 1]) + ints(254)


def flquant(values, units="NA", quant="age", **sizes):
    labels = {quant: list(AGES), "year": list(YEARS)}
    labels |= {k: list(range(1, sizes.get(k, 1) + 1)) for k in ("unit", "season", "area", "iter")}
    shape = [len(each) for each in labels.values()]
    return r_numbers(
        np.resize(values.ravel(), np.prod(shape)),
        dim=_vector(13, 6, ints(*shape), {}),
        dimnames=r_list({name: r_texts(each) for name, each in labels.items()}),
        units=r_texts([units]),
    )


def flstock(stock, plusgroup=6, units="f", **shape):
    blank = np.full((len(YEARS), len(AGES)), np.nan)
    slots = {
        slot: flquant(stock.get(name, blank), units if slot == "harvest" else "NA", **shape)
        for slot, name in SLOTS.items()
    }
    names = r_texts(["min", "max", "plusgroup", "minfbar", "maxfbar"])
    slots["range"] = r_numbers([1, 6, plusgroup, 2, 4], names=names)
    return ints(25 | 3 << 8) + pairs(slots | {"class": r_texts(["FLStock"])})


def r_bytes(content, packer="gzip"):
    """What saveRDS() writes of an object, or save() of a dict of them."""
    start, body = (b"RDX2\n", pairs(content)) if isinstance(content, dict) else (b"", content)
    return PACKERS[packer](start + b"X\n" + ints(2, 0x40300, 0x20300) + body)
