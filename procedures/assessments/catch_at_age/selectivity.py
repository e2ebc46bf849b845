"""How the assessment models selectivity: log selectivity = offset + basis x parameters."""

from abc import abstractmethod
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from mse.arrays import Flags, Floats, Integers
from mse.errors import OptionError
from mse.study.options import Count, NonNegative, Number, Whole
from mse.study.plugins import Plugin
from procedures.assessments.catch_at_age.blocks import BlockSchedule
from procedures.assessments.catch_at_age.catchability import ProcessSd
from procedures.assessments.catch_at_age.splines import anchored_knots, natural_basis, shape_basis

Knots = Annotated[Whole, Field(ge=2, le=100)]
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


class SelectivityEstimator(Plugin):
    kind = "selectivity_estimator"

    @abstractmethod
    def basis(self, grid: Grid) -> Floats:
        """By year, age and parameter."""

    def precision(self, grid: Grid) -> Floats | None:
        """Of a Gaussian penalty on the parameters, if there is one."""
        return None

    def offset(self, ages: Integers) -> Floats:
        return np.zeros(len(ages))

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


class AtAge(Penalised):
    """A free value at each age. Ages from `flat_from` on share one."""

    flat_from: Whole | None = None
    shared: tuple[Whole, ...] = ()
    """Other ages that share one value, as those that are taken to be fully selected."""
    walk_sd: ProcessSd | None = None
    """Of the yearly step of a random walk in log selectivity, which ties each block to the next.
    Without `blocks`, every year is a block."""

    def shape(self, grid: Grid) -> Flags:
        group = grid.ages if self.flat_from is None else np.minimum(grid.ages, self.flat_from)
        if (tied := group[np.isin(grid.ages, self.shared)]).size:
            group = np.where(np.isin(group, tied), tied[0], group)
        groups = np.unique(group)
        # One group is the unit. A middle age is the least likely to be absent from the samples.
        return np.asarray(group[:, None] == np.delete(groups, len(groups) // 2))

    def membership(self, years: Integers) -> Floats:
        is_yearly = self.walk_sd is not None and not self.blocks
        return np.eye(len(years)) if is_yearly else super().membership(years)

    def precision(self, grid: Grid) -> Floats | None:
        penalties = super().precision(grid)
        if self.walk_sd is None:
            return penalties
        membership = self.membership(grid.years)
        gaps = np.diff(grid.years @ membership / membership.sum(axis=0))
        steps = np.diff(np.eye(membership.shape[1]), axis=0) / np.sqrt(gaps)[:, None]
        # A step shared by all ages is a change in F, not in selectivity, and costs nothing.
        free = self.shape(grid).shape[1]
        walk = np.kron(steps.T @ steps, np.eye(free) - 1 / (free + 1)) / self.walk_sd**2
        return np.asarray(walk if penalties is None else walk + penalties)

    def check(self, grid: Grid) -> None:
        super().check(grid)
        for key, age in (("flat_from", self.flat_from), *(("shared", a) for a in self.shared)):
            if age is not None and age not in grid.ages:
                raise OptionError(key, f"should be an age from {grid.ages[0]} to {grid.ages[-1]}")


class Spline(Penalised):
    """A natural cubic spline with equally spaced knots, over age or over mean length."""

    knots: Knots = 7
    over: Literal["age", "length"] = "age"

    @property
    def uses_lengths(self) -> bool:
        return self.over == "length"

    def shape(self, grid: Grid) -> Floats:
        sizes = grid.ages[None].astype(float) if grid.lengths is None else grid.lengths
        return shape_basis(sizes, self.knots)

    def check(self, grid: Grid) -> None:
        super().check(grid)
        if self.knots > len(grid.ages):
            raise OptionError("knots", f"should be at most the number of ages, {len(grid.ages)}")


class Bicubic(Spline):
    """The spline's coefficients follow a natural cubic spline over the years."""

    every: Count | None = None
    """Years between knots, from the first year. Earlier knots stay put as years come and go."""
    year_knots: Knots | None = None
    """Or a number of equally spaced knots, which all move with the last year."""

    @model_validator(mode="after")
    def _one_schedule(self) -> Self:
        if (self.every is None) == (self.year_knots is None):
            raise ValueError("give either every = years between knots, or year_knots = n")
        if self.blocks:
            raise OptionError("blocks", 'cannot go with knots over years; use model = "spline"')
        return self

    def membership(self, years: Integers) -> Floats:
        if self.every:
            return natural_basis(years, anchored_knots(years, self.every))
        count = min(self.year_knots or 2, len(years))
        return natural_basis(years, np.linspace(years[0], years[-1], count))


class Logistic(InBlocks):
    """1 / (1 + exp(-slope (age - age50))), over its value at the oldest age."""

    limbs: ClassVar[int] = 1

    def shape(self, grid: Grid) -> Flags:
        return np.asarray(grid.ages[:, None] == grid.ages[grid.ages != self._unit_age(grid)])

    def curves(self, grid: Grid) -> list[Curve]:
        unit, count = self._unit_age(grid), len(grid.ages) - 1
        return [
            Curve(block * count + np.arange(count), grid.ages[grid.ages != unit], unit, self.limbs)
            for block in range(self.membership(grid.years).shape[1])
        ]

    def check(self, grid: Grid) -> None:
        super().check(grid)
        if len(grid.ages) <= 2 * self.limbs:
            raise OptionError("model", f'needs {2 * self.limbs + 1} ages; use "at_age" for fewer')

    def _unit_age(self, grid: Grid) -> int:
        return int(grid.ages[-1 if self.limbs == 1 else len(grid.ages) // 2])


class Dome(Logistic):
    """A rising logistic times a falling one, over its value at the middle age."""

    limbs = 2


class Fixed(SelectivityEstimator):
    """Known values, one for each age that the gear covers."""

    values: tuple[NonNegative, ...] = Field(min_length=1)

    def basis(self, grid: Grid) -> Floats:
        return np.zeros((len(grid.years), len(grid.ages), 0))

    def offset(self, ages: Integers) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.values)

    def check(self, grid: Grid) -> None:
        if len(self.values) != len(grid.ages) or not any(self.values):
            span = f"from {grid.ages[0]} to {grid.ages[-1]}"
            raise OptionError("values", f"give one value for each age {span}, not all zero")
