"""Selectivity that answers to the stock, as drawn for a batch."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mse.core.arrays import Floats
from mse.core.draws import Draws
from operating_models.age_structured import AgeStructured
from operating_models.arrays import Gears
from operating_models.processes.changes import with_streams


@dataclass(frozen=True)
class Targeting:
    planned: Gears
    powers: dict[int, Floats]
    """By the gear that targets, then by replicate and year."""
    owners: list[int]
    """For each gear: itself, or the fleet of a CPUE index."""

    @classmethod
    def draw(cls, model: AgeStructured, gears: Gears, draws: Draws) -> Self | None:
        places = [*(("fleets", n) for n in model.fleets), *(("indices", n) for n in model.indices)]
        powers: dict[int, Floats] = {}
        for position, (kind, name) in enumerate(places):
            if selectivity := getattr(model, kind)[name].selectivity:
                own = draws.within(kind, name, "selectivity")
                for change, stream in with_streams(selectivity.targeting, own):
                    powers[position] = powers.get(position, 0.0) + change.powers(stream)
        names = [name for _, name in places]
        owners = [*model.fleets, *(index.fleet or name for name, index in model.indices.items())]
        return cls(copied(gears), powers, list(map(names.index, owners))) if powers else None

    def aim(self, gears: Gears, biomass: Floats, year: int) -> None:
        """Set the year's selectivity, from the biomass by replicate and age at its start."""
        for owner, powers in self.powers.items():
            planned = self.planned.selectivity[:, year, owner]
            pull = np.maximum(biomass, 1e-100) ** powers[:, year, None]
            pull *= (planned.max(axis=1) / np.maximum((planned * pull).max(axis=1), 1e-300))[
                :, None
            ]
            for gear in (gear for gear, own in enumerate(self.owners) if own == owner):
                cell = slice(None), year, gear
                gears.selectivity[cell] = self.planned.selectivity[cell] * pull
                gears.selected_weight[cell] = self.planned.selected_weight[cell] * pull


def copied(gears: Gears) -> Gears:
    return Gears(*(array.copy() for array in gears))
