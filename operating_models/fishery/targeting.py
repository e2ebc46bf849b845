"""Selectivity that answers to the stock, as drawn for a batch."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mse.core.arrays import Floats
from mse.core.draws import Draws
from operating_models.fishery.records import Gears
from operating_models.options.model import AgeStructuredOptions
from operating_models.processes.changes import with_streams


@dataclass(frozen=True)
class Targeting:
    planned: Gears
    """Before any targeting."""
    powers: dict[int, Floats]
    """By the gear that targets, then by replicate and year."""
    followers: dict[int, list[int]]
    """By the gear that targets: those with its selectivity, which are itself and its CPUE."""

    @classmethod
    def draw(cls, model: AgeStructuredOptions, planned: Gears, draws: Draws) -> Self | None:
        """None if no gear targets."""
        owners = [*model.fleets, *(index.fleet or name for name, index in model.indices.items())]
        powers: dict[int, Floats] = {}
        followers = {}
        for position, (name, gear) in enumerate(model.gears.items()):
            if not (gear.selectivity and gear.selectivity.targeting):
                continue
            gear_draws = draws.within(*model.place_of(name), "selectivity")
            for change, stream in with_streams(gear.selectivity.targeting, gear_draws):
                powers[position] = powers.get(position, 0.0) + change.powers(stream)
            followers[position] = [other for other, owner in enumerate(owners) if owner == name]
        return cls(planned, powers, followers) if powers else None

    def aim(self, gears: Gears, biomass: Floats, year: int) -> None:
        """Write the year's selectivity to `gears`: planned x biomass^power, with the planned peak.

        `biomass` is by replicate and age, at the start of the year.
        """
        for owner, powers in self.powers.items():
            planned = self.planned.selectivity[:, year, :, :, owner].max(axis=(1, 2))
            pull = np.maximum(biomass, 1e-100) ** powers[:, year, None]
            pulled_peak = np.maximum((planned * pull).max(axis=1), 1e-300)
            pull *= (planned.max(axis=1) / pulled_peak)[:, None]
            for gear in self.followers[owner]:
                cell, factor = np.s_[:, year, :, :, gear], pull[:, None, None]
                gears.selectivity[cell] = self.planned.selectivity[cell] * factor
                gears.selected_weight[cell] = self.planned.selected_weight[cell] * factor


def with_writable_selectivity(gears: Gears) -> Gears:
    """With copies of the two tables to which `Targeting.aim` writes."""
    return gears._replace(
        selectivity=gears.selectivity.copy(), selected_weight=gears.selected_weight.copy()
    )
