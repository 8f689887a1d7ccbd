"""The model `equilibrium`."""
