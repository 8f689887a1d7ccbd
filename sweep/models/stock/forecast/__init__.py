"""The short-term forecast from an assessment."""
