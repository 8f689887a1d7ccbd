"""A stock-recruitment curve beside its data, for one series or for many at once.

Stocks and recruits lie along the last axis of their arrays, and so do coefficients. Any axes before
that are series, such as the resamples of a bootstrap.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sweep.fit.result import OK
from sweep.modelling.declare import Floats


class Axis(NamedTuple):
    """How one coefficient is searched: it is `value(u)` times the largest stock to `power`."""

    power: float
    scale: str  # "rate" may be 0 and is logarithmic when large; "log" is above 0; "linear".
    bounds: tuple[float, float]
    grid: tuple[float, float]

    def value(self, u: Floats) -> Floats:
        if self.scale == "rate":
            return 0.02 * np.sinh(u)
        return np.exp(u) if self.scale == "log" else u


def _rate(power: float) -> Axis:
    return Axis(power, "rate", (0.0, 26.0), (0.5, 10.0))


def _general(S: Floats, a: Floats, b: Floats, c: Floats, d: Floats, e: Floats) -> Floats:
    dome = a * S * np.exp(-b * S)
    return dome * (1 + b * c * S) / (1 + d * S + e * dome)


_SIZE = Axis(1, "log", (-25.0, 25.0), (-4.0, 1.0))
#: The models' curves in NumPy, so that a fit need not wait for a compiler, and the axes of the
#: coefficients after sr_a. The last axis of "general" stands for sr_a·sr_e.
_CURVES: dict[str, tuple[Callable[..., Floats], tuple[Axis, ...]]] = {
    "constant": (lambda S, a: a + 0 * S, ()),
    "ricker": (lambda S, a, b: a * S * np.exp(-b * S), (_rate(-1),)),
    "beverton_holt": (lambda S, a, b: a * S / (1 + b * S), (_rate(-1),)),
    "cushing": (lambda S, a, b: a * S**b, (Axis(0, "linear", (-10.0, 10.0), (-1.0, 2.0)),)),
    "quadratic_ricker": (
        lambda S, a, b, c: a * S * np.exp(-S * (b + c * S)),
        (Axis(-1, "linear", (-100.0, 100.0), (-4.0, 8.0)), _rate(-2)),
    ),
    "hockey_stick": (lambda S, a, b: a * np.minimum(S, b), (_SIZE,)),
    "shepherd": (
        lambda S, a, b, c: a * S / (1 + (S / b) ** c),
        (_SIZE, Axis(0, "log", (-10.0, 4.0), (-1.0, 2.5))),
    ),
    "general": (_general, (_rate(-1), _rate(0), _rate(-1), _rate(-1))),
    "cube_root_ricker": (lambda S, a, b: a * S * np.exp(-b * np.cbrt(S)), (_rate(-1 / 3),)),
}


@dataclass(frozen=True)
class Problem:
    """A curve and the data that it is to fit."""

    curve: str
    stock: Floats
    recruits: Floats
    lognormal: bool
    #: A hockey stick's sr_b, if that is not to be estimated.
    fixed_break: float | None = None

    @property
    def axes(self) -> tuple[Axis, ...]:
        """One for each coefficient that is searched for."""
        return () if self.fixed_break else _CURVES[self.curve][1]

    @property
    def unknowns(self) -> int:
        return 1 + len(self.axes)

    @cached_property
    def observed(self) -> Floats:
        """Recruits on the scale of the errors."""
        return np.log(self.recruits) if self.lognormal else self.recruits

    def taken(self, index: Any) -> Self:
        return replace(self, stock=self.stock[index], recruits=self.recruits[index])

    def predict(self, coefficients: Floats, stock: Floats) -> Floats:
        """The curve on the scale of the errors."""
        each = (coefficients[..., j, None] for j in range(coefficients.shape[-1]))
        recruits = _CURVES[self.curve][0](stock, *each)
        return np.log(recruits) if self.lognormal else recruits

    def residuals(self, coefficients: Floats) -> Floats:
        return self.observed - self.predict(coefficients, self.stock)

    def rss(self, coefficients: Floats) -> Floats:
        return np.sum(self.residuals(coefficients) ** 2, axis=-1)

    def slopes(
        self, coefficients: Floats, stock: Floats, size: float = 1e-6
    ) -> tuple[Floats, Floats]:
        """The change in `predict` for a relative change in each coefficient, along a new last axis.

        Also gives the size that each change is relative to. That is the coefficient itself,
        unless it may have either sign. It is 0 for one that is fixed, or at the edge of its range.
        """
        sizes = np.abs(coefficients)
        sizes[..., self.unknowns :] = 0
        for j, axis in enumerate(self.axes, 1):
            if axis.scale == "linear":
                sizes[..., j] = self.stock.max(axis=-1) ** axis.power
        changes = [
            self.predict(coefficients + step, stock) - self.predict(coefficients - step, stock)
            for step in (one * sizes * size for one in np.eye(sizes.shape[-1]))
        ]
        return np.stack(changes, axis=-1) / (2 * size), sizes

    def status(self, coefficients: Floats) -> NDArray[np.str_]:
        """OK where `coefficients` are a finite optimum that the data settle; if not, the reason."""
        if not self.axes:
            return np.full(self.stock.shape[:-1], OK)
        fitted = replace(self, lognormal=False).predict(coefficients, self.stock)
        reasons = {
            "no optimum inside its range: it tends to recruits in proportion to the stock": (
                self._is_level(fitted / self.stock)
            ),
            "no finite optimum: it tends to constant recruitment": (
                self._is_level(fitted) & (self.curve != "cushing")
            ),
            OK: self._is_settled(coefficients),
        }
        unsettled = "no finite optimum: the data do not settle all of its coefficients"
        return np.select(list(reasons.values()), list(reasons), unsettled)

    def _is_level(self, values: Floats) -> Any:
        most = values.max(axis=-1, where=self.stock > 0, initial=-np.inf)
        return most - values.min(axis=-1, where=self.stock > 0, initial=np.inf) <= 1e-5 * most

    def _is_settled(self, coefficients: Floats) -> Any:
        slopes, sizes = self.slopes(coefficients, self.stock)
        residuals = self.residuals(coefficients)
        finite: Any = np.isfinite(slopes).all(axis=(-2, -1)) & np.isfinite(residuals).all(axis=-1)
        slopes = np.where(finite[..., None, None], slopes, 0.0)
        directions, strengths, _ = np.linalg.svd(slopes, full_matrices=False)
        free = np.arange(strengths.shape[-1]) < np.sum(sizes > 0, axis=-1, keepdims=True)
        # At an optimum the residuals are at right angles to every slope, except at a corner.
        along = np.einsum("...n,...nk->...k", residuals, directions) * free
        offset = np.linalg.norm(along, axis=-1) * (self.curve != "hockey_stick")
        unit = np.sqrt(residuals.shape[-1]) * (1.0 if self.lognormal else self.recruits.mean(-1))
        settled = offset <= 1e-4 * np.linalg.norm(residuals, axis=-1) + 1e-8 * unit
        return finite & settled & (strengths.min(-1, where=free, initial=np.inf) > 1e-6 * unit)
