"""The built-in changes of true catchability."""

from collections.abc import Collection
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from mse.core.arrays import Floats, Integers
from mse.core.draws import Draws
from mse.core.errors import OptionError, suggest
from mse.core.options import Count, Number, Positive, Whole
from mse.core.parameters import (
    AnyParameter,
    Autocorrelation,
    Distribution,
    LogSd,
    Parameter,
    PositiveParameter,
    Within,
)
from operating_models.processes.catchability.base import CatchabilityChange
from operating_models.processes.catchability.feedbacks import (
    DensityResponse,
    EffortResponse,
    Feedback,
)
from operating_models.processes.changes import (
    autocorrelated,
    standard_walk,
    years_since,
)


class WhiteNoise(CatchabilityChange):
    """Independent normal deviations of log catchability, from `start` on."""

    sd: LogSd
    start: Whole | None = None

    def log_effect(self, draws: Draws) -> Floats:
        begun = draws.years >= (self.start or 0)
        return draws.value("sd", self.sd) * draws.normal("deviations") * begun


class RandomWalk(CatchabilityChange):
    """Normal yearly steps of log catchability. The variance is sd^2 x the years since `start`."""

    sd: LogSd
    start: Whole | None = None

    def log_effect(self, draws: Draws) -> Floats:
        return draws.value("sd", self.sd) * standard_walk(draws, self.start)


class Autoregressive(CatchabilityChange):
    """A stationary AR(1) in log catchability from `start` on. `sd` is its marginal sd."""

    sd: LogSd
    autocorrelation: Autocorrelation
    start: Whole | None = None

    def log_effect(self, draws: Draws) -> Floats:
        carried = draws.value("autocorrelation", self.autocorrelation)
        series = autocorrelated(draws.normal("deviations"), carried)
        return draws.value("sd", self.sd) * series * (draws.years >= (self.start or 0))


class Trend(CatchabilityChange):
    """(1 + rate)^t, or if linear 1 + rate t, over the t years from `start` until `end`."""

    rate: Annotated[Parameter, Within(-1, 1, open_low=True, open_high=True)]
    form: Literal["compounding", "linear"] = "compounding"
    start: Whole | None = None
    end: Whole | None = None

    def log_effect(self, draws: Draws) -> Floats:
        rate = draws.value("rate", self.rate)
        elapsed = years_since(draws.years, self.start, self.end)
        if self.form == "linear":
            # A normal rate can pass any check of its range.
            return np.log(np.maximum(1 + rate * elapsed, 1e-6))
        return np.log1p(rate) * elapsed

    def check(self, years: Integers) -> None:
        super().check(years)
        lowest = min(self.rate.anchors) if isinstance(self.rate, Distribution) else self.rate
        if self.form == "linear" and lowest * years_since(years, self.start, self.end)[-1] <= -1:
            raise OptionError("rate", "takes catchability to zero; raise it, or give an end")


class Step(CatchabilityChange):
    """Times `factor`, from `year` on."""

    year: Whole
    factor: PositiveParameter

    def log_effect(self, draws: Draws) -> Floats:
        return np.log(draws.value("factor", self.factor)) * (draws.years >= self.year)


class Shock(CatchabilityChange):
    """A new technology: a rise to `factor` in equal parts over `duration` years from `year`."""

    year: Whole
    factor: PositiveParameter
    duration: Count = 4

    def log_effect(self, draws: Draws) -> Floats:
        adopted = np.clip((draws.years - self.year + 1) / self.duration, 0, 1)
        return np.log1p((draws.value("factor", self.factor) - 1) * adopted)


class Blocks(CatchabilityChange):
    """Each factor holds from its year until the next. Before the first, it is 1."""

    factors: dict[int, PositiveParameter] = Field(min_length=1)

    def log_effect(self, draws: Draws) -> Floats:
        effect = np.zeros((len(draws.replicates), len(draws.years)))
        for year in sorted(self.factors):
            effect[:, draws.years >= year] = np.log(draws.value(str(year), self.factors[year]))
        return effect

    def check(self, years: Integers) -> None:
        for year in self.factors:
            if year not in years:
                message = f"should be a year from {years[0]} to {years[-1]}"
                raise OptionError(("factors", str(year)), message)


class ExtremeYears(CatchabilityChange):
    """Each year, with this probability, times or over `factor` (Francis et al. 2003)."""

    probability: Annotated[Parameter, Within(0, 1)]
    factor: Annotated[Parameter, Within(1)]
    direction: Literal["both", "high", "low"] = "both"
    start: Whole | None = None

    def log_effect(self, draws: Draws) -> Floats:
        extreme = draws.uniform("occurs") < draws.value("probability", self.probability)
        chance_of_high = {"both": 0.5, "high": 1.0, "low": 0.0}[self.direction]
        sign = np.where(draws.uniform("direction") < chance_of_high, 1, -1)
        size = np.log(draws.value("factor", self.factor))
        return np.asarray(size * sign * extreme * (draws.years >= (self.start or 0)))


class _Given(CatchabilityChange):
    values: tuple[Number, ...]
    start: Whole | None = None

    def by_year(self, years: Integers, before: float) -> Floats:
        waiting = 0 if self.start is None else self.start - years[0]
        return np.concatenate([np.full(waiting, before), self.values])[: len(years)]

    def check(self, years: Integers) -> None:
        super().check(years)
        needed = years[years >= (self.start or 0)]
        if len(self.values) < len(needed):
            mend = f"give one for each of the {len(needed)} years from {needed[0]} to {needed[-1]}"
            raise OptionError("values", f"has {len(self.values)} values; {mend}")


class Series(_Given):
    """A given factor for each year from `start` on."""

    values: tuple[Positive, ...]

    def log_effect(self, draws: Draws) -> Floats:
        return np.log(self.by_year(draws.years, before=1.0))


class Covariate(_Given):
    """exp(slope x value), with a value for each year from `start` on."""

    slope: AnyParameter

    def log_effect(self, draws: Draws) -> Floats:
        return draws.value("slope", self.slope) * self.by_year(draws.years, before=0.0)


class EffortPower(CatchabilityChange):
    """(effort / reference)^power. Below 0 boats get in each other's way; above, they cooperate."""

    is_planned = False
    power: Annotated[Parameter, Within(-0.9, 5)]
    reference: PositiveParameter = 1.0
    fleet: str | None = None
    """Whose effort a survey responds to. A fleet and its CPUE respond to their own."""

    def check_effort(self, choices: Collection[str | None]) -> bool:
        if self.fleet not in choices:
            mend = suggest(self.fleet or "", filter(None, choices))
            raise OptionError("fleet", f"should name the fleet whose effort counts; {mend}")
        return True

    def log_effect(self, draws: Draws) -> EffortResponse:
        power = draws.value("power", self.power)
        reference = draws.value("reference", self.reference)
        return EffortResponse(power[:, 0], reference[:, 0], self.fleet)


class DensityDependence(CatchabilityChange):
    """(abundance / reference)^-power, from `start` on. A positive power is hyperstability."""

    is_planned = False
    power: Annotated[Parameter, Within(-5, 5)]
    abundance: Literal["available", "numbers", "biomass"] = "available"
    reference: PositiveParameter | None = None
    """By default the abundance in the `start` year, so that catchability does not jump."""
    start: Whole | None = None

    def log_effect(self, draws: Draws) -> Feedback:
        power = draws.value("power", self.power)[:, 0]
        given = None if self.reference is None else draws.value("reference", self.reference)[:, 0]
        start = 0 if self.start is None else self.start - int(draws.years[0])
        return DensityResponse(power, self.abundance, given, start)
