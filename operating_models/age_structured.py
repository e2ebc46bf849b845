"""The built-in operating model. Its equations are in docs/methods/operating-model.md."""

from collections.abc import Mapping
from typing import Self

from mse.contracts.operating_model import Simulation, Traits, Years
from mse.core.draws import Draws
from mse.core.parameters import Parameter, has_zero_row, rows_of
from mse.data.observations import GearLayout, Layout
from operating_models.options.gears import Fleet, Index
from operating_models.options.model import AgeStructuredOptions
from operating_models.options.parts import tables_of
from operating_models.options.reported import ReportedGear
from operating_models.partial_changes import partial_changes
from operating_models.real_history import departures, invented_effort, keys_lost_to_refit


class AgeStructured(AgeStructuredOptions):
    """One stock by age, and by any sexes, areas and seasons, with its fleets and indices."""

    def traits(self) -> Traits:
        stock = self.stock
        refit = stock.recruitment.refit
        forms = refit.curves if refit and refit.curves else (stock.recruitment.form,)
        return Traits(
            recruits_follow_ssb=set(forms) != {"mean"},
            draws=self.uncertainty.count,
            fishes_before_spawning=self._fishes_before_spawning,
            natural_mortality=[
                table.natural_mortality
                for owner in (stock, stock.future)
                for _, table in [((), owner), *tables_of(owner)]
                if table.natural_mortality is not None
            ],
            mixes_controls=not self._splits_fleets,
            index_scales={
                gear.name: self._base_catchability(self.indices[gear.owner])
                for gear in self.reported
                if isinstance(gear.options, Index)
            },
            reports_mean_biology=bool(self.resample.biology) and self.resample.reported == "mean",
        )

    @classmethod
    def cautions(cls, scenarios: Mapping[str, Self], years: Years) -> list[str]:
        found = [*departures(scenarios, years), *keys_lost_to_refit(scenarios)]
        return found + invented_effort(scenarios) + partial_changes(scenarios)

    def layout(self, years: Years) -> Layout:
        stock = self.stock
        ends = {name: fleet.history.last_fished(years) for name, fleet in self.fleets.items()}
        last_fished = max(
            (end for name, end in ends.items() if not self.fleets[name].bycatch), default=0
        )
        gears = {
            gear.name: self._fleet_layout(gear, gear.options, last_fished - ends[gear.owner])
            if isinstance(gear.options, Fleet)
            else self._index_layout(gear, gear.options, years)
            for gear in self.reported
        }
        return Layout(
            years=years.all,
            ages=stock.ages,
            gears=gears,
            companions=len(self.complex.stocks) if self.complex else 0,
            areas=dict(zip(stock.areas, stock.sizes.tolist(), strict=False)),
            seasons=dict(zip(stock.seasons, stock.season_edges.tolist(), strict=False)),
            sexes=stock.sexes,
        )

    def _fleet_layout(self, gear: ReportedGear, fleet: Fleet, idle_years: int) -> GearLayout:
        return GearLayout(
            is_fleet=True,
            tracks_abundance=fleet.reports_effort,
            has_age_samples=fleet.sample_size > 0,
            ages=self._all_ages,
            unit=fleet.catch_unit,
            share=None if self._splits_fleets else fleet.share,
            lands=not has_zero_row(rows_of(fleet.retention)[-1]),
            idle_years=0 if fleet.bycatch else idle_years,
            has_effort_error=fleet.effort_sd != 0,
            plus_group=fleet.plus_group,
            is_bycatch=fleet.bycatch,
            areas=gear.areas,
        )

    def _index_layout(self, gear: ReportedGear, index: Index, years: Years) -> GearLayout:
        changes = index.catchability.changes if index.catchability else ()
        follows_effort = any(change.check_effort([None, *self.fleets]) for change in changes)
        recruits_follow_f = self.stock.ages[0] == 0 and self._fishes_before_spawning
        # Later fishing reaches an index through effort, or through the parents of age 0.
        settled_at = 1.0 if index.fleet or follows_effort else index.period[1]
        if recruits_follow_f:
            settled_at = max(settled_at, self.stock.end_of_spawning)
        return GearLayout(
            is_fleet=False,
            tracks_abundance=True,
            has_age_samples=index.sample_size > 0,
            ages=index.ages or self._all_ages,
            unit=index.unit,
            fleet=index.fleet,
            plus_group=index.plus_group,
            timing=index.period,
            precedes_fishing=settled_at == 0,
            areas=gear.areas,
            settled_at=settled_at,
            has_ended=bool(years.projection)
            and not index.is_sampled(years.all)[years.history :].any(),
        )

    def _base_catchability(self, index: Index) -> Parameter:
        if index.catchability:
            return index.catchability.base
        return self.fleets[index.fleet].catchability.base if index.fleet else 1.0

    @property
    def _fishes_before_spawning(self) -> bool:
        timing = rows_of(self.stock.f_before_spawning)[-1]
        return not has_zero_row(timing) or self.stock.spawns_late

    @property
    def _all_ages(self) -> tuple[int, int]:
        return int(self.stock.ages[0]), int(self.stock.ages[-1])

    @property
    def _splits_fleets(self) -> bool:
        return self.areas_as_fleets and any(gear.is_split for gear in self.reported)

    def simulate_history(self, years: Years, draws: Draws) -> Simulation:
        # Imported here, so that loading a study does not load Numba.
        from operating_models.simulation import AgeStructuredSimulation

        return AgeStructuredSimulation.through_history(self, years, draws)
