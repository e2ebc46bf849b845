"""True selectivity: a curve over age, and changes to it over the years."""

from abc import abstractmethod
from typing import Annotated

import numpy as np

from mse.arrays import Floats, Integers
from mse.errors import OptionError
from mse.simulation.draws import Draws
from mse.study.options import Whole
from mse.study.parameters import (
    AnyParameter,
    NonNegativeByAge,
    Parameter,
    PositiveParameter,
    Within,
    check_age_values,
    has_zero_row,
)
from mse.study.plugins import Plugin, Slot
from operating_models.processes.changes import (
    check_years,
    standard_walk,
    with_streams,
    years_since,
)


class SelectivityChange(Plugin):
    kind = "selectivity_change"

    @abstractmethod
    def apply(self, selectivity: Floats, ages: Integers, draws: Draws) -> Floats:
        """Selectivity after this change, by replicate, year and age."""

    def check(self, years: Integers, ages: Integers) -> None:
        check_years(self, years)


class Selectivity(Plugin):
    kind = "selectivity"
    changes: tuple[Annotated[SelectivityChange, Slot()], ...] = ()
    """Applied in the order given."""

    @abstractmethod
    def curve(self, ages: Integers, draws: Draws) -> Floats:
        """By replicate, year and age, or anything that broadcasts to that."""

    def build(self, ages: Integers, draws: Draws) -> Floats:
        shape = (len(draws.replicates), len(draws.years), len(ages))
        selectivity = np.broadcast_to(self.curve(ages, draws), shape)
        for change, stream in with_streams(self.changes, draws):
            selectivity = change.apply(selectivity, ages, stream)
        return selectivity

    def check(self, years: Integers, ages: Integers) -> None:
        for position, change in enumerate(self.changes):
            with OptionError.within("changes", position):
                change.check(years, ages)


class AtAge(Selectivity):
    """The values as given."""

    values: NonNegativeByAge

    def curve(self, ages: Integers, draws: Draws) -> Floats:
        return draws.by_age("values", self.values, len(ages))

    def check(self, years: Integers, ages: Integers) -> None:
        super().check(years, ages)
        check_age_values("values", self.values, ages, years[0])
        if has_zero_row(self.values):
            raise OptionError("values", "selects no age; make at least one value positive")


class Logistic(Selectivity):
    """1 / (1 + exp(-slope (age - age50)))."""

    age50: AnyParameter
    slope: PositiveParameter

    def curve(self, ages: Integers, draws: Draws) -> Floats:
        return np.exp(self._log_rise(ages, draws))

    def _log_rise(self, ages: Integers, draws: Draws) -> Floats:
        distance = ages - draws.value("age50", self.age50)
        return -np.logaddexp(0, -draws.value("slope", self.slope) * distance)[:, None, :]


class Dome(Logistic):
    """The logistic times a falling logistic, scaled to a peak of 1."""

    falling_age50: AnyParameter
    falling_slope: PositiveParameter

    def curve(self, ages: Integers, draws: Draws) -> Floats:
        distance = ages - draws.value("falling_age50", self.falling_age50)
        fall = np.logaddexp(0, draws.value("falling_slope", self.falling_slope) * distance)
        log_dome = self._log_rise(ages, draws) - fall[:, None, :]
        return np.asarray(np.exp(log_dome - log_dome.max(axis=2, keepdims=True)))


class Block(SelectivityChange):
    """Another selectivity, from `year` on."""

    year: Whole
    selectivity: Annotated[Selectivity, Slot()]

    def apply(self, selectivity: Floats, ages: Integers, draws: Draws) -> Floats:
        begun = (draws.years >= self.year)[:, None]
        return np.where(begun, self.selectivity.build(ages, draws), selectivity)

    def check(self, years: Integers, ages: Integers) -> None:
        super().check(years, ages)
        with OptionError.within("selectivity"):
            self.selectivity.check(years[years >= self.year], ages)


class Drift(SelectivityChange):
    """The curve slides towards older ages, by `rate` ages a year plus a random walk.

    Values between ages are interpolated linearly, and the end values continue outwards.
    """

    rate: Annotated[Parameter, Within(-1, 1)] = 0.0
    sd: Annotated[Parameter, Within(0, 5)] = 0.0
    start: Whole | None = None

    def apply(self, selectivity: Floats, ages: Integers, draws: Draws) -> Floats:
        shift = draws.value("rate", self.rate) * years_since(draws.years, self.start)
        shift = shift + draws.value("sd", self.sd) * standard_walk(draws, self.start)
        source = np.clip(np.arange(len(ages)) - shift[:, :, None], 0, len(ages) - 1)
        below = np.minimum(source.astype(int), len(ages) - 2)
        lower, upper = (np.take_along_axis(selectivity, at, axis=2) for at in (below, below + 1))
        return np.asarray(lower + (source - below) * (upper - lower))
