"""One M and one F for each year and age, which leave the survivors of all groups and seasons."""

from dataclasses import dataclass, replace

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.readers.fits.other_fit import mean_survival
from mse.readers.fits.stock_synthesis.population import Population, pooled

LEAST_M = 1e-9
MOST_RATE, _FIRST_GUESS = 20.0, 0.2
# The report has six digits, so smaller gaps in survival are rounding.
ROUNDING = 1e-4


@dataclass(frozen=True)
class Mortality:
    """Rates for the whole year, by year and age."""

    numbers: Floats
    """At the start of the year. Recruits that settle later are counted from then."""
    natural: Floats
    fishing: Floats
    fishing_by_season: Floats
    """By year, season and age."""
    total_by_group: Floats
    """Z, by year, season, group and age."""
    natural_by_group: Floats
    """M, likewise, of the numbers as the report lists them."""
    recruit_factor: float = 1.0
    """The recruits over the numbers that the report lists at the first age."""

    def alive(self, population: Population, time: float, season: int) -> Floats:
        """By year, group and age, when a share `time` of the year has passed within a season."""
        numbers, z = population.numbers[:, season], self.total_by_group[:, season]
        return np.asarray(numbers * np.exp(-time * z))


def stated_natural_mortality(population: Population) -> Floats | None:
    """The table lists one platoon for all. With predators, its area 0 is M without them."""
    rows = population.report.optional_rows("Natural_Mortality", "Sex", "Seas", "0")
    if not rows:
        return None
    by = "Area", "Bio_Pattern", "Sex", "Settlement" if "Settlement" in rows[0] else "BirthSeas"
    rates = population.table(rows, by, carried=True) * population.outline.year_length
    return rates.clip(max=MOST_RATE)


def mortality_of(
    population: Population, caught: Floats, recruit_factor: float, notes: list[str]
) -> Mortality:
    """`caught` is the dead catch of all fleets. The recruits are multiplied by `recruit_factor`.

    Older versions list the M of one year only, so M is corrected until it leaves the survivors
    that the report has in the next year.
    """
    stated = stated_natural_mortality(population)
    rates = np.full(population.shape, _FIRST_GUESS) if stated is None else stated
    numbers = population.arrivals.sum(axis=(1, 2))
    first = found = _pooled_rates(population, rates, caught, numbers)
    for _ in range(10):
        if not (excess := _excess_survival(population, found)).any():
            break
        rates = (rates + excess[:, None, None]).clip(0, MOST_RATE)
        found = _pooled_rates(population, rates, caught, numbers)
    change = np.abs(found.natural - first.natural).max()
    if stated is None:
        notes.append("The report has no table of M, so M is found from its numbers and catches.")
    elif change > 0.001:
        notes.append(
            f"M is found from the report's numbers and catches. It differs by up to {change:.2g} "
            "from the table of M, which in older versions does not show changes over the years."
        )
    numbers[:, 0] *= recruit_factor
    found.natural[:, 0] += np.log(recruit_factor)
    natural = (found.natural + _excess_survival(population, found)).clip(LEAST_M, MOST_RATE)
    return replace(found, numbers=numbers, natural=natural, recruit_factor=recruit_factor)


def fishing_by_group(population: Population, rates: Floats, caught: Floats) -> Floats:
    """The continuous F over each season that leaves the survivors of its catch, at M `rates`."""
    share_caught = ratio(caught, population.numbers).clip(max=1)
    solve = _pope if population.outline.uses_pope else _baranov
    return solve(share_caught, rates * population.outline.seasons[:, None, None])


def _pooled_rates(
    population: Population, rates: Floats, caught: Floats, numbers: Floats
) -> Mortality:
    """M = ln(N / U) and F = ln(U / S), for survivors S that would be U without the year's catch."""
    lengths = population.outline.seasons[:, None, None]
    fishing = fishing_by_group(population, rates, caught)
    spared = population.numbers * np.exp(-rates * lengths)
    survival = ratio(spared.sum(axis=2), population.numbers.sum(axis=2))
    loss = ratio((spared * -np.expm1(-fishing)).sum(axis=2), spared.sum(axis=2))
    unfished, lost = np.zeros((2, *numbers.shape))
    for season, arrivals in enumerate(population.arrivals.sum(axis=2).swapaxes(0, 1)):
        unfished, lost = (unfished + arrivals) * survival[:, season], lost * survival[:, season]
        lost += (unfished - lost) * loss[:, season]
    usual = np.exp(-pooled(rates, population.numbers))
    return Mortality(
        numbers=numbers,
        natural=-np.log(ratio(unfished, numbers, usual).clip(1e-100)),
        fishing=rate_of(ratio(lost, unfished)),
        fishing_by_season=rate_of(loss),
        total_by_group=rates + fishing / lengths,
        natural_by_group=rates,
    )


def _excess_survival(population: Population, found: Mortality) -> Floats:
    """The log of our survivors over the report's, by year and age."""
    ours = found.numbers * np.exp(-found.natural - found.fishing)
    ours = np.column_stack([ours[:, :-2], ours[:, -2:].sum(axis=1)])
    theirs = population.next_numbers[:, 1:]
    excess = np.log(np.where(ours > 1e-200, ratio(ours, theirs, 1.0), 1.0).clip(1e-100))
    if not theirs[-1].any():
        excess[-1] = excess[-2]
    excess[np.abs(excess) < ROUNDING] = 0
    return np.column_stack([excess, excess[:, -1]])


def rate_of(share_lost: Floats) -> Floats:
    return np.asarray(-np.log1p(-share_lost.clip(0, -np.expm1(-MOST_RATE))))


def _pope(share_caught: Floats, natural: Floats) -> Floats:
    """F, if the catch is taken at once in the middle of the season."""
    return rate_of(share_caught * np.exp(natural / 2))


def _baranov(share_caught: Floats, natural: Floats) -> Floats:
    """F from C / N = F (1 - exp(-Z)) / Z, by Newton's method, which rises to it from below."""
    fishing = share_caught.copy()
    for _ in range(50):
        z = (fishing + natural).clip(1e-12)
        slope = (natural * mean_survival(z) + fishing * np.exp(-z)) / z
        step = ratio(share_caught - fishing * mean_survival(z), slope)
        before, fishing = fishing, (fishing + step).clip(0, MOST_RATE)
        if (np.abs(fishing - before) <= 1e-9 * fishing).all():
            break
    return fishing
