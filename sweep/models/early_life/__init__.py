"""Cushing's (1973) models of what decides a year class."""
