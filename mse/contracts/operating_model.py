"""The truth, as the loop sees it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import deepcopy
from types import MappingProxyType
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field

from mse.contracts.batch import EstimateBatch
from mse.contracts.estimate import Estimate
from mse.contracts.procedure import TacBasis
from mse.core.arrays import Flags, Floats, Integers
from mse.core.draws import Draws
from mse.core.errors import InputError
from mse.core.options import Options, Whole
from mse.core.plugins.slots import Plugin
from mse.data.batch import ObservationBatch
from mse.data.observations import Layout, Observations


class Years(Options):
    """The years of a study: a history without management, and then a projection under it."""

    first: Annotated[Whole, Field(ge=0, le=9999)] = 1
    """The first historical year."""
    history: Annotated[Whole, Field(ge=2, le=1000)]
    """The number of years before management starts."""
    projection: Annotated[Whole, Field(ge=0, le=1000)]
    """The number of managed years. With 0, the study only tests the assessments."""

    @property
    def first_projected(self) -> int:
        """The first managed year: `first + history`."""
        return self.first + self.history

    @property
    def projected(self) -> range:
        """The managed years."""
        return range(self.first_projected, self.first_projected + self.projection)

    @property
    def all(self) -> Integers:
        """Every year of the history and the projection, in order."""
        return np.arange(self.first, self.projected.stop)


class Revision(NamedTuple):
    """A new TAC for a year whose fishing has begun. What was taken before counts against it."""

    season: int
    """The position of the season from whose start it holds."""
    catch: Floats
    """The whole year's catch by weight, by member."""


class Orders(NamedTuple):
    """What management allows in a year. A fleet whose effort is NaN fishes under the catch."""

    catch: Floats
    """The catch by weight that the fleets under the TAC may take together, by member."""
    effort: Floats
    """Each fleet's allowed effort, by member and fleet."""
    basis: TacBasis = "removals"
    """What counts against the catch: `"removals"` or `"landings"`."""
    shares: Floats | None = None
    """Each fleet's share of the catch, in place of the model's own."""
    is_exact: bool = False
    """If so, there is no implementation error."""
    closed: Flags | None = None
    """By member and area: whether it is closed to the managed fleets."""
    area_shares: Floats | None = None
    """By member and area, its share of the catch. A member whose row is NaN has one TAC for all."""
    revision: Revision | None = None
    """Any change to `catch` within the year."""


class Simulation(ABC):
    """A batch of replicates of one scenario. `member` is a position in the batch."""

    @abstractmethod
    def advance(self, orders: Orders) -> None:
        """Fish, sample and age the stock for one year."""

    @abstractmethod
    def observe(self, member: int, last_year: int) -> Observations:
        """Copies of the samples up to and including `last_year`."""

    @abstractmethod
    def record(self) -> Mapping[str, Floats]:
        """The true series of `mse.contracts.variables`, by member, year and any gear."""

    def copy(self) -> Self:
        """An independent continuation, so that one history serves every procedure."""
        return deepcopy(self)

    def observe_all(
        self, members: int, last_year: int, basis: TacBasis
    ) -> tuple[Mapping[str, Floats], Mapping[str, Floats]]:
        """Each fleet's observed catch by weight, and each index, by member and year."""
        seen = [self.observe(member, last_year) for member in range(members)]
        return (
            {n: np.array([data.fleets[n].counted(basis) for data in seen]) for n in seen[0].fleets},
            {n: np.array([data.indices[n].values for data in seen]) for n in seen[0].indices},
        )

    def truth(self, member: int) -> Estimate:
        """What a flawless assessment would say at the start of the coming year."""
        raise InputError("operating_model: has no truth() for a reference procedure; add it")

    def true_parameters(self) -> Mapping[str, Floats]:
        """By member, under the names that `Estimate.parameters` gives them."""
        return {}


class BatchSimulation(Simulation):
    """One that can show all of its replicates at once. Without this, each is assessed alone."""

    @abstractmethod
    def observe_batch(self, last_year: int) -> ObservationBatch:
        """As `observe`, for every member."""

    @abstractmethod
    def truth_batch(self) -> EstimateBatch:
        """As `truth`, for every member."""


class Traits(NamedTuple):
    """What a study must know of the truth to warn its reader. No procedure sees it."""

    recruits_follow_ssb: bool = True
    fishes_before_spawning: bool = False
    natural_mortality: object = None
    """Anything that is equal for two models with the same M."""
    mixes_controls: bool = False
    """Whether its simulation follows orders with a catch for some fleets and effort for others."""
    draws: int = 0
    """From a fit. Replicates beyond so many use them again."""
    reports_mean_biology: bool = False
    """Whether its data state a mean in place of each projected year's own biology."""
    index_scales: Mapping[str, object] = MappingProxyType({})
    """By index, anything that is equal for two indices with the same base catchability."""


class OperatingModel(Plugin):
    """The base class of a model of the true stock, its fishery and the samples taken from them.

    A subclass writes `layout` and `simulate_history`. Its annotated attributes are top-level keys
    of a study, which scenarios may change.
    """

    kind = "operating_model"

    def check(self, years: Years) -> None:
        """Raise OptionError if the options do not fit each other or these years."""

    def traits(self) -> Traits:
        """The facts about this model that a study needs for its checks and warnings."""
        return Traits()

    @classmethod
    def cautions(cls, scenarios: Mapping[str, Self], years: Years) -> list[str]:
        """What a reader must know of these scenarios before trusting their results."""
        return []

    @abstractmethod
    def layout(self, years: Years) -> Layout:
        """The years, ages, fleets and indices of the data that it will give."""

    @abstractmethod
    def simulate_history(self, years: Years, draws: Draws) -> Simulation:
        """A simulation of `draws.replicates` that stands at the start of the first managed year."""
