"""One procedure at work in a batch of replicates: when it decides, and what comes into force."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mse.contracts.batch import BatchAssessment, BatchContext, serves_batches
from mse.contracts.operating_model import BatchSimulation, Orders, Simulation, Years
from mse.contracts.variables import MANAGED, MANAGED_BY_PART, AdviceStatus, Record
from mse.core.arrays import Floats, Integers
from mse.data.observations import Layout
from mse.loop.counsel import Counsel
from mse.loop.decision import Decision
from mse.loop.faults import FaultLog, Watcher
from mse.loop.lags import delayed_data
from mse.loop.ledger import Ledger
from mse.study.procedure import Procedure

Step = Callable[[int, Simulation], Decision]


class Manager:
    """Advice is by member, then any TAC and each effort."""

    def __init__(
        self,
        procedure: Procedure,
        years: Years,
        layout: Layout,
        seed: int,
        replicates: Sequence[int],
        watcher: Watcher | None = None,
        regroups: bool = False,
    ) -> None:
        """With `regroups`, the replicates are parted in every other decision, as a test."""
        self._procedure, self._years, self._seed = procedure, years, seed
        self._replicates, self._members = np.array(replicates), np.arange(len(replicates))
        self._shares, self._areas = procedure.shares(layout), dict(layout.areas)
        starts = procedure.advice_years(years)
        self._periods = {
            start: range(start, end) for start, end in pairwise([*starts, years.projected.stop])
        }
        """By advice year: the years in which that advice stands."""

        self.record = _blank_record(procedure, layout, len(years.all), len(replicates))
        self._ledger = ledger = Ledger(procedure, years, layout, self.record)
        self.log = FaultLog(replicates, watcher)
        self._counsel = Counsel(procedure, years, layout, ledger, self.record, self.log, regroups)
        self.assessor = self._counsel.assessor
        self.reviser: Counsel | None = None
        """It has its own plug-ins, so that one with a state is still asked once for each advice."""
        if procedure.revision:
            # Results have one fit for each last year of data, and keep the first decision's.
            unkept = {name: values.copy() for name, values in self.record.items()}
            revising = procedure.when_revising(layout)
            self.reviser = Counsel(revising, years, layout, ledger, unkept, self.log, regroups)

    def decides_in(self, year: int) -> bool:
        return year + self._procedure.lead in self._periods

    def steps_in(self, year: int) -> list[Step]:
        """In their order. A decision on next year's TAC starts from this year's revised one."""
        deciding: list[Step] = [self.decide] if self.decides_in(year) else []
        revising: list[Step] = [self.revise] if self.reviser and year in self._periods else []
        return revising + deciding if self._procedure.lead else deciding + revising

    def start(self, simulation: Simulation) -> None:
        """Until the first advice: the agreed catches, and then the last catch and effort."""
        procedure, first, ledger = self._procedure, self._years.first_projected, self._ledger
        last_year, columns = first - procedure.data_lag.shortest, []
        simulation = self._sampled(simulation, first, last_year)
        if ledger.under_tac:
            columns.append(self._counsel.trends(simulation, last_year).last_catch())
        if ledger.under_effort:
            arrived = (simulation.observe(member, last_year) for member in self._members.tolist())
            efforts = [delayed_data(data, procedure.data_lag).last_effort() for data in arrived]
            columns += [np.array([last[name] for last in efforts]) for name in ledger.under_effort]
        ledger.in_force = np.column_stack(columns)
        for waited, year in enumerate(range(first, min(self._periods))):
            if waited < len(procedure.agreed_catches):
                ledger.in_force[:, 0] = procedure.agreed_catches[waited]
            ledger.enact(range(year, year + 1))

    def decide(self, year: int, simulation: Simulation) -> Decision:
        """Assess, advise, and set what will be in force once the management lag has passed."""
        procedure, advice_year = self._procedure, year + self._procedure.lead
        sampled = self._sampled(simulation, year, procedure.last_data_year(advice_year))
        decision = Decision(simulation, sampled, procedure, self._terms(advice_year))
        ledger, is_batched = self._ledger, self._assesses_batches(simulation)
        advised, status = self._counsel.advise(decision, ledger.in_force, is_batched)
        if self._years.projection:
            self._note_outcome(advice_year, status)
            if procedure.area_indices:
                self._share_by_indices(decision)
            ledger.follow_advice(self._periods[advice_year], advised, self._stock_level)
        return decision

    def revise(self, year: int, simulation: Simulation) -> Decision:
        """Ask again for this year's TAC, with its early surveys and from the same last TAC."""
        reviser, ledger = self.reviser, self._ledger
        assert reviser is not None
        past_advice = {y: advice for y, advice in ledger.past_advice.items() if y <= year}
        terms = replace(self._terms(year), past_advice=past_advice, revises=past_advice[year])
        decision = Decision(
            simulation, self._sampled(simulation, year, year), reviser.procedure, terms
        )
        is_batched = self._assesses_batches(simulation)
        advised, status = reviser.advise(decision, ledger.before_advice, is_batched)
        self._note_outcome(year, status)
        ledger.follow_revision(self._periods[year], advised, reviser.stock_level)
        return decision

    def orders(self, year: int) -> Orders:
        return self._ledger.orders(year)

    def finish(self) -> dict[str, Floats]:
        """The parameters of each member's last converged fit, as `Assessor.finish` gives them."""
        return self.assessor.finish() if self.assessor else {}

    @property
    def _stock_level(self) -> Floats:
        return self._counsel.stock_level

    def _sampled(self, simulation: Simulation, year: int, last_data_year: int) -> Simulation:
        """One that has the samples up to `last_data_year`, which may be the coming `year`.

        A copy then runs through that year. Its draws are the original's, and so is its survey: it
        fishes as ordered, or the survey precedes all fishing and there are no orders yet.
        """
        if last_data_year < year:
            return simulation
        orders = self.orders(year)
        if year not in self._ledger.past_advice:
            orders = orders._replace(catch=np.zeros(len(self._members)))
        ahead = simulation.copy()
        ahead.advance(orders)
        return ahead

    def _share_by_indices(self, decision: Decision) -> None:
        year, basis = decision.terms.year, self._procedure.tac_basis
        count, last_year = len(self._members), decision.last_data_year
        _, indices = decision.sampled.observe_all(count, last_year, basis)
        is_unknown = self._ledger.areas.follow_indices(indices)
        error = ValueError("one of the indices has no value yet, or all of them are 0")
        for member in np.flatnonzero(is_unknown).tolist():
            self.log.note(member, year, "area_indices", error)
        self._note_outcome(year, np.where(is_unknown, AdviceStatus.RULE_FAILED, AdviceStatus.GIVEN))

    def _note_outcome(self, year: int, status: Integers) -> None:
        """A year keeps the first of its failures."""
        known = self.record["advice_status"][:, year - self._years.first]
        known[:] = np.where(known > AdviceStatus.GIVEN, known, status)

    def _assesses_batches(self, simulation: Simulation) -> bool:
        """A time limit is for one replicate's decision, so with one each is taken alone."""
        assessment = self._procedure.assessment
        is_able = assessment is None or (
            isinstance(assessment, BatchAssessment) and assessment.is_batched
        )
        is_served = isinstance(simulation, BatchSimulation) and (
            serves_batches(type(simulation), "observe_batch", "observe", "truth")
        )
        return is_able and is_served and self._procedure.time_limit is None

    def _terms(self, advice_year: int) -> BatchContext:
        return BatchContext(
            year=advice_year,
            past_advice=dict(self._ledger.past_advice),
            tac_basis=self._procedure.tac_basis,
            allocation=self._shares,
            effort_fleets=self._procedure.effort_fleets,
            areas=self._areas,
            replicates=self._replicates,
            seed=self._seed,
        )


def _blank_record(procedure: Procedure, layout: Layout, years: int, members: int) -> Record:
    used = ["initial_tac"] if procedure.revision else []
    if procedure.manages_areas(layout):
        used += ["tac_by_area", "area_closed"]
    variables = MANAGED | {name: MANAGED_BY_PART[name] for name in used}
    sizes = {"year": years, "gear": len(layout.gears), "area": len(layout.areas)}
    return {name: variable.blank(sizes, (members,)) for name, variable in variables.items()}
