"""Pope's cohort analysis, and the search for the survivors that fit the surveys."""

import math
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.jit import inner_kernel, kernel
from mse.population.kernels.catch import mean_survival

# Around the start, on the log scale. It holds a cohort that nothing else has seen.
_PRIOR_SD = 10.0


class Inputs(NamedTuple):
    """A series is one age of a survey, or the total of a survey that has no ages."""

    catch: Floats
    mortality: Floats
    log_index: Floats
    """By series and year, and NaN where missing."""
    counted: Floats
    """What one fish adds to a series, by series, year and age."""
    start: Floats
    duration: Floats
    survey_of: Integers
    recent_years: int
    selectivity_sd: float


@kernel
def reconstruct(inputs: Inputs, log_survivors: Floats) -> tuple[Floats, Floats]:
    """Numbers and F, from next year's numbers at all ages but the youngest.

    N[y, a] = N[y + 1, a + 1] exp(M) + catch exp(M / 2), and F = log(N[y, a] / N[y + 1, a + 1]) - M.
    """
    years, ages = inputs.catch.shape
    numbers, f = np.empty((years, ages)), np.empty((years, ages))
    after = np.exp(log_survivors)
    for year in range(years - 1, -1, -1):
        plus_catch = 0.0
        for age in range(ages - 2, ages):
            plus_catch += inputs.catch[year, age] * math.exp(-inputs.mortality[year, age] / 2)
        for age in range(ages):
            half = math.exp(inputs.mortality[year, age] / 2)
            # Catch over survivors, both at the year's end. The two oldest ages share it, and so F.
            if age < ages - 2:
                odds = inputs.catch[year, age] / half / after[age]
            else:
                odds = plus_catch / after[ages - 2]
            f[year, age] = math.log1p(odds)
            numbers[year, age] = inputs.catch[year, age] * half * (1 + odds) / odds
        for age in range(ages - 1):
            after[age] = numbers[year, age + 1]
    return numbers, f


@kernel
def survey_residuals(inputs: Inputs, numbers: Floats, f: Floats) -> Floats:
    """By series and year, about each series' own catchability, and 0 where missing."""
    series, years, ages = inputs.counted.shape
    residuals = np.zeros((series, years))
    for row in range(series):
        total = count = 0.0
        for year in range(years):
            if np.isnan(inputs.log_index[row, year]):
                continue
            seen = 0.0
            for age in range(ages):
                if inputs.counted[row, year, age] > 0:
                    z = inputs.mortality[year, age] + f[year, age]
                    alive = math.exp(-inputs.start[row] * z) * mean_survival(
                        inputs.duration[row] * z
                    )
                    seen += inputs.counted[row, year, age] * numbers[year, age] * alive
            residuals[row, year] = inputs.log_index[row, year] - math.log(seen)
            total += residuals[row, year]
            count += 1
        for year in range(years):
            if not np.isnan(inputs.log_index[row, year]):
                residuals[row, year] -= total / count
    return residuals


@inner_kernel
def _residuals(
    inputs: Inputs, position: Floats, start: Floats, sds: Floats, caught: Floats
) -> Floats:
    numbers, f = reconstruct(inputs, position)
    of_surveys = survey_residuals(inputs, numbers, f)
    series, years = of_surveys.shape
    size = len(position)
    residuals = np.zeros(series * years + 2 * size)
    for row in range(series):
        for year in range(years):
            residuals[row * years + year] = of_surveys[row, year] / sds[inputs.survey_of[row]]
    # The last year's F at age has the shape of the years before, but any level.
    changes = np.zeros(size)
    level = 0.0
    for age in range(size):
        if caught[age]:
            recent = 0.0
            for year in range(max(0, years - 1 - inputs.recent_years), years - 1):
                recent += f[year, age]
            changes[age] = math.log(f[years - 1, age] / recent)
            level += changes[age] / caught.sum()
    for age in range(size):
        residuals[-1 - age] = caught[age] * (changes[age] - level) / inputs.selectivity_sd
        residuals[-1 - size - age] = (position[age] - start[age]) / _PRIOR_SD
    return residuals


@kernel
def linearise(
    inputs: Inputs, position: Floats, start: Floats, sds: Floats, caught: Floats
) -> tuple[Floats, Floats]:
    """The standardised residuals, and their slopes by parameter and residual."""
    residuals = _residuals(inputs, position, start, sds, caught)
    slopes = np.empty((len(position), len(residuals)))
    for age in range(len(position)):
        moved = position.copy()
        moved[age] += 1e-6
        shifted = _residuals(inputs, moved, start, sds, caught)
        for row in range(len(residuals)):
            slopes[age, row] = (shifted[row] - residuals[row]) / 1e-6
    return residuals, slopes
