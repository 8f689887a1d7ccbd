"""The harvest rule, and the catch limits that a plan sets by it."""

from typing import NamedTuple

from sweep.kernels.jit import Floats, helper, inline
from sweep.kernels.lanes import Lanes, any_lane, maximum, minimum, splat, where
from sweep.models.stock.projection.cohorts import catch_at

#: The error after a step of Newton's method is about the square of that step.
_LAST_STEP = 1e-8
_MOST_STEPS = 200


class Rule(NamedTuple):
    F: float
    trigger: float


class Plan(NamedTuple):
    """How the rule is applied. Unless it is `by_catch`, the rest plays no part."""

    by_catch: bool
    lag: int
    cap: float  # NaN for none.
    cap_below_trigger: bool
    max_F: float


@inline
def intended(rule: Rule, S: Lanes) -> Lanes:
    return where(rule.trigger > S, rule.F / rule.trigger * S, rule.F)


@inline
def capped(rule: Rule, plan: Plan, limit: Lanes, before: Lanes, S: Lanes) -> Lanes:
    """A limit within the cap of the one `before`, unless that was 0, which it could never leave."""
    held = minimum(maximum(limit, before * (1.0 - plan.cap)), before * (1.0 + plan.cap))
    return where((before > 0.0) & (plan.cap_below_trigger | (rule.trigger <= S)), held, limit)


@helper
def fishing_for(
    limit: Lanes, most: float, ages: Floats, first: int, F: Lanes, recruits: Lanes, state: Floats
) -> Lanes:
    """The F that takes `limit`, or `most` if that takes less. The search starts from `F`.

    The catch is concave in F, so after one step Newton's method climbs steadily to the root.
    """
    moving = limit > 0.0
    F = where(moving, minimum(F, most), splat(0.0))
    for _ in range(_MOST_STEPS):
        catch, slope, _landings = catch_at(ages, first, F, recruits, state)
        step = where(catch == limit, 0.0, (limit - catch) / slope)
        better = where(moving, minimum(maximum(F + step, 0.0), most), F)
        moving &= abs(better - F) > _LAST_STEP * better
        F = better
        if not any_lane(moving):
            break
    return F
