"""Each fleet's dead catch, and the F and weights that take it in one season."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.core.errors import InputError
from mse.data.observations import FleetData
from mse.readers.fits.other_fit import mean_survival
from mse.readers.fits.report_sso import FULL_REPORT
from mse.readers.fits.stock_synthesis.mortality import Mortality, stated_natural_mortality
from mse.readers.fits.stock_synthesis.outline import Gear, Outline
from mse.readers.fits.stock_synthesis.population import Population, pooled
from mse.readers.shared import assembly


class Fleet(NamedTuple):
    data: FleetData
    f_at_age: Floats
    rebuilt_catch: Floats
    """By year, from the tables at age, for a check against the report's own totals."""


def dead_catches(population: Population) -> dict[Gear, Floats]:
    """In numbers, by year, season, group and age. Fleets that catch nothing are left out."""
    report, fleets = population.report, population.outline.fleets
    if report.has("CATCH_AT_AGE"):
        rows = defaultdict(list)
        for row in report.rows("CATCH_AT_AGE", "Fleet", "0"):
            rows[row.whole("Fleet")].append(row)
        catches = {gear: population.table(rows[gear.number]) for gear in fleets}
    else:
        catches = _from_fishing_mortality(population)
    if not (catches := {gear: catch for gear, catch in catches.items() if catch.any()}):
        raise InputError(f"{report.path}: has no catch at age in the fitted years to condition on")
    return catches


def _from_fishing_mortality(population: Population) -> dict[Gear, Floats]:
    """C = N F (1 - exp(-Z)) / Z in each season. The rows named F include discards that live."""
    outline, natural = population.outline, stated_natural_mortality(population)
    refusal = InputError(f"{outline.report.path}: has no table CATCH_AT_AGE; {FULL_REPORT}")
    if natural is None or outline.uses_pope:
        raise refusal
    rates = {}
    for gear in outline.fleets:
        rows = population.factor_rows("Fdead", gear.number)
        if not rows and not _releases_live_fish(outline, gear):
            rows = population.factor_rows("F", gear.number)
        if not rows:
            raise refusal
        in_area = population.having("Area", gear.area)
        rates[gear] = population.table(rows) * in_area * outline.year_length
    lengths = outline.seasons[:, None, None]
    exposed = population.numbers * lengths * mean_survival(lengths * sum(rates.values(), natural))
    return {gear: rate * exposed for gear, rate in rates.items()}


def _releases_live_fish(outline: Outline, gear: Gear) -> bool:
    if (selected := f"sel(b):_{gear.number}") not in outline.columns:
        return False
    return bool(
        (outline.totals(selected) > 1.001 * outline.totals(f"dead(B):_{gear.number}")).any()
    )


def fleet_of(
    population: Population, mortality: Mortality, gear: Gear, caught: Floats, by_all: Floats
) -> Fleet:
    """F is shared by the catch in numbers. The weights make it yield the report's dead catch."""
    outline, numbers, total = population.outline, caught.sum(axis=(1, 2)), by_all.sum(axis=(1, 2))
    dead, kept = (outline.totals(f"{kind}(B):_{gear.number}") for kind in ("dead", "retain"))
    f = mortality.fishing * ratio(numbers, total)
    weights = population.gear_weight(gear.number)
    weight = np.where(numbers > 0, pooled(weights, caught), pooled(weights, population.numbers))
    rebuilt = (numbers * weight).sum(axis=1)
    # A fishery early in the year catches more fish for its F than one that lasts all year.
    exposed = mortality.numbers * mean_survival(mortality.natural + mortality.fishing)
    weight *= ratio(total, mortality.fishing * exposed, 1.0)
    weight *= ratio(dead, np.where(dead > 0, rebuilt, 0), 1.0)[:, None]
    is_discarding = (kept < 0.999 * dead).any()
    landed_share = ratio(kept, dead, 1.0).clip(1e-6, 1)[:, None] * np.ones_like(weight)
    data = FleetData(
        catch=dead,
        unit="biomass",
        catch_sd=np.full(len(dead), assembly.CATCH_SD),
        weight=weight,
        composition=np.full(weight.shape, np.nan),
        sample_size=np.full(len(dead), assembly.CATCH_SAMPLE_SIZE),
        landings=kept if is_discarding else None,
        landed_share=landed_share if is_discarding else None,
    )
    if _releases_live_fish(outline, gear):
        # The report's weights include the fish that live, so the dead are checked by number.
        rebuilt = dead * ratio(numbers.sum(axis=1), outline.totals(f"dead(N):_{gear.number}"))
    return Fleet(data, f, rebuilt)
