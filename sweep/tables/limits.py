"""How large a user's file may be. Each limit is checked before the work that it bounds."""

from sweep.errors import InputError

MAX_BYTES = 50_000_000
MAX_CELLS = 5_000_000
MAX_COLUMNS = 16_384  # As in a spreadsheet.
MAX_YEARS = 1000
OLDEST_AGE = 300

_PIECE = 1_000_000


def check_cells(count: int, what: str = "the table") -> None:
    if count > MAX_CELLS:
        raise InputError(f"{what} is over the limit of {MAX_CELLS:,} cells.")


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(f"the table is over the limit of {MAX_COLUMNS:,} columns.")


def check_lines(text: str) -> None:
    """Refuse too many lines, or a stretch of text without one."""
    check_cells(text.count("\n"))
    for start in range(0, len(text) - _PIECE, _PIECE):
        if text.find("\n", start, start + _PIECE) < 0:
            raise InputError(f"a row is over the limit of {_PIECE:,} letters.")


def check_words(text: str) -> None:
    """Refuse aligned text with too many cells, without holding them all."""
    count = 0
    for start in range(0, len(text) if len(text) > 2 * MAX_CELLS else 0, _PIECE):
        check_cells(count := count + len(text[start : start + _PIECE].split()) - 1)
