"""A scenario's outcome. The codes are stored in results, so none may ever change."""

UNFINISHED = -1
OK = 0
COLLAPSED = 1
NO_EQUILIBRIUM = 2
UNDEFINED = 3
NO_CONVERGENCE = 4
OVERFLOW = 5
IMPOSSIBLE = 6
EXCEPTION = 7
TARGET_NOT_MET = 8
ALWAYS_ABOVE = 9
ALWAYS_BELOW = 10
ON_EDGE = 11

#: Every result lists these, and a later one only if it can occur, so that none changes its shape.
COMMON = tuple(range(EXCEPTION + 1))

#: The CF flag meaning of each code, and what it tells the user.
MEANINGS = {
    UNFINISHED: ("unfinished", "the run has not reached this scenario"),
    OK: ("ok", "an ordinary outcome"),
    COLLAPSED: ("collapsed", "the stock was lost"),
    NO_EQUILIBRIUM: ("no_equilibrium", "there is no positive equilibrium"),
    UNDEFINED: (
        "undefined",
        "an output has no value here (its comment attribute says when), or F_msy is F_crash",
    ),
    NO_CONVERGENCE: ("no_convergence", "a solver did not converge"),
    OVERFLOW: ("overflow", "a value grew past the range of float64"),
    IMPOSSIBLE: ("impossible_parameters", "the values cannot hold together"),
    EXCEPTION: ("exception", "the user's model raised an exception"),
    TARGET_NOT_MET: ("target_not_met", "no value in the range meets the target or condition"),
    ALWAYS_ABOVE: ("always_above", "the variable stays above the level over the whole range"),
    ALWAYS_BELOW: ("always_below", "the variable stays below the level over the whole range"),
    ON_EDGE: (
        "on_edge",
        "the answer is at an end of the range, or of the part where the variable has a value",
    ),
}
