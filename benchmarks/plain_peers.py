"""The models of `plain_functions`, vectorised by hand.

NumPy's take one block of scenarios, with whatever does not change worked out before the loop.
The others are one step of a loop, which JAX and Dr.Jit each trace and compile.
"""

import numpy as np
from plain_functions import CATCHES, rates
from ten_ages import AGES, MATURITY, SELECTIVITY, WEIGHT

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


def biomass(xp, loop, F, quota):
    escape = xp.exp(-F)

    def month(B, least, total, caught, survived):
        left = (1 - FRACTION) * B - CONSTANT_PREDATION
        taken = xp.where(B > CUTOFF, quota, 0.0)
        alive, spared = (left > 0) & (taken < B), B - taken
        f = F + xp.log(B / spared)
        x = GROWTH - 0.35 * f - xp.maximum(STRESS - 0.6 * f, 0.0)
        caught = xp.where(alive, caught + B - spared * escape, caught)
        B = xp.where(alive, left * xp.exp(x), 0.0)
        return B, xp.minimum(least, B), total + B, caught, xp.where(alive, survived + 1, survived)

    B, least, total, caught, survived = loop(MONTHS, month, F, START, START, START, 0.0, 0.0)
    return B, least, total / (MONTHS + 1), caught, xp.where(survived < MONTHS, survived + 1, 0.0)


def bisection(xp, loop, share, M):
    def halve(low, high):
        F = (low + high) * 0.5
        Z = F + M
        below = F * (1 - xp.exp(-Z)) < share * Z
        return xp.where(below, F, low), xp.where(below, high, F)

    low, high = loop(36, halve, M, 0.0, 5.0)  # Every scenario takes this many.
    return [(low + high) / 2]


def predator_and_prey(xp, loop, F, attack, dt=0.1):
    def step(x, y):
        a1, b1 = rates(x, y, F, attack)
        a2, b2 = rates(x + dt / 2 * a1, y + dt / 2 * b1, F, attack)
        a3, b3 = rates(x + dt / 2 * a2, y + dt / 2 * b2, F, attack)
        a4, b4 = rates(x + dt * a3, y + dt * b3, F, attack)
        return x + dt / 6 * (a1 + 2 * (a2 + a3) + a4), y + dt / 6 * (b1 + 2 * (b2 + b3) + b4)

    return loop(100, step, F, 1.0, 0.5)


def harvest_rule(xp, loop, target, trigger):
    slope = target / trigger

    def year(stock, catch):
        taken = xp.where(stock > 0.1, xp.minimum(target, slope * stock) * stock, 0.0)
        return (stock - taken) * xp.exp(0.8 - 0.8 * stock), catch + taken

    return loop(100, year, target, 1.0, 0.0)


def quota(xp, loop, r, limit):
    def year(stock, total, catch):
        taken = xp.minimum(limit, 0.5 * stock)
        stock = xp.maximum(stock + r * stock * (1 - stock) - taken, 0.0)
        return stock, total + stock, catch + taken

    stock, total, catch = loop(50, year, r, 1.0, 1.0, 0.0)
    return stock, total / 51, catch


def ten_ages(F, M):
    fishing = SELECTIVITY[:, None] * F
    Z = M + fishing
    survival, N = np.exp(-Z), 1000.0 * np.exp(-M * (AGES - 1)[:, None])
    spawning, total, other = MATURITY * WEIGHT, np.zeros_like(N), np.empty_like(N)
    for _ in range(50):
        stock = spawning @ N
        total += N
        np.multiply(N[:-1], survival[:-1], out=other[1:])
        other[-1] += N[-1] * survival[-1]
        other[0] = 4.0 * stock / (1 + 0.002 * stock)
        N, other = other, N
    return stock, WEIGHT @ (fishing / Z * (1 - survival) * total) / 50


def per_recruit(F, M):
    fishing = SELECTIVITY[:, None] * F
    Z = M + fishing
    survival, N = np.exp(-Z), np.ones_like(Z)
    for age in range(1, len(N)):
        np.multiply(N[age - 1], survival[age - 1], out=N[age])
    return (MATURITY * WEIGHT) @ N, WEIGHT @ (N * fishing / Z * (1 - survival))


def random_recruits(F, seed, shocks):
    """`shocks` has a row for each year and a column for each seed, drawn once for the sweep."""
    fished, survival, seed = 1 - np.exp(-F), np.exp(-0.2 - F), seed.astype(np.intp)
    stock, total = np.ones_like(F), np.zeros_like(F)
    for shock in shocks:
        total += stock
        stock = stock * (survival + shock[seed] / (1 + stock))
    return stock, total * fished


def draw_shocks(count):
    draws = [np.random.default_rng(seed).normal(0.0, 0.4, 50) for seed in range(count)]
    return 0.8 * np.exp(np.transpose(draws), order="C")


def pella_tomlinson(r, p):
    depletion, rate = np.ones_like(r), r / p
    for catch in CATCHES / 1000.0:
        depletion = np.maximum(depletion + rate * depletion * (1 - depletion**p) - catch, 1e-3)
    return [depletion]


def delay_difference(ricker, F, alpha):
    survival = np.exp(-0.2 - F)
    first, second = 1.9 * survival, 0.9 * survival**2
    before = now = np.ones_like(F)
    for _ in range(60):  # No block holds both curves.
        recruits = alpha * np.exp(-now) if ricker[0] else alpha / (1 + now)
        before, now = now, (first + recruits) * now - second * before
    return [now]


def in_blocks(function, *columns, block=BLOCK):
    with np.errstate(all="ignore"):
        starts = range(0, len(columns[0]), block)
        return np.hstack([function(*(c[k : k + block] for c in columns)) for k in starts])


def with_numpy(model):
    def loop(count, step, like, *state):
        state = [np.full_like(like, each) for each in state]
        for _ in range(count):
            state = step(*state)
        return state

    return lambda *columns: in_blocks(lambda *block: model(np, loop, *block), *columns)


def with_jax(model):
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def loop(count, step, like, *state):
        state = tuple(jnp.full_like(like, each) for each in state)
        return jax.lax.fori_loop(0, count, lambda _, state: tuple(step(*state)), state)

    def one_block(block):
        return jnp.stack(model(jnp, loop, *block))

    mapped = jax.jit(lambda *x: jax.lax.map(one_block, [c.reshape(-1, BLOCK) for c in x]))
    return lambda *x: np.hstack(np.asarray(mapped(*x)))


def with_drjit(model):
    from types import SimpleNamespace

    import drjit as dr
    from drjit.llvm import Float64, UInt32

    dr.set_thread_count(1)
    xp = SimpleNamespace(where=dr.select, exp=dr.exp, log=dr.log)
    xp.minimum = lambda a, b: dr.select(b < a, b, a)  # Its own needs a later LLVM than 15.
    xp.maximum = lambda a, b: dr.select(b > a, b, a)

    def loop(count, step, like, *state):
        state = [dr.full(Float64, each, len(like)) for each in state]
        start = (dr.zeros(UInt32, len(like)), *state)
        return dr.while_loop(start, lambda k, *_: k < count, lambda k, *x: (k + 1, *step(*x)))[1:]

    def run(*columns):
        found = model(xp, loop, *map(Float64, columns))
        dr.eval(found)
        return np.array([each.numpy() for each in found])

    return run
