"""The model `match_mismatch`."""
