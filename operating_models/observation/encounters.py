"""All that sampling may know of the true stock."""

from typing import NamedTuple

from mse.core.arrays import Floats


class Encounters(NamedTuple):
    """What the gears met in one year. Gears are the fleets, then the indices.

    Arrays are by replicate first. They are views that later years overwrite, so keep none.
    """

    year: int
    """Its position."""
    numbers: Floats
    """By gear and age: mean numbers while the gear works x its selectivity."""
    exposed: Floats
    """By gear: the sum of `numbers` by weight for a fleet, and in its own unit for an index."""
    catchability: Floats
    """By gear. An index is this times `exposed`."""
    f: Floats
    """By fleet. Its removals are this times `exposed`."""
    effort: Floats
    landings: Floats
    """These two are by fleet."""
