import math

import numpy as np

import sweep

GROWTH = 0.8


def surplus(stock):
    return GROWTH * stock * (1 - stock)


@sweep.model(outputs=["final", "stocks"], dims={"stocks": "year"}, units={"F": "year-1"})
def logistic(F, start=0.5):
    stocks = np.empty(5)
    stock = start
    for year in range(5):
        stock = (stock + surplus(stock)) * math.exp(-F)
        stocks[year] = stock
    return stock, stocks


@sweep.model(outputs=["recruits"])
def noisy(stock):
    return stock * np.random.lognormal(0.0, 0.3)
