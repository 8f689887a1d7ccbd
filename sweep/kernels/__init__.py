"""Compiled machinery that any model can use: numbers in, numbers out, and no fish."""
