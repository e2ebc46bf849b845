"""True catchability: a base times changes that multiply together."""

from abc import abstractmethod
from collections.abc import Callable, Collection
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from mse.arrays import Floats, Integers
from mse.errors import OptionError, suggest
from mse.simulation.draws import Draws
from mse.study.options import Count, Number, Options, Positive, Whole
from mse.study.parameters import (
    AnyParameter,
    Autocorrelation,
    Distribution,
    LogSd,
    Parameter,
    PositiveParameter,
    Within,
)
from mse.study.plugins import Plugin, Slot
from operating_models.processes.changes import (
    autocorrelated,
    check_years,
    standard_walk,
    with_streams,
    years_since,
)


class Abundance(NamedTuple):
    """By replicate and year, up to the current year."""

    numbers: Floats
    biomass: Floats
    available: Floats
    """What an index measures, or the biomass that a fleet selects at the start of the year."""


Feedback = Callable[[Abundance], Floats]
"""The current year's log effect in each replicate."""


class EffortResponse(NamedTuple):
    """The factor (effort / reference)^power, by replicate."""

    power: Floats
    reference: Floats
    fleet: str | None

    def factor(self, effort: Floats) -> Floats:
        return np.asarray(np.where(effort > 0, effort / self.reference, 1.0) ** self.power)

    def effort(self, effective: Floats) -> Floats:
        """The effort whose product with its factor is `effective`."""
        return np.asarray(self.reference * (effective / self.reference) ** (1 / (1 + self.power)))


class CatchabilityChange(Plugin):
    kind = "catchability_change"

    @abstractmethod
    def log_effect(self, draws: Draws) -> Floats | Feedback | EffortResponse:
        """By replicate and year, unless it depends on the stock or on effort."""

    def check(self, years: Integers) -> None:
        check_years(self, years)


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
        rate, elapsed = (
            draws.value("rate", self.rate),
            years_since(draws.years, self.start, self.end),
        )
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

    power: Annotated[Parameter, Within(-0.9, 5)]
    reference: PositiveParameter = 1.0
    fleet: str | None = None
    """Whose effort a survey responds to. A fleet and its CPUE respond to their own."""

    def log_effect(self, draws: Draws) -> EffortResponse:
        power, reference = (
            draws.value("power", self.power),
            draws.value("reference", self.reference),
        )
        return EffortResponse(power[:, 0], reference[:, 0], self.fleet)


class DensityDependence(CatchabilityChange):
    """(abundance / reference)^-power, from `start` on. A positive power is hyperstability."""

    power: Annotated[Parameter, Within(-5, 5)]
    abundance: Literal["available", "numbers", "biomass"] = "available"
    reference: PositiveParameter | None = None
    """By default the abundance in the `start` year, so that catchability does not jump."""
    start: Whole | None = None

    def log_effect(self, draws: Draws) -> Feedback:
        power = draws.value("power", self.power)[:, 0]
        given = None if self.reference is None else draws.value("reference", self.reference)[:, 0]
        start = 0 if self.start is None else self.start - int(draws.years[0])

        def feedback(abundance: Abundance) -> Floats:
            series = getattr(abundance, self.abundance)
            if series.shape[1] <= start:
                return np.zeros(len(series))
            reference = series[:, start] if given is None else given
            # The floors keep catchability finite when the stock has died out.
            ratio = series[:, -1] / np.maximum(reference, 1e-100)
            return np.asarray(-power * np.log(np.maximum(ratio, 1e-30)))

        return feedback


class Drawn(NamedTuple):
    planned: Floats
    """By replicate and year, before any effect of the stock or of effort."""
    feedbacks: list[Feedback]
    effort_response: EffortResponse | None


class Catchability(Options):
    base: PositiveParameter = 1.0
    changes: tuple[Annotated[CatchabilityChange, Slot()], ...] = ()

    def build(self, draws: Draws) -> Drawn:
        log_change = np.zeros((len(draws.replicates), len(draws.years)))
        feedbacks, response = [], None
        for change, stream in with_streams(self.changes, draws):
            effect = change.log_effect(stream)
            if isinstance(effect, EffortResponse):
                response = effect
            elif callable(effect):
                feedbacks.append(effect)
            else:
                log_change += effect
        return Drawn(draws.value("base", self.base) * np.exp(log_change), feedbacks, response)

    def check(self, years: Integers, effort_choices: Collection[str | None]) -> None:
        """`effort_choices` are the valid values of an effort power's `fleet`."""
        has_effort_power = False
        for position, change in enumerate(self.changes):
            with OptionError.within("changes", position):
                change.check(years)
                if not isinstance(change, EffortPower):
                    continue
                if has_effort_power:
                    raise OptionError((), "is a second effort_power; add the powers into one")
                if change.fleet not in effort_choices:
                    mend = suggest(change.fleet or "", filter(None, effort_choices))
                    raise OptionError("fleet", f"should name the fleet whose effort counts; {mend}")
                has_effort_power = True


class Reporting(Catchability):
    """Reported over true catch: a base times changes, as for catchability."""

    def check(self, years: Integers, effort_choices: Collection[str | None] = ()) -> None:
        for position, change in enumerate(self.changes):
            if isinstance(change, DensityDependence | EffortPower):
                message = "reporting cannot follow abundance or effort; use a change over time"
                raise OptionError(("changes", position), message)
        super().check(years, effort_choices)
