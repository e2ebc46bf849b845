"""The memory of a fit, from the shape of its data and without building it."""

from collections.abc import Sequence
from typing import NamedTuple

from mse.data.observations import GearLayout, Layout
from procedures.assessments.catch_at_age.processes.selectivity_base import (
    Grid,
    InBlocks,
    SelectivityEstimator,
)
from procedures.assessments.shared.catchability.estimators import Estimators, Ignored
from procedures.assessments.shared.catchability.series import CatchabilitySeries

_BYTES_PER_NUMBER = 8
# How many arrays of each shape a search holds: by parameter twice, and by gear, year and age.
_SQUARE_MATRICES, _GEAR_TABLES = 2.3, 28


class GearModel(NamedTuple):
    gear: GearLayout
    catchability: Estimators
    selectivity: SelectivityEstimator
    has_effort_error: bool


def peak_bytes(layout: Layout, models: Sequence[GearModel], has_spawners: bool) -> int:
    """The sensitivities of numbers, by year, age and parameter, outweigh the rest.

    With many parameters of selectivity, building their basis takes more than the search does.
    """
    years, ages, gears = len(layout.years), len(layout.ages), len(models) + has_spawners
    of_selectivity = [_selectivity_parameters(layout, model) for model in models]
    of_levels = sum(_level_parameters(layout, model) for model in models)
    parameters = years + ages - 1 + sum(of_selectivity) + of_levels
    sensitivities = (years * (ages + 2 * gears) + ages * (gears + 3)) * parameters
    searching = (
        sensitivities + _SQUARE_MATRICES * parameters**2 + _GEAR_TABLES * gears * years * ages
    )
    building = years * ages * (sum(of_selectivity) + 2 * max(of_selectivity)) + parameters**2
    return int(_BYTES_PER_NUMBER * max(searching, building))


def _selectivity_parameters(layout: Layout, model: GearModel) -> int:
    gear, selectivity = model.gear, model.selectivity
    if gear.fleet is not None:
        return 0
    ages = layout.ages[(layout.ages >= gear.ages[0]) & (layout.ages <= gear.ages[1])]
    if isinstance(selectivity, InBlocks):
        # Its basis may itself be too large to build.
        blocks = selectivity.membership(layout.years).shape[1]
        return int(blocks * selectivity.shape(Grid(layout.years, ages)).shape[-1])
    return selectivity.parameter_count(layout.years, ages)


def _level_parameters(layout: Layout, model: GearModel) -> int:
    if isinstance(model.catchability[0], Ignored) or not model.gear.tracks_abundance:
        return len(layout.years) if model.gear.is_fleet else 0
    effort_sd = float(model.has_effort_error)
    return CatchabilitySeries.build(model.catchability, layout.years, effort_sd).size
