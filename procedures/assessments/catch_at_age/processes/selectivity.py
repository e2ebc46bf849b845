"""The assessment's models of selectivity."""

import math
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.core.arrays import Flags, Floats, Integers
from mse.core.errors import OptionError
from mse.core.options import Ascending, Count, NonNegative, Number, Options, Positive, Whole
from mse.core.parameters import Distribution
from mse.core.plugins.slots import Slot
from procedures.assessments.catch_at_age.processes.selectivity_base import Curve as Curve
from procedures.assessments.catch_at_age.processes.selectivity_base import Grid as Grid
from procedures.assessments.catch_at_age.processes.selectivity_base import InBlocks as InBlocks
from procedures.assessments.catch_at_age.processes.selectivity_base import Part, parts_by_period
from procedures.assessments.catch_at_age.processes.selectivity_base import Penalised as Penalised
from procedures.assessments.catch_at_age.processes.selectivity_base import (
    SelectivityEstimator as SelectivityEstimator,
)
from procedures.assessments.catch_at_age.processes.splines import (
    anchored_knots,
    natural_basis,
    shape_basis,
)
from procedures.assessments.shared.catchability.estimable import Estimable, Range
from procedures.assessments.shared.catchability.estimators import Prior, ProcessSd

Knots = Annotated[Whole, Field(ge=2, le=100)]
Age50 = Annotated[Estimable, Range(-100, 300, ("normal",))]
Slope = Annotated[Estimable, Range(1e-3, 1e3, ("lognormal",))]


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

    def flat_beyond(self, age: int) -> Self:
        earliest = age if self.flat_from is None else min(age, self.flat_from)
        return self.model_copy(update={"flat_from": earliest})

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

    age50: Age50 | None = None
    """A number fixes it. It may also have a prior, `{ normal = [mean, sd] }`."""
    slope: Slope | None = None
    """A number fixes it. It may also have a prior, `{ lognormal = [median, sd] }`."""
    age50_limits: Annotated[tuple[Number, Number], Ascending] | None = None
    """The lowest and highest age at 50%."""

    def shape(self, grid: Grid) -> Flags:
        return np.asarray(grid.ages[:, None] == grid.ages[grid.ages != self._unit_age(grid)])

    def curves(self, grid: Grid) -> list[Curve]:
        unit, count = self._unit_age(grid), len(grid.ages) - 1
        form = grid.ages[grid.ages != unit], unit, self.limbs, self._priors(), self.age50_limits
        return [
            Curve(block * count + np.arange(count), *form)
            for block in range(self.membership(grid.years).shape[1])
        ]

    def check(self, grid: Grid) -> None:
        super().check(grid)
        if len(grid.ages) <= 2 * self.limbs:
            raise OptionError("model", f'needs {2 * self.limbs + 1} ages; use "at_age" for fewer')

    def _priors(self) -> tuple[Prior | None, ...]:
        return _limb_priors(self.age50, self.slope)

    def _unit_age(self, grid: Grid) -> int:
        return int(grid.ages[-1 if self.limbs == 1 else len(grid.ages) // 2])


class Dome(Logistic):
    """A rising logistic times a falling one, over its value at the middle age."""

    limbs = 2

    falling_age50: Age50 | None = None
    falling_slope: Slope | None = None
    """As `age50` and `slope`, for the falling limb."""

    def _priors(self) -> tuple[Prior | None, ...]:
        return super()._priors() + _limb_priors(self.falling_age50, self.falling_slope)


def _limb_priors(age50: Estimable | None, slope: Estimable | None) -> tuple[Prior | None, ...]:
    """On the age and on the log of the slope."""
    of_slope = None
    if isinstance(slope, Distribution) and slope.lognormal:
        of_slope = Prior(math.log(slope.lognormal[0]), slope.lognormal[1])
    elif isinstance(slope, float | int):
        of_slope = Prior.of(math.log(slope))
    return None if age50 is None else Prior.of(age50), of_slope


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


class Constrained(SelectivityEstimator):
    """A value at each age, which is known or else free, with a cap and priors, as in ASAP."""

    known: dict[int, NonNegative] = Field(default_factory=dict)
    """By age. These set the scale of the others."""
    highest: Positive | None = None
    """The cap on the free values."""
    priors: dict[int, tuple[Positive, Positive]] = Field(default_factory=dict)
    """By age: the median and log-scale sd of a lognormal."""

    def __hash__(self) -> int:
        return hash((tuple(self.known), self.highest, tuple(self.priors)))

    def basis(self, grid: Grid) -> Floats:
        shape = grid.ages[:, None] == np.array(self._free_ages(grid), dtype=int)
        return np.broadcast_to(shape.astype(float), (len(grid.years), *shape.shape))

    def offset(self, ages: Integers) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log([self.known.get(age, 1.0) for age in ages.tolist()])

    def precision(self, grid: Grid) -> Floats:
        return np.diag(
            [self.priors.get(age, (1, np.inf))[1] ** -2 for age in self._free_ages(grid)]
        )

    def prior_mean(self, grid: Grid) -> Floats:
        return np.log([self.priors.get(age, (1.0,))[0] for age in self._free_ages(grid)])

    def upper_limits(self, grid: Grid) -> float:
        return math.log(self.highest) if self.highest else math.inf

    def check(self, grid: Grid) -> None:
        for key in ("known", "priors"):
            for age in (age for age in getattr(self, key) if age not in grid.ages):
                span = f"{grid.ages[0]} to {grid.ages[-1]}"
                raise OptionError((key, str(age)), f"should be an age from {span}")
        for age in sorted(self.known.keys() & self.priors.keys()):
            raise OptionError(("priors", str(age)), "is of an age that is known; remove one")
        if not (self._free_ages(grid) or any(self.known.values())):
            raise OptionError("known", "is 0 at every age; raise one")

    def _free_ages(self, grid: Grid) -> list[int]:
        return [age for age in grid.ages.tolist() if age not in self.known]


class Period(Options):
    starts: tuple[Whole, ...] = Field(min_length=1)
    """Each year in which this model comes into use. It holds until another's start."""
    selectivity: Annotated[SelectivityEstimator, Slot()]


class Periods(SelectivityEstimator):
    """A different model in each period. A period may return, with the same parameters."""

    periods: tuple[Period, ...] = Field(min_length=1)
    """The one that starts first also serves for any earlier years."""

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        starts = [year for period in self.periods for year in period.starts]
        for year in (year for year in starts if starts.count(year) > 1):
            raise OptionError("periods", f"two of them start in {year}; change one")
        if any(period.selectivity.dome_weight for period in self.periods):
            raise OptionError("periods", "cannot have a dome_penalty; remove it, or use `blocks`")
        return self

    @property
    def uses_lengths(self) -> bool:
        return any(period.selectivity.uses_lengths for period in self.periods)

    def flat_beyond(self, age: int) -> Self:
        periods = tuple(
            period.model_copy(update={"selectivity": period.selectivity.flat_beyond(age)})
            for period in self.periods
        )
        return self.model_copy(update={"periods": periods})

    def basis(self, grid: Grid) -> Floats:
        parts = self._parts(grid)
        basis = np.zeros((len(grid.years), len(grid.ages), parts[-1].columns.stop))
        for part in parts:
            basis[part.years, :, part.columns] = part.model.basis(part.grid)
        return basis

    def precision(self, grid: Grid) -> Floats:
        parts = self._parts(grid)
        precision = np.zeros((parts[-1].columns.stop,) * 2)
        for part in parts:
            if (penalty := part.model.precision(part.grid)) is not None:
                precision[part.columns, part.columns] = penalty
        return precision

    def prior_mean(self, grid: Grid) -> Floats:
        return np.concatenate([p.filled(p.model.prior_mean(p.grid)) for p in self._parts(grid)])

    def upper_limits(self, grid: Grid) -> Floats:
        return np.concatenate([p.filled(p.model.upper_limits(p.grid)) for p in self._parts(grid)])

    def yearly_offset(self, grid: Grid) -> Floats:
        offset = np.zeros((len(grid.years), len(grid.ages)))
        for part in self._parts(grid):
            offset[part.years] = part.model.yearly_offset(part.grid)
        return offset

    def curves(self, grid: Grid) -> list[Curve]:
        return [
            curve._replace(positions=curve.positions + part.columns.start)
            for part in self._parts(grid)
            for curve in part.model.curves(part.grid)
        ]

    def check(self, grid: Grid) -> None:
        for position, period in enumerate(self.periods):
            with OptionError.within("periods", position, "selectivity"):
                period.selectivity.check(grid)

    def _parts(self, grid: Grid) -> list[Part]:
        models = [period.selectivity for period in self.periods]
        return parts_by_period(models, [period.starts for period in self.periods], grid)
