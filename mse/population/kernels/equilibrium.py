"""Per-recruit sums, and the searches for reference points.

A schedule is an array with the rows below, in the order of `Schedule`'s fields, and a column for
each age. Python calls the `fill_` kernels, which take one schedule for each replicate.
"""

import math

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, kernel
from mse.population.kernels.catch import mean_survival
from mse.population.kernels.records import Curves
from mse.population.kernels.recruitment import equilibrium_recruits

MORTALITY, WEIGHT, MATURITY, F_BEFORE, M_BEFORE, SELECTIVITY, SELECTED_WEIGHT = range(7)
HIGHEST_F = 5.0


@inner_kernel
def spawning_weight(schedule: Floats, age: int, f: float) -> float:
    """SSB for each fish alive at the start of the year: w m exp(-(pM M + pF F))."""
    before = schedule[M_BEFORE, age] * schedule[MORTALITY, age]
    before += schedule[F_BEFORE, age] * f * schedule[SELECTIVITY, age]
    mature = schedule[WEIGHT, age] * schedule[MATURITY, age]
    return float(mature * math.exp(-before) if before > 0 else mature)


@inner_kernel
def per_recruit(schedule: Floats, f: float) -> tuple[float, float, float]:
    """SSB, yield and biomass per recruit: sums over ages of survivorship x each one's weight.

    Survivorship is exp(-the sum of Z over younger ages), over 1 - exp(-Z) in the plus group.
    """
    ages = schedule.shape[1]
    alive = 1.0
    ssb = catch = biomass = 0.0
    for age in range(ages):
        z = schedule[MORTALITY, age] + f * schedule[SELECTIVITY, age]
        dying = -math.expm1(-z)
        if age == ages - 1:
            alive /= dying
        ssb += alive * spawning_weight(schedule, age, f)
        catch += alive * f * schedule[SELECTED_WEIGHT, age] * (dying / z if z > 0 else 1.0)
        biomass += alive * schedule[WEIGHT, age]
        alive *= 1 - dying
    return ssb, catch, biomass


@inner_kernel
def equilibrium(
    schedule: Floats, form: int, level: float, scale: float, f: float
) -> tuple[float, float, float, float]:
    """SSB, yield, biomass and recruits at a constant F."""
    ssb, catch, biomass = per_recruit(schedule, f)
    recruits = equilibrium_recruits(form, level, scale, ssb)
    return recruits * ssb, recruits * catch, recruits * biomass, recruits


@inner_kernel
def f_of_highest_yield(schedule: Floats, form: int, level: float, scale: float) -> float:
    """A coarse scan, then golden sections: yield may have two peaks, or end in a cliff."""
    ratio = 1.5
    best_f = best_yield = 0.0
    for step in range(24):
        f = HIGHEST_F / ratio**step
        catch = equilibrium(schedule, form, level, scale, f)[1]
        if catch > best_yield:
            best_f, best_yield = f, catch
    low, high = best_f / ratio, min(best_f * ratio, HIGHEST_F)
    while high - low > 1e-8 * best_f:
        far_end = high if high - best_f > best_f - low else low
        f = best_f + 0.381966 * (far_end - best_f)
        catch = equilibrium(schedule, form, level, scale, f)[1]
        if catch > best_yield:
            low, high = (best_f, high) if f > best_f else (low, best_f)
            best_f, best_yield = f, catch
        else:
            low, high = (low, f) if f > best_f else (f, high)
    return best_f


@inner_kernel
def _declining_measure(schedule: Floats, of_yield_slope: bool, f: float) -> float:
    if not of_yield_slope:
        return per_recruit(schedule, f)[0]
    step = 1e-6
    return (per_recruit(schedule, f + step)[1] - per_recruit(schedule, f - step)[1]) / (2 * step)


@inner_kernel
def f_at_share(schedule: Floats, of_yield_slope: bool, share: float) -> float:
    """The F at which SSB per recruit, or the slope of yield per recruit, falls to `share`."""
    wanted = share * _declining_measure(schedule, of_yield_slope, 0.0)
    low, high = 0.0, HIGHEST_F / 256
    while high < HIGHEST_F and _declining_measure(schedule, of_yield_slope, high) > wanted:
        low, high = high, 2 * high
    for _ in range(36):
        middle = (low + high) / 2
        if _declining_measure(schedule, of_yield_slope, middle) > wanted:
            low = middle
        else:
            high = middle
    return (low + high) / 2


@kernel
def fill_equilibria(schedules: Floats, curves: Curves, f: Floats, found: Floats) -> None:
    """`found` gets a row for each value of `equilibrium`. All are NaN if F is."""
    for member in range(len(f)):
        level, scale = curves.level[member], curves.scale[member]
        values = equilibrium(schedules[member], curves.form[member], level, scale, f[member])
        for row in range(4):
            found[row, member] = math.nan if math.isnan(f[member]) else values[row]


@kernel
def fill_f_of_highest_yield(schedules: Floats, curves: Curves, f: Floats) -> None:
    for member in range(len(f)):
        level, scale = curves.level[member], curves.scale[member]
        f[member] = f_of_highest_yield(schedules[member], curves.form[member], level, scale)


@kernel
def fill_f_at_share(schedules: Floats, of_yield_slope: bool, shares: Floats, f: Floats) -> None:
    for member in range(len(f)):
        f[member] = f_at_share(schedules[member], of_yield_slope, shares[member])


@kernel
def fish_one_year(
    schedules: Floats, numbers: Floats, f: Floats, totals: Floats, survivors: Floats
) -> None:
    """Add SSB and catch to the rows of `totals`, and N exp(-Z) to `survivors`, a year older."""
    replicates, ages = numbers.shape
    for member in range(replicates):
        schedule = schedules[member]
        for age in range(ages):
            alive = numbers[member, age]
            z = schedule[MORTALITY, age] + f[member] * schedule[SELECTIVITY, age]
            exposed = alive * f[member] * schedule[SELECTED_WEIGHT, age]
            totals[0, member] += alive * spawning_weight(schedule, age, f[member])
            totals[1, member] += exposed * mean_survival(z)
            survivors[member, min(age + 1, ages - 1)] += alive * math.exp(-z)
