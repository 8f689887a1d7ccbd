"""Food webs for the tests, and a slow, obvious twin of the ecosystem model's month."""

from pathlib import Path

import numpy as np
import pandas as pd

import sweep

SCENARIOS = Path(__file__).resolve().parents[2] / "scenarios"
FLOWS = ["monthly_growth", "monthly_predation", "monthly_deaths", "monthly_catch"]


def kodiak():
    return {
        "groups": pd.read_csv(SCENARIOS / "kodiak-groups.csv"),
        "diet": pd.read_csv(SCENARIOS / "kodiak-invented-diet.csv"),
    }


def chain(**columns):
    """Seals eat cod, which eat herring, which eat plankton. Invented, in monthly rates."""
    groups = {
        "group": ["Seals", "Cod", "Herring", "Plankton"],
        "type": ["mammal", "consumer", "consumer", "producer"],
        "biomass": [0.1, 2.0, 8.0, 50.0],
        "mortality": [0.01, 0.02, 0.03, 0.1],
        "fishing": [0.0, 0.01, 0.005, 0.0],
        "ration": [1.0, 0.25, 0.4, 0.0],
    }
    diet = {
        "prey": ["Cod", "Herring", "Plankton", "Import"],
        "Seals": [0.5, 0.3, 0.0, 0.2],
        "Cod": [0.1, 0.9, 0.0, 0.0],
        "Herring": [0.0, 0.0, 1.0, 0.0],
    }
    return {"groups": groups | columns, "diet": diet}


def run(web, variables, grid=None, **parameters):
    scenario = {"model": "ecosystem", "parameters": web | parameters, "grid": grid or {}}
    return sweep.run(scenario | {"output": {"variables": variables}})


def chain_by_hand(p):
    """The chain's monthly biomass and starvation under the parameters `p`, with cod the target."""
    web = chain()
    level, m, fishing, ration = (
        np.array(web["groups"][name]) for name in ("biomass", "mortality", "fishing", "ration")
    )
    diet = np.zeros((5, 4))
    diet[1:, :3] = pd.DataFrame(web["diet"]).set_index("prey")
    free = np.array([False, True, True, False])
    usual = m + fishing - np.log(1 - free * (diet[:4] @ (ration * level)) / level)
    track, hunger = [level], [np.zeros(4)]
    for month in range(1, 12 * p["years"] + 1):
        B = track[-1]
        T = 4 + [*p["temperature_anomalies"], *[0] * p["years"]][(month - 1) // 12]
        g = usual * (1 + p["growth_season"] * np.cos(2 * np.pi * (month - p["growth_peak"]) / 12))
        g *= np.exp(1 / 4 - 1 / T) if T > 0 else 0
        g *= np.maximum(track[max(month - 25, 0)] / level, 0.1) ** -p["year_class_rhythm"]
        r = ration * (1 + p["ration_season"] * np.cos(2 * np.pi * (month - p["ration_peak"]) / 12))
        r += free * p["food_for_growth"] * ((1 - np.exp(-g)) - (1 - np.exp(-usual)))
        shares = diet * np.r_[(B / level) ** p["switching"], 1][:, None]
        shares[:, :3] /= np.maximum(shares[:, :3].sum(axis=0), 1 / p["switching_limit"])
        demand = shares[:4] @ (np.maximum(r, 0) * B)
        eaten = np.where(free, np.minimum(demand, p["predation_limit"] * B), demand)
        missed = (1 - np.divide(eaten, demand, out=np.ones(4), where=demand > 0)) @ shares[:4]
        missed[:3] += 1 - shares[:, :3].sum(axis=0)
        phi = fishing.copy()
        constant = p["mode"] == "constant" and B[1] > 0
        phi[1] *= p["fishing_scale"] * (level[1] / B[1] if constant else 1)
        net = g * (1 - missed) - m * (B / level) ** p["crowding"] - phi
        track.append(np.where(free, (B - eaten) * np.exp(net), B))
        hunger.append(missed * (r > 0))
    return np.array(track), np.array(hunger)
