"""The model `reference_points`."""
