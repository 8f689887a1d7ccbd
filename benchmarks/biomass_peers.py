"""The biomass model in numba and JAX, as its users might write it. NumPy's is in the package.

Each peer gives the six default summaries. Each is written for mixed mode with linear predation,
and so is spared the choices that the product's kernel has to make.
"""

import math

import numba
import numpy as np

from sweep.benchmark.cases import (
    BLOCK,
    CONSTANT_PREDATION,
    CUTOFF,
    FRACTION,
    GROWTH,
    MONTHS,
    START,
    STRESS,
)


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


def jax_scan():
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

    mapped = jax.jit(lambda *x: jax.lax.map(one_block, [c.reshape(-1, BLOCK) for c in x]))
    return lambda *x: np.asarray(mapped(*x)).swapaxes(0, 1).reshape(6, -1)
