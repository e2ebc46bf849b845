"""True reference points, year by year."""

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import kernel
from mse.population.kernels.equilibrium import equilibrium, f_of_highest_yield
from operating_models.population.records import DrawnRecruitment

NAMES = ("f_msy", "ssb_msy", "msy", "ssb0")


@kernel
def yearly_reference_points(schedules: Floats, recruitment: DrawnRecruitment) -> Floats:
    """By each of `NAMES`, replicate and year, from a schedule for each replicate and year."""
    replicates, years, rows, ages = schedules.shape
    points = np.empty((4, replicates, years))
    for member in range(replicates):
        form, scale = recruitment.form[member], recruitment.scale[member]
        factors = recruitment.mean_factor[member]
        f_msy = ssb_msy = msy = ssb0 = 0.0
        for year in range(years):
            schedule = schedules[member, year]
            level = recruitment.level[member] * factors[year]
            changed = year == 0 or factors[year] != factors[year - 1]
            for row in range(rows):
                for age in range(ages):
                    changed |= schedule[row, age] != schedules[member, year - 1, row, age]
            if changed:
                f_msy = f_of_highest_yield(schedule, form, level, scale)
                ssb_msy, msy, _, _ = equilibrium(schedule, form, level, scale, f_msy)
                ssb0 = equilibrium(schedule, form, level, scale, 0.0)[0]
            points[0, member, year], points[1, member, year] = f_msy, ssb_msy
            points[2, member, year], points[3, member, year] = msy, ssb0
    return points
