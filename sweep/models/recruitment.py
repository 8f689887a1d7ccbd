"""The stock-recruitment curves that the age-structured models and the fits share."""

#: The kernels know a curve by its position here.
CURVES = (
    "constant",
    "ricker",
    "beverton_holt",
    "cushing",
    "quadratic_ricker",
    "hockey_stick",
    "shepherd",
    "general",
    "cube_root_ricker",
)
