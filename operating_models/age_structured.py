"""The built-in operating model. Its equations are in docs/operating-model.md."""

import math
from collections.abc import Mapping
from typing import Self

from pydantic import Field

from mse.contracts.operating_model import OperatingModel, Simulation, Traits, Years
from mse.core.draws import Draws
from mse.core.errors import OptionError
from mse.core.options import Name
from mse.core.parameters import has_zero_row, rows_of
from mse.data.observations import GearLayout, Layout
from operating_models.complex import Complex
from operating_models.conditioning import Uncertainty
from operating_models.gears import Fleet, Implementation, Index
from operating_models.stock import Stock


class AgeStructured(OperatingModel):
    """One stock, by age, with any number of fleets and indices."""

    stock: Stock
    fleets: dict[Name, Fleet] = Field(min_length=1)
    indices: dict[Name, Index] = Field(default_factory=dict)
    complex: Complex | None = None
    implementation: Implementation = Implementation()
    uncertainty: Uncertainty = Uncertainty()
    observation_error: bool = True
    """If false, samples equal their expectations, and still state their usual precision."""

    def check(self, years: Years) -> None:
        with OptionError.within("stock"):
            self.stock.check(years)
        for name, fleet in self.fleets.items():
            with OptionError.within("fleets", name):
                fleet.check(years, self.stock.ages, name)
        for name, index in self.indices.items():
            with OptionError.within("indices", name):
                if name in self.fleets:
                    raise OptionError((), "a fleet has this name too; rename one")
                index.check(years, self.stock.ages, self.fleets)
        gears: dict[str, Fleet | Index] = {**self.fleets, **self.indices}
        for name, gear in gears.items():
            if gear.selectivity and gear.selectivity.uses_length and not self.stock.length:
                raise OptionError(
                    ("stock", "length"), f"is required by the selectivity of '{name}'; add it"
                )
        with OptionError.within("uncertainty"):
            sizes = len(self.stock.ages), len(self.stock.recruitment.recruits)
            self.uncertainty.check(years, *sizes, self.fleets, gears)
        if self.complex:
            own = [n for n, index in self.indices.items() if index.catchability or not index.fleet]
            with OptionError.within("complex"):
                self.complex.check(years.all, [*self.fleets, *own])
        shares = [fleet.share for fleet in self.fleets.values() if fleet.share is not None]
        complete = len(shares) == len(self.fleets) and math.isclose(sum(shares), 1, abs_tol=0.011)
        if shares and not complete:
            raise OptionError("fleets", "give every fleet a share, with a sum of 1, or give none")

    def traits(self) -> Traits:
        stock = self.stock
        timing = rows_of(stock.f_before_spawning)[-1]
        return Traits(
            recruits_follow_ssb=stock.recruitment.form != "mean",
            fishes_before_spawning=not has_zero_row(timing),
            natural_mortality=(stock.natural_mortality, stock.future.natural_mortality),
        )

    @classmethod
    def cautions(cls, scenarios: Mapping[str, Self], years: Years) -> list[str]:
        from operating_models.real_history import departures

        return departures(scenarios, years)

    def layout(self, years: Years) -> Layout:
        ages = self.stock.ages
        all_ages = int(ages[0]), int(ages[-1])
        ends = {name: fleet.history.last_fished(years) for name, fleet in self.fleets.items()}
        gears = {
            name: GearLayout(
                is_fleet=True,
                tracks_abundance=fleet.reports_effort,
                has_age_samples=fleet.sample_size > 0,
                ages=all_ages,
                unit=fleet.catch_unit,
                share=fleet.share,
                lands=not has_zero_row(rows_of(fleet.retention)[-1]),
                idle_years=max(ends.values()) - ends[name],
                has_effort_error=fleet.effort_sd != 0,
                plus_group=fleet.plus_group,
            )
            for name, fleet in self.fleets.items()
        } | {
            name: GearLayout(
                is_fleet=False,
                tracks_abundance=True,
                has_age_samples=index.sample_size > 0,
                ages=index.ages or all_ages,
                unit=index.unit,
                fleet=index.fleet,
                plus_group=index.plus_group,
            )
            for name, index in self.indices.items()
        }
        companions = len(self.complex.stocks) if self.complex else 0
        return Layout(years=years.all, ages=ages, gears=gears, companions=companions)

    def simulate_history(self, years: Years, draws: Draws) -> Simulation:
        from operating_models.simulation import AgeStructuredSimulation

        return AgeStructuredSimulation.through_history(self, years, draws)
