"""All about the data that is settled before the first year."""

from collections.abc import Mapping
from dataclasses import dataclass

from mse.core.arrays import Floats, Integers
from mse.data.catch_rates import CatchRates
from operating_models.observation.errors import GearErrors
from operating_models.options.gears import Fleet, Index


@dataclass(frozen=True, kw_only=True)
class SamplingDesign:
    """The gears, their errors, and what procedures are told without error.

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
    reported_weight: Floats
    """What one fish adds to a gear's reported total."""
    catch_weight: Floats
    landed_share: Floats
    """These two are by fleet and age."""
    biology: Mapping[str, Floats]
    """By field of `Biology`."""
    length: Floats | None
    companions: CatchRates | None
    """By replicate, over all years."""
