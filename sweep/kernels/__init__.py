"""Compiled machinery that any model can use: numbers in, numbers out, and no fish."""

#: Several registers wide, so that the CPU has independent work while it waits for a result.
WIDTH = 32
