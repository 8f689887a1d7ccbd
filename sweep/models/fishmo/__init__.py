"""Laevastu's (1983) FISHMO."""
