"""One replicate of an assessed stock under a harvest rule, written the slow and obvious way."""

from types import SimpleNamespace

import numpy as np
from assessments import YEARS, invented_stock
from scipy.optimize import brentq
from stock_twin import recruits, run

#: The rows of the assessment that are drawn from, and its ages of mean F.
BIOLOGY, FISHERY, MEAN_F = slice(-4, None), slice(-6, -1), slice(1, 4)
SPANS = {"biology_years": [YEARS[-4], YEARS[-1]], "selectivity_years": [YEARS[-6], YEARS[-2]]}
ERRORS = "recruitment_sd recruitment_autocorrelation F_sd F_autocorrelation stock_sd"
ERRORS += " stock_autocorrelation years replicates"


def draws(p):
    """The model's own draws by (replicate, year), read off stocks that have one age."""
    noise = {name: p[name] for name in ERRORS.split() if name in p} | {"kept_years": 1}
    one = {"M": 0.2, "recruit_age": 1, "maturity_age": 1, "last_age": 1, "F": 1.0}
    ds = run("projection", one | noise, ["yearly_stock", "yearly_F"], trigger_stock=[0, 1e6])
    luck, (miss, cut) = ds.yearly_stock[0].values, ds.yearly_F.values
    ones = ["numbers", "F", "natural_mortality", "maturity", "catch_weight", "age"]
    rows = np.arange(len(YEARS))
    table = dict.fromkeys(ones, np.ones(len(rows)))
    table |= {"year": YEARS, "stock_weight": 1 + rows, "landed_share": (1 + rows) / 100}
    stock = {"assessment": table, "mean_F_ages": [1, 1], "plus_group": False, "F": 1.0} | SPANS
    size = {name: p[name] for name in ("years", "replicates")} | {"kept_years": 1}
    ds = run("projection", stock | size, ["yearly_stock", "yearly_catch", "yearly_landings"])
    biology, fishery = ds.yearly_stock, 100 * ds.yearly_landings / ds.yearly_catch
    picks = [each.values.round().astype(int) - 1 for each in (biology, fishery)]
    return luck, miss, cut * 1e6 / (luck * miss), *picks


def conditions(stock, b=None, c=None):
    """Those of one past year of biology and one of the fishery, or else the means."""

    def of(values, row, rows):
        return values[rows].mean(axis=0) if row is None else values[row]

    landed, caught = stock["landings_n"], stock["catch_n"]
    return SimpleNamespace(
        M=of(stock["natural_mortality"], b, BIOLOGY),
        mature=of(stock["maturity"], b, BIOLOGY) * of(stock["stock_weight"], b, BIOLOGY),
        weight=of(stock["catch_weight"], b, BIOLOGY),
        landed=of(stock["landings_weight"], b, BIOLOGY)
        * (of(landed, c, FISHERY) / of(caught, c, FISHERY)),
        s=of(stock["F"] / stock["F"][:, MEAN_F].mean(axis=1, keepdims=True), c, FISHERY),
        early_F=stock["F_before_spawning"][FISHERY].mean(axis=0),
        early_M=stock["M_before_spawning"][BIOLOGY].mean(axis=0),
    )


def spawning(N, F, k):
    return N @ (k.mature * np.exp(-k.early_F * F * k.s - k.early_M * k.M))


def caught(N, F, k):
    Z = F * k.s + k.M
    return N * F * k.s / Z * (1 - np.exp(-Z))


def aged(N, Z, young):
    left = N * np.exp(-Z)
    return np.r_[young, left[:-2], left[-2] + left[-1]]


def fishing_for(limit, N, k, most):
    if caught(N, most, k) @ k.weight <= limit:
        return most
    return brentq(lambda F: caught(N, F, k) @ k.weight - limit, 0, most, xtol=1e-15)


def path(p, stock, luck, miss, error, b, c):
    """Stock, catch, landings and F by year, from the survivors of the assessment's last year."""
    N, F, M = (stock[name][-1] for name in ("numbers", "F", "natural_mortality"))
    early = stock["F_before_spawning"][-1] * F + stock["M_before_spawning"][-1] * M
    S = N @ (stock["maturity"][-1] * stock["stock_weight"][-1] * np.exp(-early))
    by_catch, lag, most = p["management"] == "catch", p.get("advice_lag"), p.get("max_F", 2.0)
    first = p.get("initial_catch", stock["catch_n"][-1] @ stock["catch_weight"][-1])
    limits = dict.fromkeys(range(-1, lag or 0), first)
    Z, F, usual, rows = F + M, F[MEAN_F].mean(), conditions(stock), []

    def rule(S):
        return p["F"] * min(1, S / p["trigger_stock"])

    for t in range(len(luck)):
        now = conditions(stock, b[t], c[t])
        N = aged(N, Z, recruits(p, S) * luck[t])
        seen = error[t] * spawning(N, F, now)
        if by_catch and t + lag < len(luck):
            guess, k, f = error[t] * N, now, F
            for year in range(t, t + lag):
                f = fishing_for(limits[year], guess, k, most)
                guess, k = aged(guess, f * k.s + k.M, recruits(p, seen)), usual
            then, before = spawning(guess, f, k), limits[t + lag - 1]
            limit = caught(guess, rule(then) * miss[t + lag], k) @ k.weight
            holds = p.get("cap_below_trigger", True) or then >= p["trigger_stock"]
            if "catch_cap" in p and holds and before > 0:
                limit = np.clip(limit, *before * (1 + np.array([-1, 1]) * p["catch_cap"]))
            limits[t + lag] = limit
        F = fishing_for(limits[t], N, now, most) if by_catch else rule(seen) * miss[t]
        S, Z, C = spawning(N, F, now), F * now.s + now.M, caught(N, F, now)
        rows.append((S, C @ now.weight, C @ now.landed, F))
    return np.transpose(rows)


def stock_with(early=True):
    """The invented assessment, with times of spawning that differ by age and year, or none."""
    stock, rng = invented_stock(), np.random.default_rng(1)
    for name in "F_before_spawning", "M_before_spawning":
        stock[name] = early * rng.uniform(0.1, 0.7, stock[name].shape)
    return stock
