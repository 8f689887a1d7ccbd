"""How recruits scatter about a fitted curve, as a projection takes it."""

import numpy as np
import pandas as pd

from sweep.modelling.declare import Floats


def autocorrelations(years: Floats, residuals: Floats) -> Floats:
    """For each row of residuals, their correlation with those of the next year.

    It is NaN if fewer than three years follow another, and 0 for a curve that leaves no scatter.
    """
    by_year = pd.DataFrame(residuals.T).groupby(years).mean()
    first = by_year.index[np.isin(by_year.index + 1, by_year.index)]
    if len(first) < 3:
        return np.full(len(residuals), np.nan)
    now, then = (by_year.loc[each].to_numpy() for each in (first, first + 1))
    now, then = now - now.mean(axis=0), then - then.mean(axis=0)
    scale = np.sqrt((now * now).sum(axis=0) * (then * then).sum(axis=0))
    found = np.divide((now * then).sum(axis=0), scale, np.zeros(len(scale)), where=scale > 1e-20)
    return found.clip(-0.999, 0.999)  # At ±1 a series would never change.
