"""What the product raises, how it words that for its caller, and which spellings it takes."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import Any
from warnings import warn as _warn

#: Whether the caller is the `sweep` command, and not a Python program.
IN_COMMAND = ContextVar("in_command", default=False)

#: A flag, unless it is in the user's own words, in a whole command, or in brackets after its name.
_FLAG = re.compile(r'"[^"]*"|`[^`]*`|(?<!\S)--([A-Za-z][A-Za-z-]*)(?=[.,:;]?(?:\s|$))')
_SWITCHES = {"overwrite", "extend", "plus_group", "json"}
_RENAMED = {"column": "columns"}


def with_keywords(message: str) -> str:
    """Messages name flags. This gives a Python caller the keyword for each."""
    if IN_COMMAND.get():
        return message
    names = dict.fromkeys(flag.replace("-", "_") for flag in _FLAG.findall(message) if flag)
    keywords = [f"{_RENAMED.get(k, k)}={'True' if k in _SWITCHES else '...'}" for k in names]
    new = ", ".join(keyword for keyword in keywords if keyword not in message)
    return f"{message} In Python: {new}" + "." * (not new.endswith(".")) if new else message


class _Worded(Exception):
    def __str__(self) -> str:
        return with_keywords(super().__str__())


class InputError(_Worded, ValueError):
    """The user's input cannot be used. The message names the cause."""


class RunError(_Worded, RuntimeError):
    """A run stopped for a cause outside its scenario, such as a disk or a cluster."""


def warn(message: str) -> None:
    """Tell the user of input that is usable but probably not what they meant."""
    _warn(with_keywords(message), UserWarning, stacklevel=2)


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence with the likely intended spelling, or else the choices."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    typed = str(word).casefold()
    starts = [name for name in folded if len(typed) > 2 and name.startswith(typed)]
    if close := get_close_matches(typed, folded, n=1, cutoff=0.66) or starts:
        return f'Did you mean "{folded[close[0]]}"?'
    if not choices:
        return "There are none."
    return "Choose from: " + ", ".join(choices[:30]) + (", ..." if len(choices) > 30 else ".")


def check_choice(kind: str, value: object, known: Collection[str]) -> None:
    if not isinstance(value, str) or value not in known:
        raise InputError(f'there is no {kind} "{value}". {suggest(value, known)}')


def spelt(word: Any, known: Collection[Any]) -> Any:
    """The one among `known` that differs from `word` only by "-" and "_"; or else `word`."""
    if not isinstance(word, str) or word in known:
        return word
    typed = word.replace("-", "_")
    alike = {each for each in known if isinstance(each, str) and each.replace("-", "_") == typed}
    return alike.pop() if len(alike) == 1 else word


def choose(kind: str, value: object, known: Collection[str]) -> str:
    """One of `known`, which may be typed with "-" or "_". A key takes `check_choice`."""
    check_choice(kind, found := spelt(value, known), known)
    return str(found)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place`, such as a file or a key, before any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None
