"""R's saved objects, as data. Nothing in a file is run, and its size bounds the work."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.tables.limits import MAX_BYTES, MAX_CELLS
from sweep.tables.text import read_bytes

#: R counts every string as an object. An FLStock has about 2,000.
MAX_OBJECTS = 200_000
_NAME = re.compile(r"(.+\.(?:rdata|rda|rds))(?::(.+))?", re.IGNORECASE | re.DOTALL)
_HEADER = re.compile(rb"(?:RD[AXB][23]\r?\n)?([AX])\r?\n")
_ADVICE = "Save the stock by itself, with saveRDS()."


def is_r_file(path: object) -> bool:
    return _NAME.fullmatch(str(path)) is not None


def split_name(path: object) -> tuple[str, str | None]:
    """The file and the object in a name such as stocks.rda:saithe."""
    match = _NAME.fullmatch(str(path))
    return (match[1], match[2]) if match else (str(path), None)


class RValue:
    """One of R's objects, which is looked into only as far as it is asked about."""

    def __init__(self, parsed: Any) -> None:
        self._parsed = parsed.referenced_object or parsed
        self.kind: str = self._parsed.info.type.name

    def attributes(self) -> dict[str, RValue]:
        """An S4 object's slots are among them."""
        first = self._parsed.attributes
        return dict(RValue(first).items()) if first is not None else {}

    def items(self) -> Iterator[tuple[str, RValue]]:
        """A list's elements, by name or else by place. Anything else has none."""
        if self.kind == "VEC":
            names = self.attribute("names")
            for place, element in enumerate(self._parsed.value):
                name = names[place] if place < len(names) else ""
                yield name or str(place + 1), RValue(element)
        link = self
        while link.kind == "LIST":
            (head, rest), tag = link._parsed.value, link._parsed.tag
            yield "".join(RValue(tag).texts()) if tag is not None else "", RValue(head)
            link = RValue(rest)

    def attribute(self, name: str) -> list[str]:
        found = self.attributes().get(name)
        return found.texts() if found else []

    def texts(self) -> list[str]:
        value = self._parsed.value
        if self.kind == "CHAR":
            return [(value or b"").decode("utf-8", "replace")]
        if self.kind in ("STR", "SYM"):
            parts = map(RValue, value if self.kind == "STR" else [value])
            return [part.texts()[0] if part.kind == "CHAR" else "" for part in parts]
        return []

    def numbers(self) -> Any:
        """A vector's values, with NaN for NA. Anything else has none."""
        if self.kind not in ("REAL", "INT", "LGL"):
            return np.empty(0)
        values: Any = np.ma.filled(np.ma.asarray(self._parsed.value, float), np.nan)
        return np.where(np.isnan(values), np.nan, values)  # R's NA would raise NumPy's warnings.


def read_r_file(path: str | Path) -> RValue:
    """The object of an .rds file, or the list of an .RData file's objects."""
    packed = read_bytes(path)
    try:
        data = _unpacked(packed)
        if len(data) > MAX_BYTES:
            raise InputError(
                f"unpacked, the file is over the limit of {MAX_BYTES // 10**6} MB. {_ADVICE}"
            )
        if not (header := _HEADER.match(data)):
            raise InputError("this is not a file from R's save() or saveRDS().")
        with warnings.catch_warnings(action="ignore"):
            parser = _parser(header[1], memoryview(data)[header.end() :])
            parsed = parser.parse_all()
            parser.check_complete()
            return RValue(parsed.object)
    except InputError:
        raise
    except Exception as error:  # A damaged file can raise anything.
        cause = str(error)[:80] or type(error).__name__
        raise InputError(
            f"the file is damaged, or holds an object that cannot be read ({cause}). {_ADVICE}"
        ) from None


def _unpacked(data: bytes) -> bytes:
    """No more than one byte past the limit."""
    if data.startswith(b"\xfd7zXZ"):
        return lzma.LZMADecompressor(memlimit=2 * MAX_BYTES).decompress(data, MAX_BYTES + 1)
    if data.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    if data.startswith(b"BZh"):
        return bz2.BZ2File(io.BytesIO(data)).read(MAX_BYTES + 1)
    if data.startswith(b"\x28\xb5\x2f\xfd"):
        raise InputError('zstd is not read. Save it again with compress = "gzip".')
    return data


def _parser(form: bytes, data: memoryview) -> Any:
    """The parser of `rdata`, stopped where a few bytes declare more than the limits allow."""
    from rdata.parser import DEFAULT_ALTREP_MAP
    from rdata.parser._ascii import ParserASCII
    from rdata.parser._xdr import ParserXDR

    left = {"objects": MAX_OBJECTS, "values": MAX_CELLS}

    def spend(what: str, count: float) -> None:
        if not 0 <= count <= left[what]:
            limit = MAX_OBJECTS if what == "objects" else MAX_CELLS
            raise InputError(f"the file is over the limit of {limit:,} {what}. {_ADVICE}")
        left[what] -= int(count)

    def expand(name: bytes, state: Any) -> Any:
        """R keeps 1:n as its ends, and as.character(x) as x."""
        if name.startswith(b"compact"):
            spend("values", state.value[0])
        elif name == b"deferred_string":
            spend("objects", len(state.value[0].value))
        return DEFAULT_ALTREP_MAP[name](state)

    base: Any = ParserXDR if form == b"X" else ParserASCII

    class Bounded(base):
        length_is_next = False

        def parse_int(self) -> int:
            value = int(super().parse_int())
            if self.length_is_next and value > left["objects"]:
                spend("objects", value)
            self.length_is_next = False
            return value

        def parse_R_object(self, *arguments: Any, **options: Any) -> Any:
            spend("objects", 1)
            return super().parse_R_object(*arguments, **options)

        def _parse_vector_value(self, *arguments: Any) -> Any:
            self.length_is_next = True
            return super()._parse_vector_value(*arguments)

        def _parse_bytecode(self, references: Any, repeats: Any = None) -> Any:
            self.length_is_next = repeats is None
            return super()._parse_bytecode(references, repeats)

        def _parse_array(self, dtype: Any) -> Any:
            spend("values", length := self.parse_int())
            return self._parse_array_values(dtype, length)

    expanders = {name: partial(expand, name) for name in DEFAULT_ALTREP_MAP}
    return Bounded(data, expand_altrep=True, altrep_constructor_dict=expanders)
