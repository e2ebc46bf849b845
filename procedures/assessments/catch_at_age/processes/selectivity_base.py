"""What a model of selectivity gives the fit: log selectivity = offset + basis x parameters."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field

from mse.core.arrays import Flags, Floats, Integers
from mse.core.errors import OptionError
from mse.core.options import Number
from mse.core.plugins.slots import Plugin
from procedures.assessments.shared.catchability.blocks import BlockSchedule
from procedures.assessments.shared.catchability.estimators import Prior

Penalty = Annotated[Number, Field(ge=0, le=1e6)]


class Grid(NamedTuple):
    """The years of the data, and the ages that a gear covers."""

    years: Integers
    ages: Integers
    lengths: Floats | None = None
    """By year and age, for a model that `uses_lengths`."""


class Curve(NamedTuple):
    """Parameters that are not free, but log selectivities on a curve."""

    positions: Integers
    ages: Integers
    unit_age: int
    limbs: int
    priors: tuple[Prior | None, ...] = ()
    """On each limb's age at 50% and log slope, in place of the weak ones."""
    age_limits: tuple[float, float] | None = None


class SelectivityEstimator(Plugin):
    kind = "selectivity_estimator"

    @abstractmethod
    def basis(self, grid: Grid) -> Floats:
        """By year, age and parameter."""

    def parameter_count(self, years: Integers, ages: Integers) -> int:
        """Before there are data. Any rising lengths give the same count."""
        lengths = np.tile(1.0 + ages, (len(years), 1)) if self.uses_lengths else None
        return int(self.basis(Grid(years, ages, lengths)).shape[2])

    def precision(self, grid: Grid) -> Floats | None:
        """Of a Gaussian penalty on the parameters, if there is one."""
        return None

    def prior_mean(self, grid: Grid) -> Floats | float:
        """Around which `precision` acts."""
        return 0.0

    def upper_limits(self, grid: Grid) -> Floats | float:
        """Of the parameters."""
        return np.inf

    def offset(self, ages: Integers) -> Floats:
        return np.zeros(len(ages))

    def yearly_offset(self, grid: Grid) -> Floats:
        """By year and age."""
        return np.broadcast_to(self.offset(grid.ages), (len(grid.years), len(grid.ages)))

    def flat_beyond(self, age: int) -> Self:
        """The model for a gear whose samples cannot tell older ages from this one."""
        return self

    def curves(self, grid: Grid) -> list[Curve]:
        return []

    @property
    def uses_lengths(self) -> bool:
        return False

    @property
    def dome_weight(self) -> float:
        return 0.0

    def check(self, grid: Grid) -> None:
        """Raise OptionError if the options do not fit these years and ages."""


class InBlocks(SelectivityEstimator):
    blocks: BlockSchedule | None = None
    """Each block has its own parameters."""

    @abstractmethod
    def shape(self, grid: Grid) -> Floats | Flags:
        """One block's basis, by age and parameter, or by year as well."""

    def membership(self, years: Integers) -> Floats:
        return self.blocks.membership(years) if self.blocks else np.ones((len(years), 1))

    def basis(self, grid: Grid) -> Floats:
        basis = self.membership(grid.years)[:, None, :, None] * self.shape(grid)[..., None, :]
        return np.asarray(basis.reshape(len(grid.years), len(grid.ages), -1))

    def check(self, grid: Grid) -> None:
        if self.blocks:
            with OptionError.within("blocks"):
                self.blocks.check(grid.years)


class Penalised(InBlocks):
    """The three weights of Martell & Stewart's T2.10. Each multiplies a sum of squares of log
    selectivity, over all years and ages."""

    curvature_penalty: Penalty = 0.0
    """Second differences over age."""
    dome_penalty: Penalty = 0.0
    """Falls from one age to the next."""
    time_penalty: Penalty = 0.0
    """Second differences over years, once each year's mean is taken out."""

    @property
    def dome_weight(self) -> float:
        return self.dome_penalty

    def precision(self, grid: Grid) -> Floats | None:
        if not (self.curvature_penalty or self.time_penalty):
            return None
        basis = self.basis(grid)
        centred = basis - basis.mean(axis=1, keepdims=True)
        precision = np.zeros((basis.shape[2],) * 2)
        for axis, weight in enumerate((self.time_penalty, self.curvature_penalty)):
            rows = np.concatenate([np.zeros((0, len(precision))), *np.diff(centred, 2, axis=axis)])
            precision += 2 * weight * rows.T @ rows
        return precision

    def check(self, grid: Grid) -> None:
        super().check(grid)
        if (
            self.time_penalty
            and self.membership(np.arange(grid.years[0], grid.years[-1] + 1)).shape[1] == 1
        ):
            raise OptionError("time_penalty", "has nothing to act on; add blocks = { every = 1 }")


class Part(NamedTuple):
    """One model's share of a gear's years and parameters."""

    model: SelectivityEstimator
    years: Flags
    grid: Grid
    columns: slice

    def filled(self, values: Floats | float) -> Floats:
        """One for each of its parameters."""
        return np.broadcast_to(values, self.columns.stop - self.columns.start)


def parts_by_period(
    models: Sequence[SelectivityEstimator], starts: Sequence[Sequence[int]], grid: Grid
) -> list[Part]:
    """Each model holds from each of its starts. Those that the years do not reach are left out."""
    changes, owners = np.array(sorted((y, n) for n, firsts in enumerate(starts) for y in firsts)).T
    owner = owners[(np.searchsorted(changes, grid.years, side="right") - 1).clip(min=0)]
    parts, used = [], 0
    for position, model in enumerate(models):
        if (years := owner == position).any():
            lengths = None if grid.lengths is None else grid.lengths[years]
            period = Grid(grid.years[years], grid.ages, lengths)
            count = model.basis(period).shape[2]
            parts.append(Part(model, years, period, slice(used, used + count)))
            used += count
    return parts
