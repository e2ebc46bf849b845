"""The memory of a fit, from the shape of its data and without building it."""

from typing import TYPE_CHECKING

from mse.data.observations import Layout
from procedures.assessments.catch_at_age.design.catchability_series import Series
from procedures.assessments.catch_at_age.processes.catchability import Ignored
from procedures.assessments.catch_at_age.processes.selectivity import Grid, InBlocks

if TYPE_CHECKING:
    from procedures.assessments.catch_at_age.options import CatchAtAgeOptions

_BYTES_PER_NUMBER = 8
# How many arrays of each shape are held at the peak, which is in `build_structure`.
_DENSE_DESIGNS, _SQUARE_MATRICES = 3, 7


def peak_bytes(options: "CatchAtAgeOptions", layout: Layout) -> int:
    """The dense design is by gear, year, age and parameter, and outweighs all else."""
    years, ages = len(layout.years), len(layout.ages)
    gears = len(layout.gears) + options.recruitment.is_inside
    of_selectivity = sum(_selectivity_parameters(options, layout, name) for name in layout.gears)
    of_levels = sum(_level_parameters(options, layout, name) for name in layout.gears)
    parameters = years + ages - 1 + of_selectivity + of_levels
    design = gears * years * ages * parameters
    selectivity_bases = years * ages * of_selectivity
    numbers = _DENSE_DESIGNS * design + selectivity_bases + _SQUARE_MATRICES * parameters**2
    return _BYTES_PER_NUMBER * numbers


def _selectivity_parameters(options: "CatchAtAgeOptions", layout: Layout, name: str) -> int:
    gear = layout.gears[name]
    if gear.fleet is not None:
        return 0
    model = options.selectivity_of(name, gear.ages, gear.unit == "ssb")
    ages = layout.ages[(layout.ages >= gear.ages[0]) & (layout.ages <= gear.ages[1])]
    if isinstance(model, InBlocks):
        # Its basis may itself be too large to build.
        blocks = model.membership(layout.years).shape[1]
        return int(blocks * model.shape(Grid(layout.years, ages)).shape[-1])
    return model.parameter_count(layout.years, ages)


def _level_parameters(options: "CatchAtAgeOptions", layout: Layout, name: str) -> int:
    gear, catchability = layout.gears[name], options.catchability_of(name)
    if isinstance(catchability[0], Ignored) or not gear.tracks_abundance:
        return len(layout.years) if gear.is_fleet else 0
    # Only whether the sd is zero matters here.
    effort_sd = options.assume.effort_sd.get(name, float(gear.has_effort_error))
    return Series.build(catchability, layout.years, effort_sd).size
