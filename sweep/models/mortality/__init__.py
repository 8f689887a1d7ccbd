"""Natural mortality with age, and what a catch curve shows of it."""
