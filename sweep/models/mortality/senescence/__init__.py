"""The model `senescence`."""
