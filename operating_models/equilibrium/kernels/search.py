"""Where a divided stock settles under constant effort, and the effort that yields most."""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, kernel
from mse.population.kernels.equilibrium import HIGHEST_F
from mse.population.kernels.recruitment import equilibrium_recruits
from operating_models.equilibrium.kernels.cohort import (
    follow_recruit,
    pooled_f,
    set_mortality,
    stock_per_recruit,
    yield_per_recruit,
)
from operating_models.equilibrium.records import Cohort, Conditions, Habitat, Settled
from operating_models.fishery.kernels.fishing import follow_catch_rates
from operating_models.population.attraction import WIDEST_LOG
from operating_models.population.kernels.seasons import attract

_MOST_ROUNDS, _TOLERANCE = 1000, 1e-10
# A stock that has died out is taken at this share of the curve's level, for its attraction.
_FEWEST_RECRUITS = 1e-9


@kernel
def fill_settled(
    given: Conditions,
    habitat: Habitat,
    cohort: Cohort,
    levels: Floats,
    seeks_peak: bool,
    found: Settled,
) -> None:
    """The equilibrium at each replicate's level, which is first set to that of MSY if asked."""
    for member in range(len(levels)):
        _start(given, cohort, member)
        if seeks_peak:
            levels[member] = _level_of_highest_yield(given, habitat, cohort, member)
        recruits, catch = _settle(given, habitat, cohort, member, levels[member])
        ssb, biomass, _ = stock_per_recruit(given, cohort, member)
        is_settled = math.nan if math.isnan(recruits) else 1.0
        found.ssb[member], found.catch[member] = recruits * ssb, recruits * catch
        found.biomass[member], found.recruits[member] = recruits * biomass, recruits
        found.f[member] = pooled_f(given, habitat, cohort, member) * is_settled
        found.ssb_per_recruit[member] = ssb * is_settled
        found.yield_per_recruit[member] = catch * is_settled
        for cell in np.ndindex(cohort.opening.shape):
            found.numbers_per_recruit[member][cell] = cohort.opening[cell]


@inner_kernel
def _level_of_highest_yield(
    given: Conditions, habitat: Habitat, cohort: Cohort, member: int
) -> float:
    """A coarse scan upwards, then golden sections. The cohort is left with the best response.

    Each trial starts from the response at the best level so far. A contracting stock may have two
    equilibria, and this finds the one that is reached from a healthy stock.
    """
    ratio, steps = 1.5, 24
    best = best_yield = low = high = 0.0
    best_response = cohort.response.copy()
    step = steps
    while step > 0 or high - low > 1e-6 * best:
        is_scanning, step = step > 0, step - 1
        far_end = high if high - best > best - low else low
        level = HIGHEST_F / ratio**step if is_scanning else best + 0.381966 * (far_end - best)
        recruits, catch = _settle(given, habitat, cohort, member, level)
        if recruits * catch > best_yield:
            if is_scanning:
                low, high = level / ratio, min(level * ratio, HIGHEST_F)
            else:
                low, high = (best, high) if level > best else (low, best)
            best, best_yield = level, recruits * catch
            _copy(cohort.response, best_response)
            continue
        _copy(best_response, cohort.response)
        if not is_scanning:
            low, high = (low, level) if level > best else (level, high)
        elif recruits == 0:
            step = 0
    return best


@inner_kernel
def _settle(
    given: Conditions, habitat: Habitat, cohort: Cohort, member: int, level: float
) -> tuple[float, float]:
    """Recruits, which are NaN if nothing settles, and yield per recruit.

    The stock follows from the response and the response from the stock, in turn. Steps are damped
    whenever they swing back.
    """
    size, areas = len(cohort.response), len(habitat.area_size)
    wanted, last_step, settled = np.empty(size), np.zeros(size), np.empty(areas)
    damping, recruits = 1.0, math.nan
    for _ in range(0 if math.isnan(level) else _MOST_ROUNDS):
        _place(habitat, cohort, settled)
        set_mortality(given, habitat, cohort, member, level)
        follow_recruit(habitat, cohort, settled)
        ssb, biomass, numbers = stock_per_recruit(given, cohort, member)
        renewed = equilibrium_recruits(
            given.form[member], given.level[member], given.scale[member], ssb
        )
        least = max(renewed, _FEWEST_RECRUITS * given.level[member])
        _respond(given, habitat, cohort, member, (least * biomass, least * numbers), wanted)
        largest = along = before = 0.0
        for position in range(size):
            step = min(max(wanted[position] - cohort.response[position], -1.0), 1.0)
            along, before = along + step * last_step[position], before + last_step[position] ** 2
            largest, last_step[position] = max(largest, abs(step)), step
        if largest < _TOLERANCE:
            recruits = renewed
            break
        # The secant along the last step, up to twice the plain step.
        damping = min(damping / max(1 - along / before, 0.5), 2.0) if before > 0 else 1.0
        for position in range(size):
            moved = cohort.response[position] + damping * last_step[position]
            cohort.response[position] = max(moved, 0.0) if position < size - areas else moved
    return recruits, yield_per_recruit(given, habitat, cohort, member, level)


@inner_kernel
def _start(given: Conditions, cohort: Cohort, member: int) -> None:
    """The stated spread of effort, and no attraction where it depends on the stock."""
    position = 0
    for share in given.spread[member].flat:
        cohort.response[position] = share
        position += 1
    for area, planned in enumerate(given.log_attraction[member]):
        responds = given.on_biomass[member, area] != 0 or given.on_numbers[member, area] != 0
        cohort.response[position + area] = 0.0 if responds else _bounded(planned)


@inner_kernel
def _place(habitat: Habitat, cohort: Cohort, settled: Floats) -> None:
    """The movement, and the recruits' shares of the areas, under the response's attraction."""
    areas = len(settled)
    for area in range(areas):
        settled[area] = math.exp(cohort.response[area - areas])
    attract(habitat.movement, settled, cohort.movement)
    total = 0.0
    for area in range(areas):
        attraction = settled[area] if habitat.attracts_recruits else 1.0
        settled[area] = habitat.settlement_share[area] * attraction
        total += settled[area]
    for area in range(areas):
        settled[area] /= total


@inner_kernel
def _respond(
    given: Conditions,
    habitat: Habitat,
    cohort: Cohort,
    member: int,
    stock: tuple[float, float],
    response: Floats,
) -> None:
    """Effort follows the cohort's catch rates, and attraction this biomass and these numbers."""
    _, fleets, seasons, areas = given.spread.shape
    for fleet in range(fleets):
        for season in range(seasons):
            start, power = (fleet * seasons + season) * areas, given.following[member, fleet]
            for area in range(areas):
                response[start + area] = given.spread[member, fleet, season, area]
            if power > 0:
                effort, weight = (
                    response[start : start + areas],
                    given.selected_weight[member, season],
                )
                follow_catch_rates(
                    effort, power, cohort.numbers[season], weight, fleet, habitat.area_size
                )
    for area in range(areas):
        pull = given.on_biomass[member, area] * math.log(stock[0])
        pull += given.on_numbers[member, area] * math.log(stock[1])
        response[area - areas] = _bounded(given.log_attraction[member, area] - pull)


@inner_kernel
def _bounded(log_attraction: float) -> float:
    return min(max(log_attraction, -WIDEST_LOG), WIDEST_LOG)


@inner_kernel
def _copy(source: Floats, target: Floats) -> None:
    for position in range(len(source)):
        target[position] = source[position]
