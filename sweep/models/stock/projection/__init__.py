"""The model `projection`."""
