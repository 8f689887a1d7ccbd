"""Bytes to text, for every file that users write."""

import codecs
import os
import re
from pathlib import Path

from sweep.errors import InputError, located, suggest, warn
from sweep.tables.limits import MAX_BYTES

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_CODE_PAGES = ["cp1251", "cp932", "gbk", "cp949", "cp950"]
_SAMPLE = 200_000  # Letters that show what kind of text a file is.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """A text file's content, with "\\n" for every kind of line end. Errors name the file."""
    with located(path):
        return decode(read_bytes(path), encoding, path)


def read_bytes(path: str | Path) -> bytes:
    """A file's content, up to the size limit."""
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # A pipe has none.
            data = file.read(MAX_BYTES + 1) if size <= MAX_BYTES else b""
    except FileNotFoundError:
        beside = [other.name for other in Path(path).parent.glob("*")]
        hint = suggest(Path(path).name, beside)
        raise InputError("there is no such file." + f" {hint}" * hint.endswith("?")) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}.") from None
    if max(size, len(data)) > MAX_BYTES:
        raise InputError(f"the file is over the limit of {MAX_BYTES // 10**6} MB.")
    return data


def decode(data: bytes, encoding: str | None, name: object) -> str:
    """Text from bytes. A code page is not marked in a file, so a guess at one is announced."""
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(data)
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        text = data.decode(codec or "utf-8")
    except (LookupError, TypeError):
        raise InputError(f'there is no encoding "{codec}". Try "utf-8" or "cp1252".') from None
    except ValueError as error:
        if codec:
            raise InputError(f"the file is not {codec} text: {error}.") from None
        text, codec = _guess_code_page(data)
    else:
        codec = None
    if len(re.findall("[\0-\x08\x0e-\x19]", text[:_SAMPLE])) > 2 + len(text[:_SAMPLE]) // 20:
        raise InputError("this is not a text file.")
    if codec:
        warn(
            f"{name} is not UTF-8, and was read as {codec}. If its letters come out wrong, save "
            'it as UTF-8, or for a table give the option "encoding".'
        )
    for end in ("\r\r\n", "\r\n", "\r") if "\r" in text else ():
        text = text.replace(end, "\n")
    return text.rstrip("\x1a")


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and Latin letters in UTF-16 leave every other byte zero."""
    for codec, high in (("utf-16-le", data[1:400:2]), ("utf-16-be", data[0:400:2])):
        if high.count(0) > 0.7 * len(high):
            return codec
    return None


def _guess_code_page(data: bytes) -> tuple[str, str]:
    # Western text has its accents one or two at a time; other scripts come in runs.
    escaped = data.decode("utf-8", "surrogateescape")
    if re.search("[^\0-\x7f]{4}", escaped[: 10 * _SAMPLE]):
        from charset_normalizer import from_bytes

        if best := from_bytes(data, cp_isolation=_OTHER_CODE_PAGES).best():
            return str(best), best.encoding
    # What is valid UTF-8 stays so, for a file that was edited on two systems.
    for byte in range(128, 256):
        if (stray := chr(0xDC00 + byte)) in escaped:
            escaped = escaped.replace(stray, bytes([byte]).decode("cp1252", "replace"))
    return escaped, "cp1252"


def spreadsheet_safe(text: str) -> str:
    """A label for a CSV file, with an apostrophe first if a spreadsheet would run it."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def without_apostrophe(text: str) -> str:
    """The label that `spreadsheet_safe` was given."""
    return text[1:] if text[:1] == "'" and text[1:].startswith(_FORMULA_STARTS) else text
