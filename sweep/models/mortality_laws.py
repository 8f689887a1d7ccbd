"""The parameters of the laws by which natural mortality changes with age."""

from sweep.models.declare import Choice, Number

#: In the order of the codes in `kernels.mortality_laws`.
LAWS = ("constant", "gompertz", "linear", "density")


def law(default: str) -> Choice:
    return Choice("law", "law of natural mortality", LAWS, default)


# fmt: off
STRESS_INCREASE = Number("stress_increase", "yearly rise in the fraction that dies", "year-1", 0.09,
                         minimum=0, maximum=1)
#: The defaults are Cushing's for North Sea plaice, and Laevastu's for the linear law.
LAW_PARAMETERS = (
    Number("senescence_age", "age at which senescence starts", "year", 16,
           minimum=0, maximum=1000, integer=True),
    Number("m0", "level of Gompertz mortality", "1", 0.078, minimum=-50, maximum=50),
    Number("m1", "rate of rise of Gompertz mortality", "year-1", 0.0855, minimum=0),
    STRESS_INCREASE,
    Number("hatching_mortality", "density-dependent mortality at hatching", "year-1", 19.0,
           above=0),
)
# fmt: on
