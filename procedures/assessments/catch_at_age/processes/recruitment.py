"""The options of a stock-recruit curve that is estimated inside the fit."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from mse.core.arrays import Floats, Integers
from mse.core.errors import OptionError
from mse.core.options import Number, Options, Positive
from procedures.assessments.shared.recruitment_curve import RecruitmentCurve

# Below 1, a prior would pull without limit towards an end of its range.
_Shape = Annotated[Number, Field(ge=1, le=1e6)]
_Sd = Annotated[Number, Field(ge=0.01, le=5)]
_KNOWN, _USUAL_PRIOR = 1e6, (3.0, 2.0)


class VariancePartition(Options):
    """Priors that tie the sd of recruitment to that of an index (Martell & Stewart, equation 3)."""

    index: str
    precision: tuple[_Shape, Positive] = (14.87, 20.0)
    """Shape and rate of a gamma on 1 / the sum of the two variances."""
    share: tuple[_Shape, _Shape] = (5.76, 80.34)
    """A beta on the index's share of that sum."""


class Recruitment(RecruitmentCurve):
    """With `sd` or `partition`, recruits deviate from the mean or a Beverton-Holt curve inside the
    fit."""

    sd: _Sd | None = None
    sd_by_year: dict[int, _Sd] | None = None
    """In place of `sd`, from each of these years until the next."""
    log_penalty: Annotated[Number, Field(ge=0, le=100)] | None = None
    """Adds this x the sum of log recruits to the objective, as ASAP3's likelihood constants do."""
    partition: VariancePartition | None = None
    steepness_prior: tuple[_Shape, _Shape] = _USUAL_PRIOR
    """A beta, stretched from 0.2 to 1."""
    bias_correction: bool = True

    @model_validator(mode="after")
    def _check_inside(self) -> Self:
        if self.sd and self.partition:
            raise OptionError("sd", "is estimated under partition; remove one of the two")
        for key in ("sd_by_year", "log_penalty"):
            if getattr(self, key) and not self.sd:
                raise OptionError(key, "needs `sd` beside it; add that")
        if self.is_inside and self.model not in ("beverton_holt", "mean"):
            message = 'should be "beverton_holt" or "mean" with an sd or a partition'
            raise OptionError("model", message)
        if self.model == "mean" and self.is_inside and self.steepness_prior != _USUAL_PRIOR:
            raise OptionError("steepness_prior", 'needs model = "beverton_holt" and an sd')
        if self.has_curve_inside and self.since is not None:
            raise OptionError("since", "has no effect on a curve inside the fit; remove it")
        for key in ("steepness_prior", "bias_correction"):
            if not self.is_inside and getattr(self, key) != type(self).model_fields[key].default:
                raise OptionError(key, "has no effect without an sd or a partition; add one")
        return self

    @property
    def is_inside(self) -> bool:
        return bool(self.sd or self.partition)

    @property
    def has_curve_inside(self) -> bool:
        return self.is_inside and self.model != "mean"

    def relative_precision(self, years: Integers) -> Floats:
        """Of each year's deviation: (`sd` / that year's sd) squared."""
        precision = np.ones(len(years))
        for start, sd in sorted((self.sd_by_year or {}).items()):
            precision[years >= start] = (self.usual_sd / sd) ** 2
        return precision

    @property
    def beta(self) -> tuple[float, float]:
        """A known steepness is a very narrow prior. The mean is the curve of steepness 1."""
        if self.model == "mean":
            return 1 + _KNOWN, 2.0
        if self.steepness is None:
            return self.steepness_prior
        share = (self.steepness - 0.2) / 0.8
        return 1 + _KNOWN * share, 1 + _KNOWN * (1 - share)

    @property
    def usual_sd(self) -> float:
        if self.partition is None:
            return self.sd or 1.0
        (shape, rate), (alpha, beta) = self.partition.precision, self.partition.share
        return math.sqrt(rate / shape * beta / (alpha + beta))
