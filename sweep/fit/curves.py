"""Least squares for one stock-recruitment curve, with no starting values from the user.

Every curve is sr_a times a shape. The best sr_a for a shape has a closed form, so the search is
over the other coefficients only: a grid first, then descent from its best points.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from sweep.engine.compiler import cached
from sweep.fit.result import OK
from sweep.modelling.declare import Floats
from sweep.models.stock.curves import COEFFICIENTS, CURVES
from sweep.models.stock.recruitment import recruits_at

_recruits_at = cached(recruits_at)


class _Axis(NamedTuple):
    """How one coefficient is searched: it is `value(u)` times the largest stock to `power`."""

    power: float
    scale: str  # "rate" may be 0 and is logarithmic when large; "log" is above 0; "linear".
    bounds: tuple[float, float]
    grid: tuple[float, float]

    def value(self, u: float) -> float:
        if self.scale == "rate":
            return 0.02 * np.sinh(u)
        return np.exp(u) if self.scale == "log" else u


def _rate(power: float) -> _Axis:
    return _Axis(power, "rate", (0.0, 26.0), (0.5, 10.0))


_SIZE = _Axis(1, "log", (-25.0, 25.0), (-4.0, 1.0))
#: The coefficients after sr_a. The last of "general" stands for sr_a·sr_e.
_AXES = {
    "constant": (),
    "ricker": (_rate(-1),),
    "beverton_holt": (_rate(-1),),
    "cushing": (_Axis(0, "linear", (-10.0, 10.0), (-1.0, 2.0)),),
    "quadratic_ricker": (_Axis(-1, "linear", (-100.0, 100.0), (-4.0, 8.0)), _rate(-2)),
    "hockey_stick": (_SIZE,),
    "shepherd": (_SIZE, _Axis(0, "log", (-10.0, 4.0), (-1.0, 2.5))),
    "general": (_rate(-1), _rate(0), _rate(-1), _rate(-1)),
    "cube_root_ricker": (_rate(-1 / 3),),
}
_GRID_POINTS, _DESCENTS = {1: 24, 2: 10, 4: 5}, {1: 1, 2: 3, 4: 8}


def coefficient_count(curve: str) -> int:
    return 1 + len(_AXES[curve])


@dataclass(frozen=True)
class Problem:
    """A curve and the data that it is to fit."""

    curve: str
    stock: Floats
    recruits: Floats
    lognormal: bool

    def predict(self, coefficients: Floats, stock: Floats) -> Floats:
        """Recruits on the scale of the errors."""
        padded = np.zeros(len(COEFFICIENTS))
        padded[: len(coefficients)] = coefficients
        recruits = _recruits_at(CURVES.index(self.curve), padded, stock)
        return np.log(recruits) if self.lognormal else recruits

    def residuals(self, coefficients: Floats) -> Floats:
        observed = np.log(self.recruits) if self.lognormal else self.recruits
        return observed - self.predict(coefficients, self.stock)

    def slopes(
        self, coefficients: Floats, stock: Floats, size: float = 1e-6
    ) -> tuple[Floats, Floats]:
        """The change in `predict` for a relative change in each coefficient that is not 0.

        Also gives the size that each change is relative to. That is the coefficient itself,
        unless it may have either sign.
        """
        sizes = np.abs(coefficients)
        for j, axis in enumerate(_AXES[self.curve], 1):
            if axis.scale == "linear":
                sizes[j] = self.stock.max() ** axis.power
        steps = np.diag(sizes * size)[sizes > 0]
        changes = [
            self.predict(coefficients + step, stock) - self.predict(coefficients - step, stock)
            for step in steps
        ]
        return np.transpose(changes) / (2 * size), sizes

    def solve(self) -> Floats:
        """The coefficients with the least sum of squares, or close to a limit that has it."""
        if self.curve in ("constant", "hockey_stick"):
            shapes = [[]] if self.curve == "constant" else [[b] for b in self._breakpoints()]
            shape = min(shapes, key=self._cost)
        else:
            shape = self._search()
        coefficients = np.array([self._profile(shape)[0], *shape])
        if self.curve == "general":
            coefficients[4] /= coefficients[0]
        return coefficients

    def status(self, coefficients: Floats) -> str:
        """OK if `coefficients` are a finite optimum that the data settle; if not, the reason."""
        if self.curve == "constant":
            return OK
        fitted = self.predict(coefficients, self.stock)
        fitted = np.exp(fitted) if self.lognormal else fitted
        positive = self.stock > 0
        if _is_level(fitted[positive] / self.stock[positive]):
            return "no optimum inside its range: it tends to recruits in proportion to the stock"
        if _is_level(fitted[positive]) and self.curve != "cushing":
            return "no finite optimum: it tends to constant recruitment"
        slopes, residuals = self.slopes(coefficients, self.stock)[0], self.residuals(coefficients)
        unit = np.sqrt(len(residuals)) * (1.0 if self.lognormal else self.recruits.mean())
        if np.isfinite(slopes).all() and np.isfinite(residuals).all():
            directions, strengths, _ = np.linalg.svd(slopes, full_matrices=False)
            # At an optimum the residuals are at right angles to every slope, except at a corner.
            offset = np.linalg.norm(residuals @ directions) * (self.curve != "hockey_stick")
            settled = offset <= 1e-4 * np.linalg.norm(residuals) + 1e-8 * unit
            if settled and strengths[-1] > 1e-6 * unit:
                return OK
        return "no finite optimum: the data do not settle all of its coefficients"

    def _profile(self, shape: list[float]) -> tuple[float, Floats]:
        """The best sr_a for a shape, and the residuals, made independent of the recruits' unit."""
        form = self.predict(np.array([1.0, *shape]), self.stock)
        if self.lognormal:
            gaps = np.log(self.recruits) - form
            a, residuals = np.exp(gaps.mean()), gaps - gaps.mean()
        else:
            a = form @ self.recruits / (form @ form)
            residuals = (self.recruits - a * form) / self.recruits.mean()
        return a, residuals if 0 < a < np.inf else np.full(len(form), 1e6)

    def _cost(self, shape: list[float]) -> float:
        residuals = self._profile(shape)[1]
        return float(residuals @ residuals)

    def _search(self) -> list[float]:
        axes, largest = _AXES[self.curve], self.stock.max()

        def shape(point: Floats | tuple[float, ...]) -> list[float]:
            return [x.value(u) * largest**x.power for x, u in zip(axes, point, strict=True)]

        grid = product(*(np.linspace(*axis.grid, _GRID_POINTS[len(axes)]) for axis in axes))
        starts = sorted(grid, key=lambda point: self._cost(shape(point)))[: _DESCENTS[len(axes)]]
        descents = [
            least_squares(
                lambda point: self._profile(shape(point))[1],
                start,
                "3-point",
                np.transpose([axis.bounds for axis in axes]),
                ftol=1e-15,
                xtol=1e-12,
                gtol=1e-14,
            )
            for start in starts
        ]
        best = min(descents, key=lambda descent: descent.cost).x
        # The descent stays inside its bounds, so it only comes close to a rate of 0.
        return shape(np.where([axis.scale == "rate" for axis in axes] & (best < 1e-4), 0.0, best))

    def _breakpoints(self) -> list[float]:
        """Where a hockey stick's optimum can be: at a stock, or where its two arms' fits cross."""
        knots = np.unique(self.stock[self.stock > 0])
        crossings = []
        for knot in knots[:-1]:
            left = self.stock <= knot
            S, R, plateau = self.stock[left], self.recruits[left], self.recruits[~left]
            if self.lognormal:
                crossings.append(np.exp(np.log(plateau).mean() - np.log(R / S).mean()))
            else:
                crossings.append(plateau.mean() * (S @ S) / (S @ R))
        return [*knots, *(b for b in crossings if knots[0] < b < knots[-1])]


def _is_level(values: Floats) -> bool:
    return bool(np.ptp(values) <= 1e-5 * values.max())
