"""How the assessment models selectivity: log selectivity = offset + basis x parameters."""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from mse.arrays import Flags, Floats, Integers
from mse.errors import OptionError
from mse.study.options import NonNegative, Whole
from mse.study.plugins import Plugin
from procedures.assessments.catch_at_age.blocks import BlockSchedule
from procedures.assessments.catch_at_age.catchability import ProcessSd


class SelectivityEstimator(Plugin):
    kind = "selectivity_estimator"

    @abstractmethod
    def basis(self, years: Integers, ages: Integers) -> Floats:
        """By year, age and parameter. `ages` are those that the gear covers."""

    def precision(self, years: Integers, ages: Integers) -> Floats | None:
        """Of a Gaussian penalty on the parameters, if there is one."""
        return None

    def offset(self, ages: Integers) -> Floats:
        return np.zeros(len(ages))

    def check(self, years: Integers, ages: Integers) -> None:
        """Raise OptionError if the options do not fit these years and ages."""


class AtAge(SelectivityEstimator):
    """A free value at each age. Ages from `flat_from` on share one."""

    flat_from: Whole | None = None
    blocks: BlockSchedule | None = None
    """Each block has its own values."""
    walk_sd: ProcessSd | None = None
    """Of the yearly step of a random walk in log selectivity, which ties each block to the next.
    Without `blocks`, every year is a block."""

    def basis(self, years: Integers, ages: Integers) -> Floats:
        basis = self._membership(years)[:, None, :, None] * self._free(ages)[None, :, None, :]
        return np.asarray(basis.reshape(len(years), len(ages), -1))

    def precision(self, years: Integers, ages: Integers) -> Floats | None:
        if self.walk_sd is None:
            return None
        membership = self._membership(years)
        gaps = np.diff(years @ membership / membership.sum(axis=0))
        steps = np.diff(np.eye(membership.shape[1]), axis=0) / np.sqrt(gaps)[:, None]
        # A step shared by all ages is a change in F, not in selectivity, and costs nothing.
        free = self._free(ages).shape[1]
        centring = np.eye(free) - 1 / (free + 1)
        return np.asarray(np.kron(steps.T @ steps, centring) / self.walk_sd**2)

    def _membership(self, years: Integers) -> Floats:
        if self.blocks:
            return self.blocks.membership(years)
        return np.ones((len(years), 1)) if self.walk_sd is None else np.eye(len(years))

    def _free(self, ages: Integers) -> Flags:
        group = ages if self.flat_from is None else np.minimum(ages, self.flat_from)
        groups = np.unique(group)
        # One group is the unit. A middle age is the least likely to be absent from the samples.
        return np.asarray(group[:, None] == np.delete(groups, len(groups) // 2))

    def check(self, years: Integers, ages: Integers) -> None:
        if self.blocks:
            with OptionError.within("blocks"):
                self.blocks.check(years)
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

    def check(self, years: Integers, ages: Integers) -> None:
        if len(self.values) != len(ages) or not any(self.values):
            message = f"give one value for each age from {ages[0]} to {ages[-1]}, not all zero"
            raise OptionError("values", message)
