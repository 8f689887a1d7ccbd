"""How every figure looks."""

from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")


@contextmanager
def new_figure(width: float, height: float) -> Iterator[Figure]:
    """A figure, in inches, to draw on inside the block. pyplot and its windows play no part."""
    style: dict = {
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": "medium",
        "figure.constrained_layout.w_pad": 0.07,
        "figure.titlesize": "large",
        "font.size": 9,
        "legend.frameon": False,
        "text.parse_math": True,
        "text.usetex": False,
    }
    with mpl.rc_context(style):
        yield Figure(figsize=(width, height), dpi=150, layout="constrained")


def say_why_empty(axes: Axes, words: str = "no values") -> None:
    axes.text(0.5, 0.5, words, transform=axes.transAxes, ha="center", color="0.4")


def literal(text: object) -> str:
    """Users' text as matplotlib must be given it to draw it unchanged.

    A `$` would start mathematics, and a legend skips a label that starts with `_`.
    """
    escaped = str(text).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + escaped if escaped.startswith("_") else escaped
