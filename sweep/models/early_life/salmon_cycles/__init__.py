"""The model `salmon_cycles`."""
