"""All about the data but the samples themselves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.data.catch_rates import CatchRates
from operating_models.observation.errors import GearErrors
from operating_models.options.gears import Fleet, Index


class Stated(NamedTuple):
    """What procedures are told without error, by replicate, year, any gear, and age.

    A divided stock's depend on the mix of its fish, and are written as each year passes.
    """

    reported_weight: Floats
    """What one fish adds to a gear's reported total."""
    catch_weight: Floats
    landed_share: Floats
    """These two are by fleet."""
    biology: Mapping[str, Floats]
    """By field of `Biology`."""
    length: Floats | None

    def copy(self) -> Self:
        return type(self)(
            reported_weight=self.reported_weight.copy(),
            catch_weight=self.catch_weight.copy(),
            landed_share=self.landed_share.copy(),
            biology={key: np.array(table) for key, table in self.biology.items()},
            length=None if self.length is None else np.array(self.length),
        )

    def write(self, year: int, values: Self) -> None:
        """`values` are those of this one year."""
        for table, row in zip(self._tables, values._tables, strict=True):
            table[:, year] = row

    @property
    def _tables(self) -> list[Floats]:
        lengths = [] if self.length is None else [self.length]
        return [
            self.reported_weight,
            self.catch_weight,
            self.landed_share,
            *self.biology.values(),
            *lengths,
        ]


@dataclass(frozen=True, kw_only=True)
class SamplingDesign:
    """The gears as they are reported, their errors, and what is stated beside their samples.

    Axes come in the order replicate, year, gear, age. Gears are the fleets, then the indices.
    """

    years: Integers
    ages: Integers
    fbar_ages: tuple[int, int] | None
    fleets: Mapping[str, Fleet]
    indices: Mapping[str, Index]
    errors: list[GearErrors]
    """By gear."""
    reporting: Floats
    """Reported over true catch, by fleet."""
    stated: Stated
    has_index_weights: bool
    """Whether every index of biomass has weights of its own, as with two sexes or seasons."""
    companions: CatchRates | None
    """By replicate, over all years."""
