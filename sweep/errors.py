"""What the product raises, and how it words a near miss."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from warnings import warn as _warn


class InputError(ValueError):
    """The user's input cannot be used. The message names the cause."""


class RunError(RuntimeError):
    """A run stopped for a cause outside its scenario, such as a disk or a cluster."""


def warn(message: str) -> None:
    """Tell the user of input that is usable but probably not what they meant."""
    _warn(message, UserWarning, stacklevel=2)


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


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place`, such as a file or a key, before any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None
