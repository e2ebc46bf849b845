"""How the assessment lets catchability change.

Log catchability in the years with data is a linear model plus a Gaussian process. Each option
adds columns to the first or covariance to the second, so options combine.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from mse.arrays import Floats, Integers
from mse.errors import OptionError
from mse.study.options import Number
from mse.study.plugins import Plugin, Slot, build_plugin, model_name
from procedures.assessments.catch_at_age.blocks import BlockSchedule

# Below this range the penalty swamps the data in floating point.
ProcessSd = Annotated[Number, Field(ge=1e-3, le=5)]


class CatchabilityEstimator(Plugin):
    kind = "catchability_estimator"

    def columns(self, years: Integers) -> Floats:
        """Effects with no prior, by year and effect, beside the intercept."""
        return np.zeros((len(years), 0))

    def covariance(self, years: Integers) -> Floats:
        return np.zeros((len(years), len(years)))

    def check(self, years: Integers) -> None:
        """Raise OptionError if the options do not fit these years."""


class Constant(CatchabilityEstimator):
    """One catchability in all years."""


class Ignored(CatchabilityEstimator):
    """A fleet's effort is not used, so F is free; or an index's totals are not used."""


class WhiteNoise(CatchabilityEstimator):
    """Independent yearly deviations of log catchability (Wilberg & Bence 2006, T3.6)."""

    sd: ProcessSd

    def covariance(self, years: Integers) -> Floats:
        return self.sd**2 * np.eye(len(years))


class RandomWalk(CatchabilityEstimator):
    """Independent yearly steps of log catchability (Wilberg & Bence 2006, T3.7)."""

    sd: ProcessSd

    def covariance(self, years: Integers) -> Floats:
        # The intercept absorbs the first step, which is there to keep the matrix invertible.
        steps = years - years[0] + 1
        return np.asarray(self.sd**2 * np.minimum.outer(steps, steps))


class Blocks(BlockSchedule, CatchabilityEstimator):
    """A level for each block. `every` counts from the gear's first data."""

    def columns(self, years: Integers) -> Floats:
        return self.membership(years)[:, 1:]


def _as_list(given: object) -> object:
    if isinstance(given, list | tuple):
        return given
    return [build_plugin(CatchabilityEstimator.kind, given)]


def _refuse_confounded(
    parts: tuple[CatchabilityEstimator, ...],
) -> tuple[CatchabilityEstimator, ...]:
    for position, part in enumerate(parts):
        for other in parts[:position]:
            exclusive = any(map(_stands_alone, (part, other)))
            if exclusive or type(part) is type(other):
                names = f"'{model_name(type(other))}' and '{model_name(type(part))}'"
                raise OptionError((), f"{names} contradict or duplicate each other; keep one")
    return parts


def _stands_alone(part: CatchabilityEstimator) -> bool:
    return isinstance(part, Constant | Ignored) or frees_every_year(part)


def frees_every_year(part: CatchabilityEstimator) -> bool:
    return isinstance(part, Ignored) or (isinstance(part, Blocks) and part.every == 1)


Estimators = Annotated[
    tuple[Annotated[CatchabilityEstimator, Slot()], ...],
    Field(min_length=1),
    BeforeValidator(_as_list),
    AfterValidator(_refuse_confounded),
]


@dataclass(frozen=True)
class Series:
    """The parameters behind one gear's log catchability, as observed, in its years with data."""

    basis: Floats
    """Series = basis x parameters."""
    precision: Floats
    smoother: Floats
    """Takes the error of observed effort out of the series."""
    smoothing_variance: Floats

    @classmethod
    def build(
        cls, parts: Sequence[CatchabilityEstimator], years: Integers, error_sd: float
    ) -> Self:
        linear = np.hstack([np.ones((len(years), 1)), *(part.columns(years) for part in parts)])
        identity = np.eye(len(years))
        covariance = sum((part.covariance(years) for part in parts), error_sd**2 * identity)
        if not covariance.any():
            return cls(linear, np.zeros((linear.shape[1],) * 2), identity, np.zeros(len(years)))
        # The linear effects integrate out exactly, which leaves one parameter a year.
        inverse = np.linalg.inv(covariance)
        weighted = inverse @ linear
        precision = inverse - weighted @ np.linalg.solve(linear.T @ weighted, weighted.T)
        precision = (precision + precision.T) / 2
        smoother = identity - error_sd**2 * precision
        return cls(identity, precision, smoother, error_sd**2 * np.diag(smoother))
