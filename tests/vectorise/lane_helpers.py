"""Stands for another file of the user's."""

STEEPNESS = 0.75


def recruits(stock, steepness=STEEPNESS, *, floor=0.0):
    if stock <= floor:
        return 0.0, False
    return 4 * steepness * stock / (1 - steepness + (5 * steepness - 1) * stock), True


def check(x):
    assert x != 0.5, "a half"
    if x < -1:
        raise ValueError
