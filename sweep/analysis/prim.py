"""The patient rule induction method, PRIM (Friedman & Fisher 1999).

Thin slices are peeled off a box, one at a time. The boxes on that path trade coverage for density.
Each is then rid of the limits that do not matter, and the best has its edges moved to where they
separate best, which does the work of PRIM's pasting.
"""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from scipy.special import chdtri, xlogy

from sweep.analysis.points import (
    Box,
    Counted,
    Counts,
    Limit,
    Mask,
    Parameter,
    Points,
    Side,
    without,
)

_SLICE = 0.05  # Of the points in the box.
_STEPS = 20  # Of coverage, along the trade-off.
_BINS = 2**14  # A slice ends between bins of values, if there are more values than this.
_LEAST_GAIN = 1.005  # The factor by which a limit must raise the density.
_CHANCE = 0.005  # Of a limit passing the test by luck, among all the parameters.
_CLEAR = 0.5  # A separation that speaks for itself, on a grid too small for that test.


def search(points: Points) -> tuple[Counted, list[Counted], list[Counted]]:
    """The best box; the boxes that none beats in both coverage and density; and the peeling."""
    path, total = list(peel(points)), points.counts[0]

    def separation(each: Counted) -> float:
        return float(points.separation(each.met, each.known))

    steps = {each.met * _STEPS // total: each for each in path}
    worth = {each.known: each for each in [*steps.values(), max(path, key=separation)]}
    boxes = [prune(points, each.box) for each in worth.values()]
    every = [(name, side) for name, each in points.parameters.items() for side in each.sides]
    start = max([path[0], *boxes], key=separation)
    best = prune(points, polish(points, start.box, every))
    while True:  # Without a limit that was pruned, the others may do better elsewhere.
        before, best = best, prune(points, polish(points, best.box, list(best.box)))
        if len(best.box) == len(before.box):
            break
    best = max([best, start], key=separation)
    front: list[Counted] = []
    for each in sorted([best, path[0], *boxes], key=lambda each: (-each.met, each.known)):
        gain = 1 if each is best or each.met == each.known else _LEAST_GAIN
        if not front or each.density > gain * front[-1].density:
            front.append(each)
    return best, front, path


def peel(points: Points) -> Iterator[Counted]:
    """From all the points, until the box is pure or covers a twentieth of those that meet."""
    box: Box = {}
    least = points.counts[0] / _STEPS
    while points.counts[0] >= least:
        yield Counted(box, *points.counts)
        slices = list(_slices(points, box)) if points.counts[0] < points.counts[1] else []
        if not slices:
            return
        _, limit, at = max(slices, key=lambda each: each[0])
        box, points = {**box, limit: at}, points.within({limit: at}, *points.parameters)


def _slices(points: Points, box: Box) -> Iterator[tuple[tuple[float, bool], Limit, Any]]:
    """Each slice's rise in density for each point that it takes, and the limit that takes it."""
    all_met, all_known = points.counts
    margins = {axis: points.margin(axis) for axis in {p.axis for p in points.parameters.values()}}
    limited = {name for name, _ in box}
    for name, each in points.parameters.items():
        first, shift = 0, 0
        if "low" in each.sides:
            first = int(each.ranks.min())
            shift = ((int(each.ranks.max()) - first) // _BINS).bit_length()
        bins = ((each.ranks - first) >> shift).astype(np.intp)
        met, known = (np.bincount(bins, weights) for weights in margins[each.axis])
        for side in each.sides:
            order = _outside_in(side, met, known)
            if len(order) < 2:
                continue
            taken = known[order].cumsum()
            # Equal values go together, so a slice is thicker only if it holds a single value.
            count = max(1, int(np.searchsorted(taken, (all_known - 1) * _SLICE + 1, "right")))
            left = all_known - taken[count - 1]
            rise = (all_met - met[order[:count]].sum()) / left - all_met / all_known
            at = _limit(each, side, order[count:])
            if side != "labels":
                at = first + ((at + (side == "high")) << shift) - (side == "high")
            yield (rise / taken[count - 1], name in limited), (name, side), at


def _outside_in(side: Side, met: Counts, known: Counts) -> Any:
    """The ranks that have points, in the order in which this side would shed them."""
    present = np.flatnonzero(known)
    if side == "labels":
        return present[np.argsort(met[present] / known[present], kind="stable")]
    return present if side == "low" else present[::-1]


def _limit(parameter: Parameter, side: Side, inside: Any) -> Any:
    return np.isin(np.arange(len(parameter.values)), inside) if side == "labels" else int(inside[0])


def polish(points: Points, box: Box, limits: Collection[Limit]) -> Box:
    """Move each of these limits in turn to where it separates best, until none gains."""
    reached, idle = -np.inf, 0
    while idle < len(limits):
        for limit in limits:
            (name, side), rest = limit, without(box, limit)
            met, known = points.profile(rest, name)
            order = _outside_in(side, met, known)
            scores = points.separation(*(n[order][::-1].cumsum()[::-1] for n in (met, known)))
            shed = int(scores.argmax())
            at = _limit(points.parameters[name], side, order[shed:])
            box = {**rest, limit: at} if shed else rest
            idle = 0 if scores[shed] > reached + 1e-5 else idle + 1
            reached = scores[shed]
            if idle >= len(limits):
                break
    return box


def prune(points: Points, box: Box) -> Counted:
    """Drop the limits that do not matter, the weakest first. The rest come strongest first."""
    shut = {limit: ~points.parameters[limit[0]].keeps(limit[1], at) for limit, at in box.items()}
    while True:
        strength = dict(_strengths(points, box, shut))
        ranked = sorted(box, key=lambda limit: strength[limit], reverse=True)
        if not box or strength[ranked[-1]][0]:
            return Counted({limit: box[limit] for limit in ranked}, *points.within(box).counts)
        box = without(box, ranked[-1])


def _strengths(
    points: Points, box: Box, shut: dict[Limit, Mask]
) -> Iterator[tuple[Limit, tuple[bool, float]]]:
    """Whether each limit matters, and its evidence: the box against what it alone shuts out."""
    by_axis: dict[int, list[Limit]] = {}
    for limit in box:
        by_axis.setdefault(points.parameters[limit[0]].axis, []).append(limit)
    for axis, limits in by_axis.items():
        failed = np.zeros(points.met.shape[axis], np.min_scalar_type(len(limits)))
        for limit in limits:
            failed += shut[limit].view(np.uint8)
        inside, near = np.flatnonzero(failed == 0), np.flatnonzero(failed == 1)
        along = points.within(without(box, *limits))
        (met, known), beside = (
            along.taken(inside, axis).counts,
            along.taken(near, axis).margin(axis),
        )
        for limit in limits:
            each, alone = points.parameters[limit[0]], shut[limit].take(near).astype(float)
            more_met, more_known = (float(alone @ counts) for counts in beside)
            if met / known < _LEAST_GAIN * (met + more_met) / (known + more_known):
                yield limit, (False, 0.0)
                continue
            evidence = _g_statistic(met, known, more_met, more_known)
            if each.draws:  # A draw that meets every point of a grid is still one draw.
                evidence *= each.draws * (len(inside) + alone.sum()) / (known + more_known)
            # Choosing the best of many cuts is worth about three degrees of freedom.
            freedom = len(each.values) - 1 if limit[1] == "labels" else min(len(each.values) - 1, 3)
            evidence /= chdtri(freedom, _CHANCE / len(points.parameters))
            now = points.separation(met, known)
            gains = met == known or now > points.separation(met + more_met, known + more_known)
            yield limit, (evidence > 1 or (not each.draws and now >= _CLEAR and gains), evidence)


def _g_statistic(met: float, known: float, other_met: float, other_known: float) -> float:
    """Twice the log of the likelihood ratio, for two shares against one."""

    def likelihood(k: float, n: float) -> float:
        return float(xlogy(k, k / n) + xlogy(n - k, 1 - k / n))

    pooled = likelihood(met + other_met, known + other_known)
    return 2 * (likelihood(met, known) + likelihood(other_met, other_known) - pooled)
