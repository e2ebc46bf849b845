"""Every stored variable, declared once. docs/reference/results.md describes the format."""

from collections.abc import Mapping, Sized
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.data.observations import Layout

FORMAT_VERSION = 1
FIRST_AFFECTED = "first_affected_year"
Record = dict[str, NDArray[Any]]
RUN_DIMENSIONS = ("scenario", "procedure", "replicate")
_WEIGHT = "weight units of the study"
_EFFORT = "effort units of the study"


class AdviceStatus(IntEnum):
    """After a failure, the procedure's `on_failure` applies."""

    NOT_DUE = -1
    GIVEN = 0
    FIT_FAILED = 1
    RULE_FAILED = 2


@dataclass(frozen=True)
class Variable:
    """`dimensions` follow scenario, procedure and replicate."""

    long_name: str
    units: str
    dimensions: tuple[str, ...] = ("year",)
    is_status: bool = False

    def blank(self, sizes: Mapping[str, int], leading: tuple[int, ...] = ()) -> NDArray[Any]:
        shape = (*leading, *(sizes[dimension] for dimension in self.dimensions))
        return np.full(shape, -1, np.int8) if self.is_status else np.full(shape, np.nan)


TRUE = {
    "ssb": Variable("spawning stock biomass", _WEIGHT),
    "biomass": Variable("total biomass at the start of the year", _WEIGHT),
    "recruits": Variable("numbers at the youngest age", "number units of the study"),
    "catch": Variable("removals by the managed fleets: landings and dead discards", _WEIGHT),
    "landings": Variable("landings of the managed fleets", _WEIGHT),
    "discards": Variable("dead discards of the managed fleets", _WEIGHT),
    "bycatch": Variable("removals by the fleets that take the stock as bycatch", _WEIGHT),
    "catch_shortfall": Variable("intended catch that the cap on F left untaken", _WEIGHT),
    "fishing_mortality": Variable("F, mean over fbar_ages or at the most fished age", "1/year"),
    "catchability": Variable("catchability", "per unit of effort or abundance", ("year", "gear")),
    "fleet_catch": Variable("catch of each fleet", _WEIGHT, ("year", "gear")),
    "effort": Variable("effort of each fleet", _EFFORT, ("year", "gear")),
    "f_msy": Variable("F at MSY, for the year's biology and selectivity", "1/year"),
    "ssb_msy": Variable("SSB at MSY, for the year's biology and selectivity", _WEIGHT),
    "msy": Variable("MSY, for the year's biology and selectivity", _WEIGHT),
    "ssb0": Variable("unfished SSB, for the year's biology", _WEIGHT),
    "dynamic_ssb0": Variable("SSB had there been no fishing since the first year", _WEIGHT),
}

_BY_AREA, _BY_SEX = ("year", "area"), ("year", "sex")
BY_PART = {
    "ssb_by_area": Variable("spawning stock biomass in each area", _WEIGHT, _BY_AREA),
    "biomass_by_area": Variable("biomass in each area at the start of the year", _WEIGHT, _BY_AREA),
    "recruits_by_area": Variable("recruits in each area", TRUE["recruits"].units, _BY_AREA),
    "catch_by_area": Variable("removals by the managed fleets in each area", _WEIGHT, _BY_AREA),
    "effort_by_area": Variable(
        "effort of each fleet in each area", _EFFORT, ("year", "gear", "area")
    ),
    "ssb_by_sex": Variable("spawning stock biomass of each sex", _WEIGHT, _BY_SEX),
    "biomass_by_sex": Variable("biomass of each sex at the start of the year", _WEIGHT, _BY_SEX),
    "catch_by_sex": Variable("removals of each sex by the managed fleets", _WEIGHT, _BY_SEX),
    "catch_by_season": Variable(
        "removals by the managed fleets in each season", _WEIGHT, ("year", "season")
    ),
    "local_catchability": Variable(
        "catchability where the gear works, before pooling",
        TRUE["catchability"].units,
        ("year", "gear"),
    ),
}
"""Of a stock with sexes, areas or seasons. Those of `TRUE` are then totals, or pooled."""

REFERENCE_POINTS = ("f_msy", "ssb_msy", "msy", "ssb0")
ESTIMATED = {
    "biomass": "biomass",
    "ssb": "ssb",
    "fishing_mortality": "fbar",
    "recruits": "recruits",
}
"""The field of an `Estimate` that estimates each true variable."""

MANAGED = {
    "tac": Variable("total allowable catch", _WEIGHT),
    "quota_transfer": Variable("what banking and borrowing add to the TAC", _WEIGHT),
    "allowed_effort": Variable("effort allowed to each fleet", _EFFORT, ("year", "gear")),
    "advice_status": Variable("outcome of the advice for the year", "1", is_status=True),
    "fit_status": Variable("verdict on the fit whose data end in the year", "1", is_status=True),
    "final_ssb": Variable("SSB, from the last converged fit", _WEIGHT),
    "final_catchability": Variable(
        "catchability, from the last converged fit", TRUE["catchability"].units, ("year", "gear")
    ),
} | {
    f"estimated_{name}": Variable(
        f"{TRUE[name].long_name}, from the converged fit whose data end in the year",
        TRUE[name].units,
        TRUE[name].dimensions,
    )
    for name in (*ESTIMATED, "catchability", "f_msy", "ssb_msy")
}

MANAGED_BY_PART = {
    "tac_by_area": Variable("total allowable catch in each area", _WEIGHT, _BY_AREA),
    "area_closed": Variable("1 if the area is closed to the managed fleets, else 0", "1", _BY_AREA),
    "initial_tac": Variable("total allowable catch before its revision within the year", _WEIGHT),
}
"""Of the procedures that share a TAC among areas, close an area, or revise a TAC."""

OBSERVED_INDEX = "observed_index"
OBSERVED = {
    OBSERVED_INDEX: Variable(
        "each index, and each fleet's catch over its effort, with observation error",
        "units of the gear's own data",
        ("year", "gear"),
    ),
}
"""An operating model's record may hold these beside the truth."""

VARIABLES = TRUE | OBSERVED | MANAGED
BY_AGE = {
    "numbers_at_age": Variable(
        "numbers at the start of the year", TRUE["recruits"].units, ("year", "age")
    ),
    "f_at_age": Variable("F of all fleets", "1/year", ("year", "age")),
}
"""Those that a study's `store_ages` adds."""

NUMBERS_BY_PART = {
    f"numbers_by_{'_and_'.join(parts)}": Variable(
        f"numbers of each {' and '.join(parts)} at the start of the year",
        TRUE["recruits"].units,
        ("year", *parts, "age"),
    )
    for parts in (("area",), ("sex",), ("area", "sex"))
}
"""With `store_ages`. An operating model gives only `numbers_by_area_and_sex`, in which an axis that
its stock lacks has a length of 1. The others are its sums."""

PARTS = ("area", "sex", "season")
OPTIONAL = BY_PART | MANAGED_BY_PART | NUMBERS_BY_PART
"""Results have each of these only if some scenario and procedure gives it a value."""
STORED = VARIABLES | BY_AGE | OPTIONAL
"""All that results may hold."""
REQUIRED = ("ssb", "catch", "fishing_mortality", *REFERENCE_POINTS)
"""Of any operating model."""

ESTIMANDS = {
    "estimand_value": "estimate of a parameter, from the last converged fit",
    "estimand_standard_error": "standard error of that estimate",
    "estimand_truth": "true value of the parameter, if the operating model has it",
}
"""By scenario, procedure, replicate and `estimand`, the names in `Estimate.parameters`."""


def names_of_parts(layout: Layout) -> dict[str, list[str]]:
    """The labels of each of `PARTS`, which are empty where the stock is not divided."""
    return {"area": list(layout.areas), "sex": list(layout.sexes), "season": list(layout.seasons)}


def possible_variables(labels: Mapping[str, Sized], store_ages: bool) -> dict[str, Variable]:
    """Those that can be stored of a stock with these labels for each of `PARTS`."""
    lacking = {part for part in PARTS if not len(labels[part])} | (set() if store_ages else {"age"})
    return {name: each for name, each in STORED.items() if lacking.isdisjoint(each.dimensions)}
