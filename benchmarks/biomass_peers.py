"""The biomass grid that the benchmarks share, and the same model as its users might write it.

Each peer gives the six default summaries. Each is written for mixed mode with linear predation,
and so is spared the choices that the product's kernel has to make.
"""

import math

import numba
import numpy as np

MONTHS, START, CUTOFF = 96, 4200.0, 1050.0
STRESS, CONSTANT_PREDATION, FRACTION = 0.0175, 95.0, 0.02
GROWTH = STRESS - math.log(1 - CONSTANT_PREDATION / START - FRACTION)
SUMMARIES = [
    "final_biomass",
    "min_biomass",
    "mean_biomass",
    "total_catch",
    "collapsed",
    "collapse_month",
]
_ENDS = {
    "F": (0.0, 0.018),
    "constant_catch": (5.0, 50.0),
    "growth_response": (0.35, 0.95),
    "stress_response": (0.4, 0.85),
}


def scenario(counts, mode="mixed", **output):
    """Every scenario differs, and a few in a hundred collapse."""
    ends = dict(_ENDS)
    if mode == "density":  # There the constant catch has no effect.
        del ends["constant_catch"]
    grid = {
        name: {"from": low, "to": high, "count": count}
        for (name, (low, high)), count in zip(ends.items(), counts, strict=True)
    }
    return {"model": "biomass", "parameters": {"mode": mode}, "grid": grid, "output": output}


def columns(result):
    """F, the constant catch, p and r for each scenario of a result."""
    like = result.final_biomass
    return [
        result[name].broadcast_like(like).values.ravel()
        if name in like.dims
        else np.zeros(like.size)
        for name in _ENDS
    ]


def numpy_blocks(F, K, p, r, block=4096):
    """Whole-array steps over blocks that stay in cache, with no branch on any scenario."""
    out = np.empty((6, F.size))
    for start in range(0, F.size, block):
        at = slice(start, start + block)
        fishing, quota, p_less_1, easing = F[at], K[at], p[at] - 1, r[at]
        escape = np.exp(-fishing)
        B = np.full(fishing.size, START)
        least, total = B.copy(), B.copy()
        caught, survived = np.zeros((2, B.size))
        with np.errstate(all="ignore"):
            for _ in range(MONTHS):
                left = (1 - FRACTION) * B - CONSTANT_PREDATION
                taken = quota * (B > CUTOFF)
                alive = (left > 0) & (taken < B)
                spared = B - taken
                f = fishing + np.log(B / spared)
                x = GROWTH + p_less_1 * f - np.maximum(STRESS - easing * f, 0)
                caught += (B - spared * escape) * alive
                B = np.where(alive, left * np.exp(x), 0)
                np.minimum(least, B, out=least)
                total += B
                survived += alive
        lost = survived < MONTHS
        when = np.where(lost, survived + 1, np.nan)
        out[:, at] = B, least, total / (MONTHS + 1), caught, lost, when
    return out


@numba.njit(error_model="numpy")
def scalar_loop(F, K, p, r):
    out = np.empty((6, F.size))
    for i in range(F.size):
        B = least = total = START
        caught, when, escape = 0.0, np.nan, math.exp(-F[i])
        for month in range(1, MONTHS + 1):
            left = (1 - FRACTION) * B - CONSTANT_PREDATION
            taken = K[i] if B > CUTOFF else 0.0
            if left <= 0 or taken >= B:
                B, least, when = 0.0, 0.0, month
                break
            f = F[i] - math.log(1 - taken / B)
            caught += B - (B - taken) * escape
            B = left * math.exp(GROWTH + (p[i] - 1) * f - max(STRESS - r[i] * f, 0.0))
            least, total = min(least, B), total + B
        out[:, i] = B, least, total / (MONTHS + 1), caught, 1.0 * (B == 0), when
    return out


def jax_scan(block=4096):
    """A jitted scan over the months, mapped over blocks that stay in cache."""
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def one_block(parameters):
        F, K, p, r = parameters
        escape = jnp.exp(-F)

        def month(state, _):
            B, least, total, caught, survived = state
            left = (1 - FRACTION) * B - CONSTANT_PREDATION
            taken = jnp.where(B > CUTOFF, K, 0.0)
            alive = (left > 0) & (taken < B)
            f = F - jnp.log(1 - taken / B)
            x = GROWTH + (p - 1) * f - jnp.maximum(STRESS - r * f, 0.0)
            caught += jnp.where(alive, B - (B - taken) * escape, 0.0)
            B = jnp.where(alive, left * jnp.exp(x), 0.0)
            return (B, jnp.minimum(least, B), total + B, caught, survived + alive), None

        full, zero = jnp.full_like(F, START), jnp.zeros_like(F)
        state, _ = jax.lax.scan(month, (full, full, full, zero, zero), length=MONTHS)
        B, least, total, caught, survived = state
        lost = survived < MONTHS
        when = jnp.where(lost, survived + 1, jnp.nan)
        return jnp.stack([B, least, total / (MONTHS + 1), caught, lost, when])

    mapped = jax.jit(lambda *x: jax.lax.map(one_block, [c.reshape(-1, block) for c in x]))
    return lambda *x: np.asarray(mapped(*x)).swapaxes(0, 1).reshape(6, -1)
