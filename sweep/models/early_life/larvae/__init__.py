"""The model `larvae`."""
