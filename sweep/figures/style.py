"""How every figure looks."""

import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.ticker import LogFormatterSciNotation, MaxNLocator

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
#: For labels in scripts that matplotlib's own font lacks, where one of these is installed.
_WIDER_FONTS = ("Noto Sans CJK JP", "Droid Sans Fallback", "Yu Gothic", "Arial Unicode MS")


@contextmanager
def new_figure(width: float, height: float) -> Iterator[Figure]:
    """A figure, in inches, to draw on inside the block. pyplot and its windows play no part."""
    installed = {font.name for font in fontManager.ttflist}
    style: dict = {
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": "medium",
        "figure.constrained_layout.w_pad": 0.07,
        "figure.titlesize": "large",
        "font.family": [*mpl.rcParams["font.family"], *(f for f in _WIDER_FONTS if f in installed)],
        "font.size": 9,
        "legend.frameon": False,
        "text.parse_math": True,
        "text.usetex": False,
    }
    with mpl.rc_context(style):
        yield (figure := Figure(figsize=(width, height), dpi=150, layout="constrained"))
        for axes in figure.axes:  # Ticks are made late, and copy the style of the first.
            for axis in axes.xaxis, axes.yaxis:
                axis.get_major_ticks(1)
                axis.get_minor_ticks(1)


class _Roomy(MaxNLocator):
    """As many round ticks across as leave a gap between their labels."""

    def __init__(self, integer: bool) -> None:
        super().__init__(steps=[1, 2, 5, 10], integer=integer)

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        letters = (
            axis.axes.bbox.width
            * 72
            / axis.figure.dpi
            / (0.64 * axis.majorTicks[0].label1.get_size())
        )
        for bins in range(8, 0, -1):
            self.set_params(nbins=bins)
            ticks = self.tick_values(low, high)
            labels = axis.get_major_formatter().format_ticks(ticks)
            widest = max(len(re.sub(r"\\[a-z]+|[${}]", "", label)) for label in labels)
            if (ticks[1] - ticks[0]) * letters >= (widest + 1.5) * (high - low):
                break
        return ticks


def fit_ticks(axes: Axes, integer: bool = False) -> None:
    """Keep the labels of the horizontal axis apart, however narrow the panel."""
    if axes.get_xscale() == "linear":
        axes.xaxis.set_major_locator(_Roomy(integer))
        axes.ticklabel_format(axis="x", useOffset=False)
    else:
        axes.xaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(1, 0)))


def say_why_empty(axes: Axes, words: str = "no values") -> None:
    axes.text(0.5, 0.5, words, transform=axes.transAxes, ha="center", color="0.4")


def wrapped(text: object, width: int) -> str:
    """`literal`, in lines of about this many letters."""
    words = str(text)
    too_long = any(len(word) > 1.5 * width for word in words.split(" "))
    return literal(textwrap.fill(words, width, break_long_words=too_long, break_on_hyphens=False))


def literal(text: object) -> str:
    """Users' text as matplotlib must be given it to draw it unchanged.

    A `$` would start mathematics, and a legend skips a label that starts with `_`.
    """
    escaped = str(text).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + escaped if escaped.startswith("_") else escaped
