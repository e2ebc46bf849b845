"""One procedure at work in one replicate, and the record of what it estimated and decided."""

import math
from collections.abc import Sequence
from copy import deepcopy
from enum import IntEnum

import numpy as np

from mse.contracts.estimate import Estimate, FitStatus
from mse.contracts.observations import Observations
from mse.contracts.operating_model import Years
from mse.contracts.procedure import Context
from mse.results.variables import ESTIMATED, MANAGED, Record
from mse.study.schema import ChangeLimit, Procedure


class AdviceStatus(IntEnum):
    """After any failure the TAC in force stays, or at first the last observed catch."""

    NOT_DUE = -1
    GIVEN = 0
    FIT_FAILED = 1
    RULE_FAILED = 2


class Manager:
    def __init__(
        self, procedure: Procedure, years: Years, gears: Sequence[str], seed: int, replicate: int
    ) -> None:
        self._procedure = deepcopy(procedure)
        self._years, self._gears, self._seed, self._replicate = years, gears, seed, replicate
        self._previous: Estimate | None = None
        self._tacs: dict[int, float] = {}
        self._in_force: float | None = None
        sizes = {"year": len(years.all), "gear": len(gears)}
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
        self._previous = estimate
        return estimate

    def advise(self, year: int, estimate: Estimate | None, data: Observations) -> None:
        procedure, status = self._procedure, AdviceStatus.GIVEN
        assert procedure.rule is not None
        tac = data.last_catch() if self._in_force is None else self._in_force
        if estimate is None and procedure.rule.needs_estimate:
            status = AdviceStatus.FIT_FAILED
        else:
            try:
                catch = float(procedure.rule.advise(estimate, data, self._context(year)).catch)
                if not 0 <= catch < math.inf:
                    raise ValueError(f"advised a catch of {catch}")
                tac = limit_change(catch, tac, procedure.tac_change_limit)
            except Exception as error:
                self._note(year, "rule", error)
                status = AdviceStatus.RULE_FAILED
        self._in_force = tac
        self.record["advice_status"][year - self._years.first] = status

    def set_tac(self, year: int) -> float:
        assert self._in_force is not None
        self._tacs[year] = self.record["tac"][year - self._years.first] = self._in_force
        return self._in_force

    def _context(self, year: int, truth: Estimate | None = None) -> Context:
        return Context(
            year=year,
            past_tacs=dict(self._tacs),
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


def limit_change(advised: float, in_force: float, limit: ChangeLimit) -> float:
    """A closed fishery may reopen at any level: no share of zero would let it."""
    if limit.up is not None and in_force > 0:
        advised = min(advised, in_force * (1 + limit.up))
    if limit.down is not None:
        advised = max(advised, in_force * (1 - limit.down))
    return advised
