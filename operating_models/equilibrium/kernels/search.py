"""Where a divided stock settles under constant effort, and the effort that yields most."""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, kernel, lean_kernel
from mse.population.kernels.equilibrium import HIGHEST_F
from mse.population.kernels.recruitment import equilibrium_recruits
from operating_models.equilibrium.kernels.cohort import (
    follow_recruit,
    pooled_f,
    set_mortality,
    set_pattern,
    stock_per_recruit,
    yield_per_recruit,
)
from operating_models.equilibrium.records import Cohort, Conditions, Habitat, Settled
from operating_models.fishery.kernels.fishing import follow_catch_rates
from operating_models.population.attraction import WIDEST_LOG
from operating_models.population.kernels.seasons import attract

_MOST_ROUNDS, _TOLERANCE = 1000, 1e-10
_SCAN_STEPS, _SCAN_RATIO, _PRECISION = 14, 1.5, 1e-6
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
        _follow_response(given, habitat, cohort, member)
        if seeks_peak:
            levels[member] = _level_of_highest_yield(given, habitat, cohort, member)
        recruits, catch = _settle(given, habitat, cohort, member, levels[member])
        ssb, biomass, _ = stock_per_recruit(given, cohort, member)
        is_settled = math.nan if math.isnan(recruits) else 1.0
        found.ssb[member], found.catch[member] = recruits * ssb, recruits * catch
        found.biomass[member], found.recruits[member] = recruits * biomass, recruits
        found.f[member] = pooled_f(given, habitat, cohort, member, levels[member]) * is_settled
        found.ssb_per_recruit[member] = ssb * is_settled
        found.yield_per_recruit[member] = catch * is_settled
        for cell in np.ndindex(cohort.opening.shape):
            found.numbers_per_recruit[member][cell] = cohort.opening[cell]


@inner_kernel
def _level_of_highest_yield(
    given: Conditions, habitat: Habitat, cohort: Cohort, member: int
) -> float:
    """A coarse scan upwards, then parabolas through the best three levels so far.

    Each trial starts from the response at the best level so far, with which the cohort is left. A
    contracting stock may have two equilibria, and this finds the one that a healthy stock reaches.
    """
    best_response = cohort.response.copy()
    low = best = high = at_low = at_best = at_high = 0.0
    step, earlier_width, width = _SCAN_STEPS, math.inf, math.inf
    while step > 0 or high - low > _PRECISION * max(best, _PRECISION):
        is_scanning, step = step > 0, step - 1
        level = HIGHEST_F / _SCAN_RATIO**step
        if not is_scanning:
            is_slow, earlier_width, width = high - low > earlier_width / 2, width, high - low
            level = _next_level((low, best, high), (at_low, at_best, at_high), is_slow)
        recruits, per_recruit = _settle(given, habitat, cohort, member, level)
        catch = recruits * per_recruit if recruits > 0 else 0.0
        if catch > at_best:
            if level < best:
                high, at_high = best, at_best
            elif is_scanning and high > best:
                low, at_low = level / _SCAN_RATIO, 0.0
            else:
                low, at_low = best, at_best
            best, at_best, high = level, catch, max(high, level)
            _copy(cohort.response, best_response)
            continue
        if level < best:
            low, at_low = level, catch
        elif not is_scanning or high == best:
            high, at_high = level, catch
        if _has_response(given, member):
            _copy(best_response, cohort.response)
            _follow_response(given, habitat, cohort, member)
        if is_scanning and recruits == 0:
            step = 0
    return best


@inner_kernel
def _next_level(
    levels: tuple[float, float, float], yields: tuple[float, float, float], is_slow: bool
) -> float:
    """The parabola's peak, or a golden section if the bracket shrinks slowly, as at a cliff."""
    low, best, high = levels
    below, above = (best - low) * (yields[1] - yields[2]), (high - best) * (yields[1] - yields[0])
    far_end, least = high if high - best > best - low else low, _PRECISION * best / 3
    step = ((high - best) * above - (best - low) * below) / (2 * (below + above))
    if abs(step) < least:
        return best + math.copysign(least, far_end - best)
    if is_slow or not low < best + step < high:
        return best + 0.381966 * (far_end - best)
    return best + step


@inner_kernel
def _settle(
    given: Conditions, habitat: Habitat, cohort: Cohort, member: int, level: float
) -> tuple[float, float]:
    """Recruits, which are NaN if nothing settles, and yield per recruit.

    The stock follows from the response and the response from the stock, in turn.
    """
    form, highest, scale = given.form[member], given.level[member], given.scale[member]
    damping = 0.0
    for _ in range(0 if math.isnan(level) else _MOST_ROUNDS):
        set_mortality(given, cohort, member, level)
        follow_recruit(habitat, cohort, cohort.by_area[2])
        ssb, biomass, numbers = stock_per_recruit(given, cohort, member)
        recruits = equilibrium_recruits(form, highest, scale, ssb)
        if _has_response(given, member):
            least = max(recruits, _FEWEST_RECRUITS * highest)
            _respond(given, habitat, cohort, member, (least * biomass, least * numbers))
            damping = _step_towards(cohort, damping)
        if damping == 0:
            return recruits, yield_per_recruit(given, cohort, member, level)
        _follow_response(given, habitat, cohort, member)
    return math.nan, math.nan


@lean_kernel
def _step_towards(cohort: Cohort, last_damping: float) -> float:
    """Move the response towards the one wanted. Return the share of the way, or 0 if it is there.

    The share is the secant's along the last step, so it falls when the steps swing back.
    """
    wanted, last_step = cohort.steps[0], cohort.steps[1]
    largest = along = before = 0.0
    for position in range(len(wanted)):
        step = min(max(wanted[position] - cohort.response[position], -1.0), 1.0)
        along, before = along + step * last_step[position], before + last_step[position] ** 2
        largest, last_step[position] = max(largest, abs(step)), step
    if largest < _TOLERANCE:
        return 0.0
    damping = min(last_damping / max(1 - along / before, 0.5), 2.0) if last_damping else 1.0
    shares = len(wanted) - len(cohort.system)
    for position in range(len(wanted)):
        moved = cohort.response[position] + damping * last_step[position]
        cohort.response[position] = max(moved, 0.0) if position < shares else moved
    return damping


@lean_kernel
def _has_response(given: Conditions, member: int) -> bool:
    """Whether effort or movement answers to the stock."""
    responds = False
    for fleet in range(given.following.shape[1]):
        responds |= given.following[member, fleet] > 0
    for area in range(given.on_biomass.shape[1]):
        responds |= given.on_biomass[member, area] != 0 or given.on_numbers[member, area] != 0
    return responds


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
def _follow_response(given: Conditions, habitat: Habitat, cohort: Cohort, member: int) -> None:
    """Set the pattern of F, the movement and the recruits' shares of the areas."""
    set_pattern(given, habitat, cohort, member)
    settled = cohort.by_area[2]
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
) -> None:
    """Effort follows the cohort's catch rates, and attraction this biomass and these numbers."""
    response = cohort.steps[0]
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
