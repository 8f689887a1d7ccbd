"""Stochastic projections of an age-structured stock under a harvest rule."""

from dataclasses import replace

import numpy as np

from sweep.errors import InputError, warn
from sweep.modelling.declare import (
    SEED,
    Choice,
    Coordinate,
    Items,
    Model,
    Number,
    Output,
    Prepared,
    Settings,
    Switch,
    Table,
)
from sweep.models.common import SPAWNING_TIMES, F
from sweep.models.stock.assessed import ASSESSMENT, MEAN_F_AGES, WHOLE
from sweep.models.stock.curves import CURVE_PARAMETERS
from sweep.models.stock.parameters import EXAMPLE_STOCK, STOCK_PARAMETERS
from sweep.models.stock.projection.inputs import (
    NO_START,
    SCATTER_PARAMETERS,
    fits_of,
    read_fits,
    read_stock,
    stock_of,
)

#: Each worker holds the draws and the kept values of one scenario: at most 68 bytes for each.
_MOST_REPLICATE_YEARS = 20_000_000
_RISKS = {"risk", "worst_risk", "yearly_risk"}
# fmt: off
_PLAN = (
    Number("advice_lag", "how far ahead a catch limit is set", "year", 1,
           minimum=0, maximum=10, integer=True),
    Number("catch_cap", "greatest yearly change in the limit, as a share", "1", "none", minimum=0,
           unset="no cap"),
    Switch("cap_below_trigger", "whether the cap holds there too", True),
    Number("max_F", "ceiling on the F that takes the limit", "year-1", 2.0, above=0, maximum=100),
    Number("initial_catch", "catch limit at the start", "1", "start", minimum=0,
           unset="the catch in the year before"),
)
# fmt: on


def _check_plan(settings: Settings) -> None:
    taken = settings.taken
    if "catch" not in taken["management"]:
        for name in (each.name for each in _PLAN if each.name in settings.named):
            raise InputError(f'{name} is for catch limits. Give management = "catch".')
    elif taken["F"].max() > taken["max_F"].max() and "max_F" not in settings.named:
        warn(
            f"under a catch limit F is at most max_F, {taken['max_F'].max():g}, whatever the rule."
        )
    if (caps := taken["catch_cap"][taken["catch_cap"] > 0]).size and 1 < caps.min() <= 100:
        warn(f"catch_cap is a share, so {caps.min():g} allows a change of {caps.min():,.0%}.")


def _prepare(settings: Settings) -> Prepared:
    years, replicates = settings.fixed["years"], settings.fixed["replicates"]
    (arguments, notes), (fits, said) = stock_of(settings), fits_of(settings)
    arguments |= {"fits": fits, "years": years, "replicates": replicates}
    notes |= said
    _check_plan(settings)
    if (kept := settings.taken["kept_years"].min()) > years:
        raise InputError(f"kept_years ({kept:g}) is more than years ({years}).")
    if years * replicates > _MOST_REPLICATE_YEARS:
        raise InputError(
            f"years × replicates is {years * replicates:,}, and may be at most "
            f"{_MOST_REPLICATE_YEARS:,}. For more replicates, sweep seed."
        )
    if "recruitment_sd" not in settings.named:
        notes["recruitment_sd"] = "recruitment_sd is not given, so recruits follow the curve."
    if "limit_stock" not in settings.named and _RISKS.intersection(settings.variables):
        notes["limit_stock"] = "limit_stock is not given, so it is a fifth of the unfished stock."
    dimensions = {
        "replicate": Coordinate(np.arange(replicates), "replicate", "1"),
        "year": Coordinate(np.arange(1, years + 1), "year of the projection", "year"),
    }
    return Prepared(arguments, dimensions, notes)


def _amount(name: str, long_name: str, dims: tuple[str, ...] = (), default: bool = True) -> Output:
    long_name += ", in the stock's units"
    return Output(name, long_name, "1", dims, default=default and not dims, missing=NO_START)


_YEARLY = ("replicate", "year")
# fmt: off
MODEL = Model(
    "projection",
    "Yield and risk of an age-structured stock under a harvest rule",
    reference="the method of ICES's eqsim",
    revision=2,
    kernel="sweep.models.stock.projection.kernel:evaluate",
    prepare=_prepare,
    parameters=(
        F,
        Number("trigger_stock", "stock below which F is cut, in the stock's units", "1", 0.0,
               minimum=0),
        Number("limit_stock", "stock that defines risk, in the stock's units", "1",
               "0.2 unfished", minimum=0),
        *SCATTER_PARAMETERS,
        Number("recruitment_cutoff", "greatest error in log recruitment, in standard deviations",
               "1", "none", above=0, unset="no limit"),
        Switch("bias_correction", "whether the curve is mean recruitment, not the median"),
        Number("F_sd", "standard deviation of the error in log F", "1", 0.0, minimum=0),
        Number("F_autocorrelation", "lag-one autocorrelation of the error in log F", "1", 0.0,
               above=-1, below=1),
        Number("stock_sd", "standard deviation of the error in the log stock as seen", "1", 0.0,
               minimum=0),
        Number("stock_autocorrelation", "lag-one autocorrelation of the error in the stock", "1",
               0.0, above=-1, below=1),
        Choice("management", "what the rule sets", ("F", "catch"), "F"),
        *_PLAN,
        *CURVE_PARAMETERS,
        Table("recruitment_replicates", "a curve for each replicate: curve, sr_a, sr_b and so on",
              read_fits),
        *(replace(each, word="assessment") if isinstance(each, Number) and each in SPAWNING_TIMES
          else each for each in STOCK_PARAMETERS),
        replace(ASSESSMENT, read=read_stock),
        MEAN_F_AGES,
        Items("biology_years", "first and last year of biology", WHOLE, unset="the last ten"),
        Items("selectivity_years", "first and last year of selectivity", WHOLE, unset="the same"),
        Switch("resample_biology", "whether years of biology are drawn, not averaged", True),
        Switch("resample_selectivity", "whether years of selectivity are drawn", True),
        Choice("start", "numbers at the start", ("equilibrium", "mean_recruits", "last_year"),
               "equilibrium"),
        Number("initial_F", "F at whose equilibrium the run starts", "year-1", "rule", minimum=0,
               unset="the rule's own"),
        Number("initial_scale", "factor on the numbers at the start", "1", 1.0, above=0),
        Number("years", "length of the run", "year", 200,
               minimum=2, maximum=10_000, integer=True, fixed=True),
        Number("kept_years", "last years, over which the summaries are taken", "year", 50,
               minimum=1, maximum=10_000, integer=True),
        Number("replicates", "number of replicates", "1", 1000,
               minimum=1, integer=True, fixed=True),
        SEED,
    ),
    outputs=(
        _amount("mean_catch", "mean yearly catch"),
        Output("risk", "share of years with the stock below its limit", "1", default=True,
               missing=NO_START),
        Output("risk_se", "Monte Carlo standard error of risk", "1", default=True,
               missing="there is one replicate, or no risk"),
        _amount("mean_stock", "mean spawning stock"),
        Output("catch_variation", "mean yearly change in catch over the mean catch", "1",
               default=True, missing=NO_START),
        _amount("median_catch", "median yearly catch"),
        _amount("catch_q05", "5% quantile of the yearly catch"),
        _amount("catch_q95", "95% quantile of the yearly catch"),
        _amount("median_stock", "median spawning stock"),
        _amount("stock_q05", "5% quantile of the spawning stock"),
        _amount("stock_q95", "95% quantile of the spawning stock"),
        Output("worst_risk", "risk in the worst of the kept years", "1", default=True,
               missing=NO_START),
        _amount("mean_landings", "mean yearly landings"),
        _amount("median_landings", "median yearly landings"),
        _amount("landings_q05", "5% quantile of the yearly landings", default=False),
        _amount("landings_q95", "95% quantile of the yearly landings", default=False),
        _amount("median_recruits", "median recruits", default=False),
        _amount("recruits_q05", "5% quantile of the recruits", default=False),
        _amount("recruits_q95", "95% quantile of the recruits", default=False),
        _amount("yearly_stock", "spawning stock", _YEARLY),
        _amount("yearly_catch", "catch", _YEARLY),
        Output("yearly_F", "realised fishing mortality", "year-1", _YEARLY, missing=NO_START),
        _amount("yearly_landings", "landings", _YEARLY),
        Output("yearly_risk", "share of replicates with the stock below its limit", "1", ("year",),
               missing=NO_START),
    ),
    example_parameters=EXAMPLE_STOCK | {
        "steepness": "0.7", "unfished_recruits": "1000.0", "recruitment_sd": "0.6",
        "limit_stock": "1500.0", "replicates": "200",
    },
    example_grid={
        "trigger_stock": "[0.0, 3000.0]",
        "F": "{ from = 0.0, to = 0.6, count = 25 }",
    },
)
# fmt: on
