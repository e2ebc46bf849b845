"""The arrays that pass between the model's set-up and its kernels.

A gear is a fleet or an index, fleets first. Its rate at an age in a year is F for a fleet, and
catchability x selectivity for an index.
"""

from typing import NamedTuple

from mse.core.arrays import Floats, Integers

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


class Extras(NamedTuple):
    """The terms that only some models have. Without any, the kernels get None, and skip them.

    A column of -1 marks a term that is absent. Tables are by gear, year and age.
    """

    sd_columns: Integers
    """By gear: the log of a factor on its totals' sd."""
    total_precision: Floats
    """Of such totals before that factor. `Samples` has zero for them."""
    logistic_columns: Integers
    """By gear: the log sd of a multivariate logistic."""
    logistic_weights: Floats
    groups: Integers
    """The age whose share stands for each age's pool, or -1 outside the sample."""
    dirichlet_columns: Integers
    """By gear: log theta of a Dirichlet-multinomial."""
    counts: Floats
    """For these two likelihoods. `Samples` has zero for them."""
    dome_weights: Floats
    """By gear."""
    recruitment: "StockRecruitTerms"
    curve_columns: Integers
    """By curve: its log selectivities. While searching, the first two or four hold its own
    parameters, and the rest are idle."""
    curve_ages: Floats
    """By curve: the age of each, and last the age at which selectivity is 1."""
    curve_sizes: Integers
    """By curve: how many log selectivities, and how many parameters."""
    curve_priors: Floats
    """By curve and parameter: the mean and precision of its prior."""
    limits: Floats
    """The lowest, then the highest value of each element of the position."""
    plus_groups: Integers
    """By gear: the position of the age that its samples pool with all older ones, or -1."""
    plus_group_precision: Floats
    """By gear and year, of that age's lognormal observation. `Samples` has zero for it."""
    initial_precision: Floats
    """By age, of the prior on the first year's log numbers."""
    initial_mean: Floats
    """By age. It is empty if the mean is the equilibrium."""
    initial_log_penalty: float


class StockRecruitTerms(NamedTuple):
    """Its SSB is the total of the last gear, which exists for this alone."""

    columns: Integers
    """Log asymptote, logit of steepness between 0.2 and 1, and log sd; or none."""
    lag: int
    relative_precision: Floats
    """By year of recruitment."""
    log_unfished: float
    """Of SSB per recruit."""
    correction: float
    """1 if the curve is the mean, and 0 if it is the median."""
    steepness_prior: Floats
    """A beta's two parameters."""
    partition_column: int
    partition_offset: float
    """The log sd of the index is that column's value plus this."""
    partition_prior: Floats
    """Shape and rate of the total precision, then the beta of the index's share of variance."""


class Couplings(NamedTuple):
    """Curvature that the extras add, by gear, year and term.

    With a column of -1, a term is strength x vector vector'. Otherwise its vector is the
    derivative of the score with respect to that parameter.
    """

    used: Integers
    """How many terms each gear and year has."""
    vectors: Floats
    columns: Integers
    strengths: Floats
