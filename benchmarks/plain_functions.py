"""Ten models, each a plain function of one scenario, as a scientist would first write it."""

import math
from typing import Literal

import numpy as np
from ten_ages import AGES, MATURITY, SELECTIVITY, WEIGHT

from sweep.benchmark.cases import biomass

CATCHES = 60.0 + 30.0 * np.sin(np.arange(50) / 8.0)  # Invented.


def ten_ages(F, M, alpha=4.0, beta=0.002, years=50):
    Z = M + F * SELECTIVITY
    N = 1000.0 * np.exp(-M * (AGES - 1))
    catch = 0.0
    for _ in range(years):
        stock = np.sum(N * MATURITY * WEIGHT)
        catch += np.sum(F * SELECTIVITY / Z * (1 - np.exp(-Z)) * N * WEIGHT)
        survivors = N * np.exp(-Z)
        N[1:] = survivors[:-1]
        N[-1] += survivors[-1]
        N[0] = alpha * stock / (1 + beta * stock)
    return {"stock": stock, "catch": catch / years}


def per_recruit(F, M):
    Z = M + F * SELECTIVITY
    N = np.exp(Z - np.cumsum(Z))
    caught = N * F * SELECTIVITY / Z * (1 - np.exp(-Z))
    return {"stock": np.dot(N, MATURITY * WEIGHT), "catch": np.dot(caught, WEIGHT)}


def bisection(share, M):
    """The F that takes a share of the stock, by Baranov's equation."""
    low, high = 0.0, 5.0
    while high - low > 1e-10:
        F = (low + high) / 2
        if F / (F + M) * (1 - math.exp(-F - M)) < share:
            low = F
        else:
            high = F
    return {"F_needed": (low + high) / 2}


def rates(prey, predator, F, attack):
    eaten = attack * prey * predator / (1 + prey)
    return prey * (1 - prey / 3) - eaten - F * prey, 0.5 * eaten - 0.3 * predator


def predator_and_prey(F, attack, dt=0.1):
    x, y = 1.0, 0.5
    for _ in range(100):
        a1, b1 = rates(x, y, F, attack)
        a2, b2 = rates(x + dt / 2 * a1, y + dt / 2 * b1, F, attack)
        a3, b3 = rates(x + dt / 2 * a2, y + dt / 2 * b2, F, attack)
        a4, b4 = rates(x + dt * a3, y + dt * b3, F, attack)
        x += dt / 6 * (a1 + 2 * a2 + 2 * a3 + a4)
        y += dt / 6 * (b1 + 2 * b2 + 2 * b3 + b4)
    return {"prey": x, "predator": y}


def random_recruits(F, seed: int, sigma=0.4):
    rng = np.random.default_rng(seed)
    stock, catch = 1.0, 0.0
    for _ in range(50):
        recruits = 0.8 * stock / (1 + stock) * math.exp(rng.normal(0.0, sigma))
        catch += stock * (1 - math.exp(-F))
        stock = stock * math.exp(-0.2 - F) + recruits
    return {"stock": stock, "catch": catch}


def harvest_rule(target, trigger, r=0.8):
    stock, catch = 1.0, 0.0
    for _ in range(100):
        if stock >= trigger:
            rate = target
        elif stock > 0.1:
            rate = target * stock / trigger
        else:
            rate = 0.0
        catch += rate * stock
        stock = (1 - rate) * stock * math.exp(r * (1 - stock))
    return {"stock": stock, "catch": catch}


def pella_tomlinson(r, p, K=1000.0, catches=CATCHES):
    B = K
    for catch in catches:
        B = max(B + r / p * B * (1 - (B / K) ** p) - catch, 1.0)
    return {"depletion": B / K}


def quota(r, limit, K=1.0):
    stock, catch = np.empty(51), 0.0
    stock[0] = K
    for year in range(50):
        taken = min(limit, 0.5 * stock[year])
        stock[year + 1] = max(stock[year] + r * stock[year] * (1 - stock[year] / K) - taken, 0.0)
        catch += taken
    return {"last": stock[-1], "mean": stock.mean(), "catch": catch}


def delay_difference(curve: Literal["ricker", "beverton_holt"], F, alpha, rho=0.9):
    survival = math.exp(-0.2 - F)
    before = now = 1.0
    for _ in range(60):
        recruits = alpha * now * (math.exp(-now) if curve == "ricker" else 1 / (1 + now))
        before, now = now, (1 + rho) * survival * now - rho * survival**2 * before + recruits
    return {"stock": now}


#: The ends of each function's two swept numbers. Any other axis is listed.
GRIDS = {
    biomass: {"F": (0.0, 0.018), "constant_catch": (5.0, 50.0)},
    ten_ages: {"F": (0.0, 0.8), "M": (0.1, 0.4)},
    per_recruit: {"F": (0.0, 0.8), "M": (0.1, 0.4)},
    bisection: {"share": (0.01, 0.7), "M": (0.1, 0.4)},
    predator_and_prey: {"F": (0.0, 0.5), "attack": (0.5, 1.5)},
    random_recruits: {"F": (0.0, 0.5), "seed": range},
    harvest_rule: {"target": (0.05, 0.6), "trigger": (0.2, 0.9)},
    pella_tomlinson: {"r": (0.2, 0.6), "p": (0.21, 1.9)},
    quota: {"r": (0.2, 1.0), "limit": (0.0, 0.3)},
    delay_difference: {"curve": ["ricker", "beverton_holt"], "F": (0.3, 0.8), "alpha": (0.3, 0.9)},
}
