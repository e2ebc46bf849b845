"""Changes in recruitment beyond its yearly deviations: regimes, and rare large year classes."""

from typing import Annotated

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.draws import Draws
from mse.core.options import Options, Whole
from mse.core.parameters import Parameter, PositiveParameter, Within


class Regime(Options):
    """From `year` until the next regime, the curve gives `factor` times its recruits."""

    year: Whole
    factor: PositiveParameter


class LargeYearClasses(Options):
    """In each year, with this probability, the recruits are `factor` times what they would be."""

    probability: Annotated[Parameter, Within(0, 1)]
    factor: Annotated[Parameter, Within(1)]

    def drawn(self, years: Integers, draws: Draws) -> tuple[Floats, Floats]:
        """The factor by replicate and year, and its mean: 1 + probability x (factor - 1)."""
        probability = draws.value("probability", self.probability)
        factor = draws.value("factor", self.factor)
        is_large = draws.uniform("years", years) < probability
        return np.where(is_large, factor, 1.0), 1 + probability * (factor - 1)


def regime_factors(regimes: tuple[Regime, ...], years: Integers, draws: Draws) -> Floats:
    """By replicate and year, and 1 before the first regime."""
    table = np.ones((len(draws.replicates), len(years)))
    for regime in sorted(regimes, key=lambda regime: regime.year):
        factor = draws.within(str(regime.year)).value("factor", regime.factor)
        table[:, years >= regime.year] = factor
    return table
