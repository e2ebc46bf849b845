"""The parts of catchability that answer to the stock or to effort, as drawn for a batch."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats


class Abundance(NamedTuple):
    """By replicate and year, up to the current year."""

    numbers: Floats
    biomass: Floats
    available: Floats
    """What an index measures, or the biomass that a fleet selects at the start of the year."""


Feedback = Callable[[Abundance], Floats]
"""The current year's log effect in each replicate."""


@dataclass(frozen=True)
class DensityResponse:
    """A feedback of (abundance / reference)^-power, by replicate."""

    power: Floats
    abundance: str = "available"
    reference: Floats | None = None
    start: int = 0
    """The position of its first year, whose abundance is the default reference."""

    def __call__(self, abundance: Abundance) -> Floats:
        series = getattr(abundance, self.abundance)
        if series.shape[1] <= self.start:
            return np.zeros(len(series))
        # This floor and the reference's keep catchability finite when the stock has died out.
        ratio = np.maximum(series[:, -1] / self.reference_in(abundance), 1e-30)
        return np.asarray(-self.power * np.log(ratio))

    def reference_in(self, abundance: Abundance) -> Floats:
        series = getattr(abundance, self.abundance)
        reference = series[:, self.start] if self.reference is None else self.reference
        return np.asarray(np.maximum(reference, 1e-100))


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
