"""Laevastu and Marasco's (1983) monthly biomass model."""
