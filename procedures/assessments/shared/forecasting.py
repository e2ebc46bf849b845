"""What an assessment with ages needs to give reference points and a forecast."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from mse.contracts.estimate import Estimate
from mse.core.arrays import Floats
from mse.core.errors import OptionError
from mse.core.options import Number, Options, Whole
from mse.data.observations import Layout, Observations
from mse.population.recruitment import CurveName


class RecruitmentCurve(Options):
    """The curve fitted to the estimated SSB and recruits, for reference points and forecasts."""

    model: CurveName = "mean"
    steepness: Annotated[Number, Field(gt=0.2)] | None = None
    """Estimated if not given."""
    since: Whole | None = None
    """The first year whose recruits count. By default all do."""

    @model_validator(mode="after")
    def _steepness_suits_model(self) -> Self:
        if self.steepness is None:
            return self
        if self.model not in ("beverton_holt", "ricker"):
            raise OptionError("steepness", 'needs model = "beverton_holt" or "ricker"')
        if self.model == "beverton_holt" and self.steepness >= 1:
            raise OptionError("steepness", 'should be below 1; for 1, use model = "mean"')
        return self

    def check(self, layout: Layout) -> None:
        if self.since is not None and not layout.years[0] <= self.since <= layout.years[-1]:
            span = f"{layout.years[0]} to {layout.years[-1]}"
            raise OptionError("since", f"should be a year from {span}, not {self.since}")

    def slope(self, unfished_ssb_per_recruit: float) -> float | None:
        """Recruits for each unit of SSB at the origin."""
        if (steepness := self.steepness) is None:
            return None
        if self.model == "ricker":
            return float((5 * steepness) ** 1.25 / unfished_ssb_per_recruit)
        return 4 * steepness / (1 - steepness) / unfished_ssb_per_recruit


def estimate_from(
    data: Observations,
    numbers: Floats,
    f_at_age: Floats,
    *,
    recruitment: RecruitmentCurve | None = None,
    recent_years: int = 3,
) -> Estimate:
    """With reference points and a forecast, from tables by year and age.

    F may be by fleet first. Otherwise the fleets share it as they share the catch at age.
    """
    from procedures.assessments.shared.history import History

    f = np.asarray(f_at_age, dtype=float)
    history = History(
        data,
        data.biology,
        np.asarray(numbers, dtype=float),
        f if f.ndim == 3 else f * data.fleet_shares(),
    )

    def catchability(_: object, fleet: int) -> float:
        return history.recent_catchability(fleet, recent_years)

    return Estimate(
        years=data.years,
        ssb=history.ssb,
        biomass=history.biomass,
        recruits=history.numbers[:, 0],
        fbar=history.fbar,
        forecast=history.forecast(recruitment or RecruitmentCurve(), recent_years, catchability),
        biology=data.biology,
        numbers=history.numbers,
        f_at_age=dict(zip(data.fleets, history.f, strict=True)),
    )
