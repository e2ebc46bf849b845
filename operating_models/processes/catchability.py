"""True catchability: a base times changes that multiply together."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple

import numpy as np

from mse.arrays import Floats
from mse.simulation.draws import Draws
from mse.study.options import Options, Whole
from mse.study.parameters import LogSd, Parameter, PositiveParameter, Within
from mse.study.plugins import Plugin, Slot
from operating_models.processes.changes import standard_walk, with_streams, years_since


class Abundance(NamedTuple):
    """By replicate and year, up to the current year."""

    numbers: Floats
    biomass: Floats
    available: Floats
    """What an index measures, or the biomass that a fleet selects at the start of the year."""


Feedback = Callable[[Abundance], Floats]
"""The current year's log effect in each replicate."""


class CatchabilityChange(Plugin):
    kind = "catchability_change"

    @abstractmethod
    def log_effect(self, draws: Draws) -> Floats | Feedback:
        """By replicate and year; or a function, if it depends on the stock."""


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


class Trend(CatchabilityChange):
    """(1 + rate)^(years since `start`), until `end`."""

    rate: Annotated[Parameter, Within(-1, 1, open_low=True, open_high=True)]
    start: Whole | None = None
    end: Whole | None = None

    def log_effect(self, draws: Draws) -> Floats:
        elapsed = years_since(draws.years, self.start, self.end)
        return np.log1p(draws.value("rate", self.rate)) * elapsed


class Step(CatchabilityChange):
    """Times `factor`, from `year` on."""

    year: Whole
    factor: PositiveParameter

    def log_effect(self, draws: Draws) -> Floats:
        return np.log(draws.value("factor", self.factor)) * (draws.years >= self.year)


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


class Catchability(Options):
    base: PositiveParameter = 1.0
    changes: tuple[Annotated[CatchabilityChange, Slot()], ...] = ()

    def build(self, draws: Draws) -> tuple[Floats, list[Feedback]]:
        """Catchability by replicate and year before any feedback, and the feedbacks."""
        log_change = np.zeros((len(draws.replicates), len(draws.years)))
        feedbacks = []
        for change, stream in with_streams(self.changes, draws):
            effect = change.log_effect(stream)
            if callable(effect):
                feedbacks.append(effect)
            else:
                log_change += effect
        return draws.value("base", self.base) * np.exp(log_change), feedbacks
