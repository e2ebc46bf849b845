"""What an assessment has found, and the part of it that is stored."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mse.contracts.batch import EstimateBatch
from mse.contracts.estimate import Estimate, FitStatus
from mse.contracts.variables import ESTIMATED, Record
from mse.core.arrays import Integers
from mse.loop.decision import Decision


@dataclass(frozen=True, eq=False)
class Finding:
    """The estimate of one member, or the estimates of several."""

    members: Integers
    estimates: Estimate | EstimateBatch
    decision: Decision
    _described: dict[int, Estimate] = field(default_factory=dict)

    def estimate_of(self, member: int) -> Estimate:
        if isinstance(self.estimates, Estimate):
            return self.estimates
        if member not in self._described:
            self._described[member] = self.estimates.member(int(self.members.searchsorted(member)))
        return self._described[member]

    def details_of(self, member: int) -> object:
        if isinstance(self.estimates, Estimate) or self.estimates.details is None:
            return self.estimates.details
        return self.estimates.details[int(self.members.searchsorted(member))]

    def among(self, members: Integers) -> "Finding":
        if isinstance(self.estimates, Estimate) or len(members) == len(self.members):
            return self
        return Finding(
            members, self.estimates.picked(self.members.searchsorted(members)), self.decision
        )

    def converged(self) -> "Finding | None":
        members = self.members[np.atleast_1d(self.estimates.status == FitStatus.CONVERGED)]
        return self.among(members) if len(members) else None


def check_estimate(estimate: object, last_year: int) -> None:
    if not isinstance(estimate, Estimate):
        raise TypeError(f"should return an mse.Estimate, not {type(estimate).__name__}")
    _check_last_year(estimate.years, last_year)
    if np.shape(estimate.ssb) != np.shape(estimate.years):
        raise ValueError("the estimate should have one SSB for each of its years")
    if estimate.converged and not 0 <= estimate.ssb[-1] < math.inf:
        raise ValueError(f"estimated an SSB of {estimate.ssb[-1]}")


def check_estimates(estimates: object, last_year: int, count: int) -> None:
    if not isinstance(estimates, EstimateBatch):
        raise TypeError(f"should return an mse.EstimateBatch, not {type(estimates).__name__}")
    _check_last_year(estimates.years, last_year)
    status, shape = estimates.status, (count, len(estimates.years))
    # True would pass for 1, which is a fit that has not converged.
    if not (
        isinstance(status, np.ndarray) and status.shape == (count,) and status.dtype.kind == "i"
    ):
        raise ValueError("status should be an array with an mse.FitStatus for each replicate")
    for unknown in status[(status < FitStatus.CONVERGED) | (status > max(FitStatus))]:
        raise ValueError(f"the status of each replicate should be an mse.FitStatus, not {unknown}")
    series = {name: getattr(estimates, name) for name in ESTIMATED.values()}
    series |= {f"the catchability of '{gear}'": q for gear, q in estimates.catchability.items()}
    for name, values in series.items():
        if (values is not None or name == "ssb") and np.shape(values) != shape:
            raise ValueError(f"{name} should have a row for each replicate, and a column a year")
    details = estimates.details
    if details is not None and (isinstance(details, Mapping) or len(details) != count):
        raise ValueError("details should be a list with an item for each replicate")
    if estimates.forecast and estimates.forecast.numbers.shape[:-1] != (count,):
        raise ValueError("the forecast should have a row of numbers for each replicate")
    last_ssb = estimates.ssb[estimates.status == FitStatus.CONVERGED, -1]
    for ssb in last_ssb[~((last_ssb >= 0) & (last_ssb < math.inf))]:
        raise ValueError(f"estimated an SSB of {ssb}")


def _check_last_year(years: Integers, last_year: int) -> None:
    if years[-1] != last_year:
        raise ValueError(f"the estimate should end in {last_year}, the last year of its data")


def record_last_year(record: Record, converged: Finding, position: int, gears: list[str]) -> None:
    """Nothing is stored unless all of it can be."""
    estimates, members = converged.estimates, converged.members
    found: dict[str, Any] = {}
    for variable, name in ESTIMATED.items():
        if (series := getattr(estimates, name)) is not None:
            found[variable] = np.asarray(series)[..., -1]
    if estimates.forecast:
        points = estimates.forecast.reference_points
        found |= {"f_msy": points.f_msy, "ssb_msy": points.ssb_msy}
    catchability = {
        gear: np.asarray(estimates.catchability[name])[..., -1]
        for gear, name in enumerate(gears)
        if name in estimates.catchability
    }
    for variable, values in found.items():
        record[f"estimated_{variable}"][members, position] = values
    for gear, values in catchability.items():
        record["estimated_catchability"][members, position, gear] = values


def record_all_years(record: Record, final: Finding, first_year: int, gears: list[str]) -> None:
    estimates = final.estimates
    kept = estimates.years >= first_year
    members, positions = final.members[:, None], estimates.years[kept] - first_year
    record["final_ssb"][members, positions] = estimates.ssb[..., kept]
    for gear, name in enumerate(gears):
        if name in estimates.catchability:
            series = estimates.catchability[name]
            record["final_catchability"][members, positions, gear] = series[..., kept]
