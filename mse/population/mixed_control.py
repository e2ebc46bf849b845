"""A year in which some fleets share a TAC and the others are given effort, for one replicate."""

from dataclasses import dataclass, replace

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.roots import root_up_to
from mse.population.fleets import Fleets
from mse.population.reference_points import HIGHEST_F


@dataclass(frozen=True, kw_only=True)
class MixedControl:
    """Its methods set the F of the fleets under the TAC. The others keep the F that they have."""

    under_tac: Flags
    shares: Floats | None
    """Of the TAC. With None those fleets keep their mix of F."""
    landed: bool
    """Whether only landings count."""
    numbers: Floats
    natural_mortality: Floats

    def taking(self, fleets: Fleets, tac: float) -> Fleets:
        if self.shares is not None:
            catches = np.where(self.under_tac, tac * self.shares, np.nan)
            return fleets.taking(catches, self.numbers, self.natural_mortality, self.landed)
        unit = replace(fleets, f=fleets.f * self.under_tac).at(1.0).f

        def at(f: float) -> Fleets:
            return replace(fleets, f=np.where(self.under_tac, f * unit, fleets.f))

        return at(root_up_to(lambda f: tac - self._catch(at(f)), HIGHEST_F, 1e-12))

    def reaching(self, fleets: Fleets, f: float) -> Fleets:
        """Taking the TAC at which the summary F of all fleets is `f`."""
        most = float(self.numbers @ fleets.weight.max(axis=0))
        tac = root_up_to(lambda tac: f - self.taking(fleets, tac).summary_f, most, 1e-13 * most)
        return self.taking(fleets, tac)

    def _catch(self, fleets: Fleets) -> float:
        """The sum over ages of N (1 - exp(-Z)) / Z x the counted weight of their F."""
        z = self.natural_mortality + fleets.f_at_age.sum(axis=0)
        counted = (fleets.f_at_age * fleets.counted_weight(self.landed))[self.under_tac].sum(axis=0)
        return float((self.numbers * -np.expm1(-z) / z) @ counted)
