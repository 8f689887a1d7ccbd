"""A result as one HTML file to explore, which needs neither Python nor a network."""
