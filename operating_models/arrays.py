"""The arrays of a batch of replicates.

Axes come in the order replicate, year, gear, age. Gears are the fleets, then the indices.
"""

from typing import NamedTuple

from mse.core.arrays import Floats


class Life(NamedTuple):
    """Biology, by replicate, year and age."""

    natural_mortality: Floats
    weight: Floats
    maturity: Floats
    f_before_spawning: Floats
    m_before_spawning: Floats


class Renewal(NamedTuple):
    """Recruitment. Parameters are by replicate."""

    form: int
    first_age: int
    level: Floats
    scale: Floats
    autocorrelation: Floats
    correction: Floats
    innovations: Floats
    """By replicate and year, already scaled."""
    known_deviations: Floats
    known_recruits: Floats
    """By year, and for recruits by replicate first. NaN where not known."""


class Gears(NamedTuple):
    selectivity: Floats
    selected_weight: Floats
    """Selectivity x what one fish adds to a fleet's catch by weight, or to an index."""
    landed_share: Floats
    """Of a fleet's removals. Its `selectivity` is that of removals, without discards that live."""
    start: Floats
    duration: Floats
    max_f: Floats
    """By fleet."""


class Population(NamedTuple):
    """All that changes as the years pass. The first four run one year further."""

    numbers: Floats
    deviation: Floats
    process_error: Floats
    """By age: known numbers over the survivors that they replaced, and otherwise 1."""
    arrivals: Floats
    """By age: known numbers where there were no survivors to replace."""
    abundance: Floats
    biomass: Floats
    ssb: Floats
    f: Floats
    """By fleet, at selectivity 1."""
    f_at_age: Floats
    encountered: Floats
    """By gear and age: mean numbers while it works x selectivity. Catch is F times this."""
    exposed: Floats
    """By gear: the sum of `encountered` in the gear's unit."""
    available: Floats
    """By gear: the abundance on which its catchability may depend."""
    catchability: Floats
    effort: Floats
    intended_catch: Floats
    """By fleet, and NaN where F was set directly."""
    landings: Floats
    shortfall: Floats
