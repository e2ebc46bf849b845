"""The arrays that pass between the model's set-up and its kernels.

A gear is a fleet or an index, fleets first. Its rate at an age in a year is F for a fleet, and
catchability x selectivity for an index.
"""

from typing import NamedTuple

from mse.arrays import Floats, Integers

WEAK_PRECISION = 1e-6
"""Of the prior that keeps a parameter finite when no sample bears on it."""


class Design(NamedTuple):
    """How the parameters enter. They are ordered by the first year that uses them."""

    columns: Integers
    values: Floats
    """log rate = offset + sum of values x parameters[columns]; by gear, year, age and term."""
    recruit_columns: Integers
    initial_columns: Integers
    """Log numbers in the first year, by age. The youngest is the first year's recruits."""
    width: Integers
    """How many parameters are in use by each year."""
    power_columns: Integers
    """By gear: its power of density dependence, or -1."""
    in_abundance: Floats
    """By gear and parameter: 1 for the selectivity that weights the gear's abundance."""
    precision: Floats
    mean: Floats
    """With x = parameters - mean, the penalty is x' (precision x / 2 + `Samples.pull`)."""


class Samples(NamedTuple):
    """The data. Totals are by gear and year; tables by gear, year and age."""

    fleet_count: int
    natural_mortality: Floats
    start: Floats
    duration: Floats
    offset: Floats
    log_total: Floats
    total_precision: Floats
    """Zero where there is no total."""
    total_weight: Floats
    """What one fish adds to the total."""
    counts: Floats
    """Sample size x observed share."""
    sampled: Floats
    """One for the ages that the age sample covers."""
    log_at_age: Floats
    at_age_precision: Floats
    """Zero where there is no lognormal observation at age."""
    abundance_weight: Floats
    log_reference: Floats
    """By gear. Centres log abundance, so that the power and the intercept are nearly unrelated."""
    pull: Floats
    centre: Floats
    """Of the weak prior."""


class State(NamedTuple):
    """The population that a parameter vector implies."""

    numbers: Floats
    z: Floats
    survivors: Floats
    rate: Floats
    mean_alive: Floats
    """The mean share alive while a gear works, of those alive when it starts."""
    predicted: Floats
    power: Floats
    log_abundance: Floats
    abundance_share: Floats
    """These three are zero for a gear without density dependence."""


class Adjoint(NamedTuple):
    """Derivatives of the objective that the Hessian reuses from the gradient."""

    score: Floats
    """With respect to log predicted numbers."""
    z_slope: Floats
    """Of log predicted numbers, with respect to Z."""
    log_numbers: Floats
    z: Floats
    level: Floats
    """With respect to a gear's log rate at all ages together."""


class Sensitivities(NamedTuple):
    """Derivatives with respect to each parameter, on the last axis. The first axis is the year."""

    log_numbers: Floats
    z: Floats
    feedback: Floats
