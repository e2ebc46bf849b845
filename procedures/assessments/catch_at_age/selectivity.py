"""How the assessment models selectivity: log selectivity = offset + basis x parameters."""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from mse.arrays import Floats, Integers
from mse.errors import OptionError
from mse.study.options import NonNegative, Whole
from mse.study.plugins import Plugin


class SelectivityEstimator(Plugin):
    kind = "selectivity_estimator"

    @abstractmethod
    def basis(self, years: Integers, ages: Integers) -> Floats:
        """By year, age and parameter. `ages` are those that the gear covers."""

    def offset(self, ages: Integers) -> Floats:
        return np.zeros(len(ages))

    def check(self, ages: Integers) -> None:
        """Raise OptionError if the options do not fit these ages."""


class AtAge(SelectivityEstimator):
    """A free value at each age. Ages from `flat_from` on share one."""

    flat_from: Whole | None = None

    def basis(self, years: Integers, ages: Integers) -> Floats:
        group = ages if self.flat_from is None else np.minimum(ages, self.flat_from)
        groups = np.unique(group)
        # One group is the unit. A middle age is the least likely to be absent from the samples.
        free = np.delete(groups, len(groups) // 2)
        return np.tile(np.equal.outer(group, free).astype(float), (len(years), 1, 1))

    def check(self, ages: Integers) -> None:
        if self.flat_from is not None and self.flat_from not in ages:
            raise OptionError("flat_from", f"should be an age from {ages[0]} to {ages[-1]}")


class Fixed(SelectivityEstimator):
    """Known values, one for each age that the gear covers."""

    values: tuple[NonNegative, ...] = Field(min_length=1)

    def basis(self, years: Integers, ages: Integers) -> Floats:
        return np.zeros((len(years), len(ages), 0))

    def offset(self, ages: Integers) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.values)

    def check(self, ages: Integers) -> None:
        if len(self.values) != len(ages) or not any(self.values):
            message = f"give one value for each age from {ages[0]} to {ages[-1]}, not all zero"
            raise OptionError("values", message)
