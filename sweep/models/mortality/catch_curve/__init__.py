"""The model `catch_curve`."""
