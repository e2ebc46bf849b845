"""How the assessment lets catchability change.

Log catchability is a linear model, plus a Gaussian process, less a power times log abundance.
Each option adds to one of the three, so options combine. Their forecast is the model's
expectation, given the estimated series.
"""

from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from mse.core.arrays import Floats, Integers
from mse.core.errors import OptionError
from mse.core.options import Number, Options, Positive
from mse.core.parameters import Distribution
from mse.core.plugins.slots import Plugin, Slot, build_plugin, model_name
from procedures.assessments.shared.catchability.blocks import BlockSchedule
from procedures.assessments.shared.catchability.estimable import Estimable, Hyperparameter, Range

# Below this range the penalty swamps the data in floating point.
ProcessSd = Annotated[Number, Field(ge=1e-3, le=5)]
EstimableSd = Annotated[Estimable, Range(1e-3, 5, ("lognormal", "uniform"))]
_KNOWN_SD = 1e-4


class Prior(NamedTuple):
    mean: float
    sd: float

    @classmethod
    def of(cls, value: Estimable) -> "Prior | None":
        """A known value is a very narrow prior."""
        if isinstance(value, Distribution):
            assert value.normal
            return cls(value.normal[0], max(value.normal[1], _KNOWN_SD))
        return None if value == "estimate" else cls(value, _KNOWN_SD)


class LevelPrior(Options):
    lognormal: tuple[Positive, Positive]
    """Median and log-scale sd."""


class CatchabilityEstimator(Plugin):
    kind = "catchability_estimator"

    def columns(self, years: Integers) -> Floats:
        """Linear effects beside the intercept, by year and effect."""
        return np.zeros((len(years), 0))

    def columns_in(self, year: int, years: Integers) -> Floats:
        """The row of `columns` for a year after the data."""
        return np.asarray(self.columns(np.append(years, year))[-1])

    def prior(self) -> Prior | None:
        """On each of its effects."""
        return None

    def covariance(self, years: Integers) -> Floats:
        """Called once every hyperparameter is a number."""
        return np.zeros((len(years), len(years)))

    def hyperparameters(self) -> dict[str, Hyperparameter]:
        """The options that marginal likelihood is to estimate."""
        given = {key: getattr(self, key, None) for key in ("sd", "autocorrelation")}
        return {
            key: Hyperparameter(key != "sd", value if isinstance(value, Distribution) else None)
            for key, value in given.items()
            if isinstance(value, str | Distribution)
        }

    def check(self, years: Integers) -> None:
        """Raise OptionError if the options do not fit these years."""


class Constant(CatchabilityEstimator):
    """One catchability in all years."""


class Ignored(CatchabilityEstimator):
    """A fleet's effort is not used, so F is free; or an index's totals are not used.

    The forecast is the geometric mean of F over effort in the recent years.
    """


class Process(CatchabilityEstimator):
    sd: EstimableSd

    @property
    def variance(self) -> float:
        assert isinstance(self.sd, float)
        return self.sd**2


class WhiteNoise(Process):
    """Independent yearly deviations (Wilberg & Bence 2006, T3.6). The forecast is the mean."""

    def covariance(self, years: Integers) -> Floats:
        return self.variance * np.eye(len(years))


class RandomWalk(Process):
    """Independent yearly steps (Wilberg & Bence 2006, T3.7). The forecast is the last value."""

    def covariance(self, years: Integers) -> Floats:
        # The intercept absorbs the first step, which is there to keep the matrix invertible.
        steps = years - years[0] + 1
        return np.asarray(self.variance * np.minimum.outer(steps, steps))


class Autoregressive(Process):
    """A stationary AR(1) with marginal sd `sd`. The forecast decays to the mean."""

    autocorrelation: Annotated[Estimable, Range(-0.999, 0.999, ("normal", "uniform"))]

    def covariance(self, years: Integers) -> Floats:
        assert isinstance(self.autocorrelation, float)
        return np.asarray(self.variance * self.autocorrelation ** np.abs(years[:, None] - years))


class Blocks(BlockSchedule, CatchabilityEstimator):
    """A level for each block. The forecast is the last block's."""

    sd: ProcessSd | None = None
    """Of the levels around their mean. By default they are free."""

    def columns(self, years: Integers) -> Floats:
        return self.membership(years)[:, 0 if self.sd else 1 :]

    def columns_in(self, year: int, years: Integers) -> Floats:
        return np.asarray(self.columns(years)[-1])

    def prior(self) -> Prior | None:
        return Prior(0.0, self.sd) if self.sd else None


class Trend(CatchabilityEstimator):
    """A yearly change of `rate` in log catchability. The forecast continues it."""

    rate: Annotated[Estimable, Range(-1, 1, ("normal",))] = "estimate"

    def columns(self, years: Integers) -> Floats:
        return np.asarray((years - years[0])[:, None], dtype=float)

    def prior(self) -> Prior | None:
        return Prior.of(self.rate)


class DensityDependence(CatchabilityEstimator):
    """Times abundance^-power (Wilberg & Bence 2006, T2.8). The forecast follows the stock.

    Abundance is at the start of the year. `available` is weighted by the gear's selectivity, and
    is in an index's own unit or a fleet's catch weights.
    """

    power: Annotated[Estimable, Range(-5, 5, ("normal",))] = "estimate"
    abundance: Literal["available", "numbers", "biomass"] = "available"

    def prior(self) -> Prior | None:
        return Prior.of(self.power)


def density_dependence(parts: tuple[CatchabilityEstimator, ...]) -> DensityDependence | None:
    return next((part for part in parts if isinstance(part, DensityDependence)), None)


def frees_every_year(part: CatchabilityEstimator) -> bool:
    is_yearly = isinstance(part, Blocks) and part.every == 1 and part.sd is None
    return isinstance(part, Ignored) or is_yearly


def _as_list(given: object) -> object:
    if isinstance(given, list | tuple):
        return given
    return [build_plugin(CatchabilityEstimator.kind, given)]


def _refuse_confounded(
    parts: tuple[CatchabilityEstimator, ...],
) -> tuple[CatchabilityEstimator, ...]:
    for position, part in enumerate(parts):
        for other in parts[:position]:
            exclusive = any(isinstance(p, Constant) or frees_every_year(p) for p in (part, other))
            if exclusive or type(part) is type(other):
                names = f"'{model_name(type(other))}' and '{model_name(type(part))}'"
                raise OptionError((), f"{names} contradict or duplicate each other; keep one")
    return parts


Estimators = Annotated[
    tuple[Annotated[CatchabilityEstimator, Slot()], ...],
    Field(min_length=1),
    BeforeValidator(_as_list),
    AfterValidator(_refuse_confounded),
]
