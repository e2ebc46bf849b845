"""One procedure's assessment and rule, at work in one replicate."""

import math
import traceback
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import replace

import numpy as np

from mse.contracts.estimate import Estimate, Estimated, FitStatus
from mse.contracts.procedure import Advice, Context
from mse.contracts.variables import ESTIMATED, REFERENCE_POINTS, Record
from mse.core.machine.faults import raise_if_machine_fault
from mse.data.observations import Observations
from mse.study.procedure import Procedure

Watcher = Callable[[str], None]
"""Told where a decision starts, and given no text when it ends."""


class Adviser:
    def __init__(
        self, procedure: Procedure, first_year: int, gears: list[str], record: Record
    ) -> None:
        """`record` holds this replicate's rows of the managed variables."""
        self._assessment, self._rule = deepcopy((procedure.assessment, procedure.rule))
        self._checks, self._first_year = procedure.checks, first_year
        self._gears, self._record = gears, record
        self._last: tuple[Observations, Estimate, Context] | None = None
        self.latest: Estimate | None = None
        self.first_error = self.last_traceback = ""

    @property
    def previous(self) -> Estimate | None:
        """The latest converged estimate."""
        return self._last[1] if self._last else None

    def assess(self, data: Observations, context: Context) -> Estimate | None:
        """The estimate, if there is one that converged."""
        if self._assessment is None:
            return None
        try:
            self.latest = None
            data = self._assessment.as_assumed(data)
            estimate = self._assessment.assess(data, context)
            self._record_estimate(estimate, last_year=int((context.truth or data).years[-1]))
        # A faulty plug-in must not end the other procedures' runs.
        except (Exception, SystemExit) as error:
            self._note(context, "assessment", error)
            self._record["fit_status"][data.years[-1] - self._first_year] = FitStatus.ERROR
            return None
        self.latest = estimate
        if not estimate.converged:
            return None
        self._last = data, estimate, replace(context, previous=None)
        return estimate

    def advise(
        self, estimate: Estimate | None, data: Observations, context: Context
    ) -> list[float]:
        """The catch, or each fleet's effort. Empty if the rule failed."""
        assert self._rule is not None
        try:
            is_split = context.allocation or context.tac_basis == "landings"
            if is_split and estimate and estimate.forecast:
                estimate = replace(estimate, forecast=estimate.forecast.with_fleets_of(data))
            advice = self._rule.advise(estimate, data, context)
            if not isinstance(advice, Advice):
                raise TypeError(f"should return an mse.Advice, not {type(advice).__name__}")
            if self._rule.controls == "catch":
                return [_checked("catch", advice.catch)]
            return [
                _checked(f"{name} effort", (advice.effort or {}).get(name)) for name in data.fleets
            ]
        except (Exception, SystemExit) as error:
            self._note(context, "rule", error)
            return []

    def finish(self) -> Mapping[str, Estimated]:
        """Record the last converged fit in full, and give its parameters and checks."""
        if self._last is None:
            return {}
        data, estimate, context = self._last
        try:
            kept = estimate.years >= self._first_year
            positions = estimate.years[kept] - self._first_year
            self._record["final_ssb"][positions] = estimate.ssb[kept]
            for gear, name in enumerate(self._gears):
                if name in estimate.catchability:
                    self._record["final_catchability"][positions, gear] = estimate.catchability[
                        name
                    ][kept]
            found = {k: Estimated(*map(float, own)) for k, own in estimate.parameters.items()}
            return found | {
                k: Estimated(own) for k, own in self._findings(data, estimate, context).items()
            }
        except (Exception, SystemExit) as error:
            self._note(context, "assessment", error)
            return {}

    def _findings(
        self, data: Observations, estimate: Estimate, context: Context
    ) -> dict[str, float]:
        points = estimate.reference_points
        found = {name: getattr(points, name) for name in REFERENCE_POINTS if points}
        if self._checks and self._assessment:
            from mse.diagnostics.model_checks import check_model

            peels, is_sampled = (
                self._checks.peels,
                context.replicate < self._checks.posterior_replicates,
            )
            checks = check_model(
                self._assessment, data, estimate, context, peels=peels, posterior=is_sampled
            )
            found |= checks.statistics()
        return found

    def _record_estimate(self, estimate: Estimate, last_year: int) -> None:
        check_estimate(estimate, last_year)
        record, position = self._record, last_year - self._first_year
        if estimate.converged:
            for variable, field in ESTIMATED.items():
                if (series := getattr(estimate, field)) is not None:
                    record[f"estimated_{variable}"][position] = series[-1]
            for gear, name in enumerate(self._gears):
                if name in estimate.catchability:
                    record["estimated_catchability"][position, gear] = estimate.catchability[name][
                        -1
                    ]
            if points := estimate.reference_points:
                record["estimated_f_msy"][position] = points.f_msy
                record["estimated_ssb_msy"][position] = points.ssb_msy
        record["fit_status"][position] = estimate.status

    def _note(self, context: Context, step: str, error: BaseException) -> None:
        raise_if_machine_fault(error)
        place = f"replicate {context.replicate}, advice for {context.year}, {step}"
        self.first_error = self.first_error or f"{place}: {type(error).__name__}: {error}"
        self.last_traceback = "".join(traceback.format_exception(error))


def check_estimate(estimate: object, last_year: int) -> None:
    if not isinstance(estimate, Estimate):
        raise TypeError(f"should return an mse.Estimate, not {type(estimate).__name__}")
    if estimate.years[-1] != last_year:
        raise ValueError(f"the estimate should end in {last_year}, the last year of its data")
    if np.shape(estimate.ssb) != np.shape(estimate.years):
        raise ValueError("the estimate should have one SSB for each of its years")
    if estimate.converged and not 0 <= estimate.ssb[-1] < math.inf:
        raise ValueError(f"estimated an SSB of {estimate.ssb[-1]}")


def _checked(what: str, advised: float | None) -> float:
    if advised is None or not 0 <= advised < math.inf:
        raise ValueError(f"advised a {what} of {advised}")
    return float(advised)
