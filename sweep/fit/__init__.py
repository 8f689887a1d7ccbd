"""Estimators: from a stock's own data to the values that a scenario takes."""
