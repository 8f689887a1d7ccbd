"""One step of many searches at once, for a function that Python evaluates between the steps.

Each kernel takes the `values` at the `trials` of the searches that are `live`, or none at first.
It moves those still open to the front of `live`, with their next trials, and returns their number.
`span` is the width of the whole range; with `whole`, only whole numbers are tried.
"""

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.jit import Floats, inline, kernel

Indices = NDArray[np.int64]

_TOLERANCE = 1e-12  # Of the answer, or of the range if that is less.
_AT_A_STEP = 9e-10  # Both absolute and relative. There each further digit costs three trials.
_ROUNDING = 2.0**-51
_GOLDEN = 0.3819660112501051


@inline
def _narrowest(x: float, span: float, whole: bool) -> float:
    if whole:
        return 1.0
    return max(_TOLERANCE * min(abs(x), span), _ROUNDING * abs(x), 1e-18 * span, 1e-300)


@kernel
def narrow(
    state: Floats,
    live: Indices,
    trials: Floats,
    values: Floats,
    span: float,
    whole: bool,
    step: int,
) -> int:
    """Close in on where f ≥ 0 begins or ends (Chandrupatla 1997). NaN counts as below 0.

    A row of `state` is a, f(a), b, f(b), and a is the newer end. A zero does not end the search,
    since the function may stay there.
    """
    left = 0
    for i in range(len(live)):
        k, share, level = live[i], 0.5, False
        a, fa, b, fb = state[k, 0], state[k, 1], state[k, 2], state[k, 3]
        if values.size:
            # The end that goes is picked by index: a branch would be mispredicted half the time.
            gone = 2 * ((values[i] >= 0.0) != (fa >= 0.0))
            c, fc = state[k, gone], state[k, gone + 1]
            b, fb = state[k, 2 - gone], state[k, 3 - gone]
            a, fa = trials[i], values[i]
            state[k, 0], state[k, 1], state[k, 2], state[k, 3] = a, fa, b, fb
            level = fa == fc
            if not level and (step < 12 or step % 2):  # Halving every other step bounds the work.
                xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
                if phi * phi < xi and (1.0 - phi) * (1.0 - phi) < 1.0 - xi:
                    share = fa / (fb - fc) * (fc / (fb - fa) - (c - a) / (b - a) * (fb / (fc - fa)))
        least, width = _narrowest(a, span, whole), abs(b - a)
        if width > max(least, _AT_A_STEP * min(abs(a), span, 1.0) if level else 0.0):
            if share != 0.5:
                margin = (1.0 if whole else 0.5) * least / width
                share = min(max(share, margin), 1.0 - margin) if share == share else 0.5
            trial = a + share * (b - a)
            live[left], trials[left] = k, np.rint(trial) if whole else trial
            left += 1
    return left


@kernel
def climb(
    state: Floats, live: Indices, trials: Floats, values: Floats, span: float, whole: bool, _: int
) -> int:
    """Close in on a peak by golden sections (Kiefer 1953). Of equal values the lower x wins.

    A row of `state` is x, f(x), then the ends a ≤ x and b ≥ x with their values, and a value that
    is enough to stop at. NaN and -inf lose to every number, so a peak may be where they begin.
    """
    left = 0
    for i in range(len(live)):
        row = state[live[i]]
        if values.size:
            u, fu = trials[i], values[i]
            if fu > row[1] or (fu == row[1] and u < row[0]):
                row[0], row[1], u, fu = u, fu, row[0], row[1]
            end = 2 if u < row[0] else 4
            row[end], row[end + 1] = u, fu
        x, fx, below, above = row[0], row[1], row[0] - row[2], row[4] - row[0]
        noise = _ROUNDING * abs(fx)
        flat = fx - row[3] <= noise and fx - row[5] <= noise and values.size > 0
        if max(below, above) > _narrowest(x, span, whole) and fx < row[6] and not flat:
            stride = _GOLDEN * (above if above > below else -below)
            live[left], trials[left] = live[i], x + (np.rint(stride) if whole else stride)
            left += 1
    return left
