"""Laevastu and Marasco's (1982) PROBUB and DYNUMES."""
