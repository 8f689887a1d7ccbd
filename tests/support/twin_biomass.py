"""The biomass model in plain Python, a month at a time: slow and obvious."""

import math

SETS = {
    "pollock-1": (0.0175, 0.75, 0.60, 70, 1200),
    "pollock-2": (0.0175, 0.35, 0.40, 70, 700),
    "yellowfin-1": (0.0100, 0.95, 0.85, 45, 2160),
    "yellowfin-2": (0.0100, 0.85, 0.65, 45, 1800),
}


def simulate(
    coefficients="pollock-1",
    mode="density",
    compensation="both",
    F=0.0,
    constant_catch=32.0,
    catch_cutoff=0.25,
    initial_biomass=4200.0,
    constant_predation=95.0,
    predation_fraction=0.02,
    predation_exponent=1.0,
    growth_rate=None,
    spawning_loss=0.0,
    growth_form="linear",
    stress_floor=True,
    months=96,
    start=None,
    **own,
):
    """Biomass, catch and exploitable percentage, each from month 0."""
    s0, p, r, A, h = SETS[coefficients]
    p, r = own.pop("growth_response", p), own.pop("stress_response", r)
    assert not own
    B0, g = initial_biomass, growth_rate
    if g is None:
        g = s0 - math.log(1 - constant_predation / B0 - predation_fraction)
    B = B0 if start is None else start
    rows = [(B, 0.0, A)]
    for month in range(1, months + 1):
        C = constant_predation + predation_fraction * B0 * (B / B0) ** predation_exponent
        K = constant_catch if mode != "density" and catch_cutoff * B0 < B else 0.0
        if C >= B or K >= B:
            rows += [(0.0, 0.0, math.nan)] * (months + 1 - month)
            break
        f = -math.log1p(-K / B) + (F if mode != "constant" else 0.0)
        growth, stress = g, s0
        if compensation in ("growth", "both"):
            growth += p * f if growth_form == "linear" else 0.12 * math.sqrt(f)
        if compensation in ("stress", "both"):
            stress = max(s0 - r * f, 0.0 if stress_floor else -math.inf)
        catch = -B * math.expm1(-f)
        B = (B - C) * math.exp(growth - stress - f)
        E = max(A - h * f, 0.0)
        if month % 12 == 0:
            B *= 1 - spawning_loss * (1 - E / A)
        rows.append((B, catch, E))
    return tuple(zip(*rows, strict=True))
