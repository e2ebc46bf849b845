"""The pooled stock and fishery, from which the true record and perfect information are made."""

from typing import NamedTuple, Self

import numpy as np

from mse.core.arrays import Flags, Floats
from operating_models.fishery.dynamics import Fishery
from operating_models.population.dynamics import Population
from operating_models.population.records import LifeHistory


class PooledFleets(NamedTuple):
    """By replicate, year and reported fleet. Its F at age is its f times its selectivity."""

    f: Floats
    f_ratio: Floats
    """Its f over that of the study's fleet to which it belongs."""
    effort_share: Floats
    """Of that fleet's effort."""
    catch: Floats
    landings: Floats
    selectivity: Floats
    """By age too, as are the rest."""
    selected_weight: Floats
    weight: Floats
    landed_share: Floats


class Pooled(NamedTuple):
    """Mutable for a divided stock, whose years are filled in as they pass."""

    life: LifeHistory
    fleets: PooledFleets
    catchability: Floats
    """By replicate, year and reported gear."""

    @classmethod
    def of_undivided(cls, population: Population, fishery: Fishery, catch_weight: Floats) -> Self:
        """Views of a stock that needs no pooling."""
        gears, state, fleets = fishery.gears, fishery.state, slice(len(fishery.fleets))
        catch = state.f * state.exposed[:, :, fleets]
        pooled_fleets = PooledFleets(
            f=state.f,
            f_ratio=np.broadcast_to(1.0, state.f.shape),
            effort_share=np.broadcast_to(1.0, state.f.shape),
            catch=catch,
            landings=state.landings if fishery.has_discards else catch,
            selectivity=gears.selectivity[:, :, 0, 0, fleets],
            selected_weight=gears.selected_weight[:, :, 0, 0, fleets],
            weight=catch_weight,
            landed_share=gears.landed_share[:, :, 0, 0],
        )
        life = LifeHistory(*(table[:, :, 0, 0] for table in population.life))
        return cls(life, pooled_fleets, state.catchability)

    def copy(self) -> Self:
        return type(self)(
            LifeHistory(*(table.copy() for table in self.life)),
            PooledFleets(*(table.copy() for table in self.fleets)),
            self.catchability.copy(),
        )

    def write(self, year: int, values: Self) -> None:
        """`values` are those of this one year."""
        tables = *self.life, *self.fleets, self.catchability
        rows = *values.life, *values.fleets, values.catchability
        for table, row in zip(tables, rows, strict=True):
            table[:, year] = row

    def f_at_age(self, fleets: Flags, years: slice) -> Floats:
        """The sum over these fleets, by replicate, year and age."""
        f = self.fleets.f[:, years] * fleets
        return np.asarray((f[..., None] * self.fleets.selectivity[:, years]).sum(axis=2))
