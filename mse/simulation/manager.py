"""One procedure at work in one replicate, and the record of what it estimated and decided."""

import math
from collections.abc import Mapping
from copy import deepcopy
from enum import IntEnum

import numpy as np

from mse.arrays import Floats
from mse.contracts.estimate import Estimate, Estimated, FitStatus
from mse.contracts.observations import Layout, Observations
from mse.contracts.operating_model import Years
from mse.contracts.procedure import Advice, Context
from mse.results.variables import ESTIMATED, MANAGED, REFERENCE_POINTS, Record
from mse.study.schema import ChangeLimit, Procedure


class AdviceStatus(IntEnum):
    """After a failure the advice in force stays, or at first the last catch or effort."""

    NOT_DUE = -1
    GIVEN = 0
    FIT_FAILED = 1
    RULE_FAILED = 2


class Manager:
    def __init__(
        self, procedure: Procedure, years: Years, layout: Layout, seed: int, replicate: int
    ) -> None:
        self._procedure = deepcopy(procedure)
        self._years, self._seed, self._replicate = years, seed, replicate
        self._gears = list(layout.gears)
        self._fleet_count = sum(gear.is_fleet for gear in layout.gears.values())
        self._previous: Estimate | None = None
        self._previous_data: Observations | None = None
        self._past_advice: dict[int, Advice] = {}
        self._in_force: Advice | None = None
        sizes = {"year": len(years.all), "gear": len(self._gears)}
        self.record: Record = {name: variable.blank(sizes) for name, variable in MANAGED.items()}
        self.first_error = ""

    def assess(self, year: int, data: Observations, truth: Estimate | None) -> Estimate | None:
        """The estimate behind the advice for `year`, if there is one that converged."""
        if self._procedure.assessment is None:
            return None
        try:
            estimate = self._procedure.assessment.assess(data, self._context(year, truth))
            self._record_estimate(estimate, last_year=int((truth or data).years[-1]))
        except Exception as error:  # a faulty plug-in must not end the other procedures' runs
            self._note(year, "assessment", error)
            self.record["fit_status"][data.years[-1] - self._years.first] = FitStatus.ERROR
            return None
        if not estimate.converged:
            return None
        self._previous, self._previous_data = estimate, data
        return estimate

    def advise(self, year: int, estimate: Estimate | None, data: Observations) -> None:
        rule, status = self._procedure.rule, AdviceStatus.GIVEN
        assert rule is not None
        if self._in_force is None and rule.controls == "effort":
            self._in_force = Advice(effort=data.last_effort())
        elif self._in_force is None:
            self._in_force = Advice(catch=data.last_catch())
        if estimate is None and rule.needs_estimate:
            status = AdviceStatus.FIT_FAILED
        else:
            try:
                advice = rule.advise(estimate, data, self._context(year))
                self._in_force = _limited(advice, self._in_force, self._procedure.tac_change_limit)
            except Exception as error:
                self._note(year, "rule", error)
                status = AdviceStatus.RULE_FAILED
        self.record["advice_status"][year - self._years.first] = status

    def apply(self, year: int) -> tuple[float, Floats]:
        """The year's TAC and each fleet's effort. What is not controlled is NaN."""
        assert self._in_force is not None
        advice, position = self._in_force, year - self._years.first
        self._past_advice[year] = advice
        effort = self.record["allowed_effort"][position, : self._fleet_count]
        if advice.effort is None:
            self.record["tac"][position] = advice.catch
        else:
            effort[:] = list(advice.effort.values())
        return self.record["tac"][position], effort

    def finish(self) -> Mapping[str, Estimated]:
        """Record the last converged fit in full, and give its parameters."""
        if (estimate := self._previous) is None:
            return {}
        try:
            kept = estimate.years >= self._years.first
            positions = estimate.years[kept] - self._years.first
            self.record["final_ssb"][positions] = estimate.ssb[kept]
            for gear, name in enumerate(self._gears):
                if name in estimate.catchability:
                    series = estimate.catchability[name]
                    self.record["final_catchability"][positions, gear] = series[kept]
            found = {k: Estimated(*map(float, own)) for k, own in estimate.parameters.items()}
            return found | {
                name: Estimated(value) for name, value in self._findings(estimate).items()
            }
        except Exception as error:
            self._note(int(estimate.years[-1]) + self._procedure.data_lag, "assessment", error)
            return {}

    def _findings(self, estimate: Estimate) -> dict[str, float]:
        procedure, data, points = self._procedure, self._previous_data, estimate.reference_points
        found = {name: getattr(points, name) for name in REFERENCE_POINTS if points}
        if procedure.checks and procedure.assessment and data:
            from mse.diagnostics.model_checks import check_model

            context = self._context(int(estimate.years[-1]) + procedure.data_lag)
            is_sampled = self._replicate < procedure.checks.posterior_replicates
            peels, fit = procedure.checks.peels, (procedure.assessment, data, estimate)
            found |= check_model(*fit, context, peels=peels, posterior=is_sampled).statistics()
        return found

    def _context(self, year: int, truth: Estimate | None = None) -> Context:
        return Context(
            year=year,
            past_advice=dict(self._past_advice),
            previous=self._previous,
            truth=truth,
            seed=self._seed,
            replicate=self._replicate,
        )

    def _record_estimate(self, estimate: Estimate, last_year: int) -> None:
        if estimate.years[-1] != last_year:
            raise ValueError(f"the estimate should end in {last_year}, the last year of its data")
        position = last_year - self._years.first
        if estimate.converged:
            if not 0 <= estimate.ssb[-1] < math.inf:
                raise ValueError(f"estimated an SSB of {estimate.ssb[-1]}")
            for variable, field in ESTIMATED.items():
                if (series := getattr(estimate, field)) is not None:
                    self.record[f"estimated_{variable}"][position] = series[-1]
            self.record["estimated_catchability"][position] = [
                estimate.catchability.get(gear, [np.nan])[-1] for gear in self._gears
            ]
        self.record["fit_status"][position] = estimate.status

    def _note(self, year: int, step: str, error: Exception) -> None:
        place = f"replicate {self._replicate}, advice for {year}, {step}"
        self.first_error = self.first_error or f"{place}: {type(error).__name__}: {error}"


def _limited(advice: Advice, in_force: Advice, limit: ChangeLimit) -> Advice:
    if in_force.effort is None:
        return Advice(catch=_limit_change("catch", advice.catch, in_force.catch or 0.0, limit))
    effort = {
        fleet: _limit_change(f"{fleet} effort", (advice.effort or {}).get(fleet), before, limit)
        for fleet, before in in_force.effort.items()
    }
    return Advice(effort=effort)


def _limit_change(what: str, advised: float | None, in_force: float, limit: ChangeLimit) -> float:
    """A closed fishery may reopen at any level: no share of zero would let it."""
    if advised is None or not 0 <= advised < math.inf:
        raise ValueError(f"advised a {what} of {advised}")
    if limit.up is not None and in_force > 0:
        advised = min(advised, in_force * (1 + limit.up))
    if limit.down is not None:
        advised = max(advised, in_force * (1 - limit.down))
    return float(advised)
