"""An `Estimate`, with reference points and a forecast, from numbers and F at age."""

import numpy as np

from mse.contracts.estimate import Estimate
from mse.core.arrays import Floats
from mse.data.observations import Observations
from procedures.assessments.shared.history import History
from procedures.assessments.shared.recruitment_curve import RecruitmentCurve as RecruitmentCurve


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
