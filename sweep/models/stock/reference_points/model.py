"""Reference points of an age-structured stock."""

from sweep.modelling.declare import Model, Number, Output, Prepared, Settings
from sweep.models.stock.curves import CURVE_PARAMETERS, check_curves
from sweep.models.stock.parameters import EXAMPLE_STOCK, LOST_AS_ZERO, STOCK_PARAMETERS, life_table

_NONE = "there is no unfished equilibrium"
_NO_PEAK = f"the yield rises with F to the end, or {_NONE}"
_NO_MARGIN = (
    "On a hockey stick the yield can rise right up to the collapse. F_msy is then F_crash, with no "
    'margin for error, and the status is "undefined".'
)


def _prepare(settings: Settings) -> Prepared:
    table = life_table(settings)
    notes = check_curves(settings)
    if "hockey_stick" in settings.taken["curve"] and any("msy" in v for v in settings.variables):
        notes["margin"] = _NO_MARGIN
    return Prepared({"table": table}, notes=notes)


def _rate(name: str, long_name: str, missing: str) -> Output:
    return Output(name, long_name, "year-1", default=True, missing=missing)


def _amount(name: str, long_name: str, missing: str) -> Output:
    return Output(name, f"{long_name}, in the stock's units", "1", default=True, missing=missing)


# fmt: off
MODEL = Model(
    "reference_points",
    "F_msy, MSY and other reference points of an age-structured stock",
    reference="Gómez-Muñoz (1986); Cushing (1973), chapter 10",
    revision=2,
    kernel="sweep.models.stock.reference_points.kernel:evaluate",
    prepare=_prepare,
    parameters=(
        *CURVE_PARAMETERS,
        *STOCK_PARAMETERS,
        Number("spr_target", "share of the unfished stock per recruit that F_spr leaves", "1",
               0.3, above=0, below=1),
        LOST_AS_ZERO,
    ),
    outputs=(
        _rate("F_msy", "F of maximum sustainable yield", _NO_PEAK),
        _amount("msy", "maximum sustainable yield", _NO_PEAK),
        _amount("stock_msy", "spawning stock at F_msy", _NO_PEAK),
        _rate("F_msy_lower", "F below F_msy that gives 95% of MSY", "there is no F_msy"),
        _rate("F_msy_upper", "F above F_msy that gives 95% of MSY",
              "there is no F_msy, or the yield never falls that far"),
        _rate("F_01", "F at which yield per recruit rises a tenth as fast as at 0",
              "no age is fished"),
        _rate("F_max", "F of greatest yield per recruit",
              "yield per recruit rises with F to the end"),
        _rate("F_spr", "F that leaves spr_target of the stock per recruit",
              "no F brings the stock per recruit that low"),
        _rate("F_crash", "F above which the stock is lost", f"no F loses the stock, or {_NONE}"),
        _amount("unfished_stock", "unfished spawning stock",
                "the stock is lost even unfished, or nothing checks its growth"),
        Output("limiting_exploitation", "greatest share of the stock per recruit that fishing can "
               "take without losing the stock", "1", missing=_NONE),
    ),
    example_parameters=EXAMPLE_STOCK,
    example_grid={
        "steepness": "{ from = 0.4, to = 0.9, count = 11 }",
        "M": "[0.15, 0.2, 0.3]",
    },
)
# fmt: on
