"""The truth, as the loop sees it."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, NamedTuple, Protocol, Self

import numpy as np
from pydantic import Field

from mse.arrays import Floats, Integers
from mse.contracts.estimate import Estimate
from mse.contracts.observations import Layout, Observations
from mse.simulation.draws import Draws
from mse.study.options import Options, Whole
from mse.study.plugins import Plugin


class Years(Options):
    first: Annotated[Whole, Field(ge=0, le=9999)] = 1
    history: Annotated[Whole, Field(ge=2, le=1000)]
    projection: Annotated[Whole, Field(ge=0, le=1000)]

    @property
    def first_projected(self) -> int:
        return self.first + self.history

    @property
    def projected(self) -> range:
        return range(self.first_projected, self.first_projected + self.projection)

    @property
    def all(self) -> Integers:
        return np.arange(self.first, self.projected.stop)


class Orders(NamedTuple):
    """What management allows in a year. Each member has NaN in one of the two."""

    catch: Floats
    effort: Floats
    """By member and fleet."""


class Simulation(Protocol):
    """A batch of replicates of one scenario. `member` is a position in the batch."""

    def copy(self) -> Self:
        """An independent continuation, so that one history serves every procedure."""

    def advance(self, orders: Orders) -> None:
        """Fish, sample and age the stock for one year."""

    def observe(self, member: int, last_year: int) -> Observations:
        """The samples up to and including `last_year`."""

    def truth(self, member: int) -> Estimate:
        """What a flawless assessment would say at the start of the coming year."""

    def record(self) -> Mapping[str, Floats]:
        """The true series of `mse.results.variables`, by member, year and any gear."""

    def true_parameters(self) -> Mapping[str, Floats]:
        """By member, under the names that `Estimate.parameters` gives them."""


class OperatingModel(Plugin):
    kind = "operating_model"

    def check(self, years: Years) -> None:
        """Raise OptionError if the options do not fit each other or these years."""

    @abstractmethod
    def layout(self, years: Years) -> Layout: ...

    @abstractmethod
    def simulate_history(self, years: Years, draws: Draws) -> Simulation: ...
