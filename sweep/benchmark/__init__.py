"""`sweep bench`, and the cases, peers and timing that it shares with benchmarks/."""
