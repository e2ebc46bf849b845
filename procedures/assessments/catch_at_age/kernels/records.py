"""What the kernels are given. This file needs no Numba.

A gear is a fleet or an index, fleets first. Its rate at an age in a year is F for a fleet, and
catchability x selectivity for an index. Kernels that Python calls take a batch, whose records have
the replicates on a first axis, and hand the inner kernels one replicate's part.
"""

from typing import NamedTuple

from mse.core.arrays import Floats, Integers


class Design(NamedTuple):
    """How the parameters enter, in every replicate. They are ordered by their first year of use."""

    columns: Integers
    values: Floats
    """log rate = offset + sum of values x parameters[columns]; by gear, year, age and term."""
    recruit_columns: Integers
    initial_columns: Integers
    """Log numbers in the first year, by age. The youngest is the first year's recruits."""
    width: Integers
    """How many parameters are in use by each year, rounded up to whole lanes."""
    power_columns: Integers
    """By gear: its power of density dependence, or -1."""
    in_abundance: Floats
    """By gear and parameter: 1 for the selectivity that weights the gear's abundance."""
    fleet_count: int
    start: Floats
    duration: Floats
    """By gear: the part of the year in which it works."""


class KnownRates(NamedTuple):
    """What a projection takes as known."""

    natural_mortality: Floats
    offset: Floats
    """Of the log rate, by gear, year and age. Minus infinity where a gear catches nothing."""
    abundance_weight: Floats
    """What one fish adds to the abundance on which a gear's catchability depends."""
    log_reference: Floats
    """By gear. Centres log abundance, so that the power and the intercept are nearly unrelated."""


class Samples(NamedTuple):
    """The data. Totals are by gear and year; tables by gear, year and age."""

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


class Residuals(NamedTuple):
    """Standard normal ones. Each row is offset + sum of values x parameters[columns]."""

    columns: Integers
    """The same in every replicate."""
    values: Floats
    offset: Floats


class Penalties(NamedTuple):
    """The quadratic ones. The first three are the same in every replicate."""

    precision: Floats
    mean: Floats
    """Of catchability, selectivity and the priors on single parameters."""
    log_recruit_weight: float
    centre: Floats
    """Of the weak prior."""
    f_steps: Residuals
    imputed_prior: Residuals


class Model(NamedTuple):
    """What every fit has."""

    design: Design
    known: KnownRates
    samples: Samples
    penalties: Penalties
    member: int = 0
    """Where an inner kernel finds its replicate in the optional terms below."""


class StockRecruitTerm(NamedTuple):
    """Its SSB is the total of the last gear, which exists for this alone."""

    columns: Integers
    """Log asymptote, logit of steepness between 0.2 and 1, and log sd."""
    lag: int
    relative_precision: Floats
    """By year of recruitment."""
    log_unfished: Floats
    """Of SSB per recruit, by replicate."""
    correction: float
    """1 if the curve is the mean, and 0 if it is the median."""
    steepness_prior: tuple[float, float]
    """A beta's two parameters."""
    partition_column: int
    partition_offset: Floats
    """By replicate. The log sd of the index is that column's value plus this."""
    partition_prior: tuple[float, float, float, float]
    """Shape and rate of the total precision, then the beta of the index's share of variance."""


class EstimatedSds(NamedTuple):
    """Totals whose sd is estimated. Here and below, a column of -1 marks a gear without."""

    columns: Integers
    """By gear: the log of a factor on its totals' sd."""
    precision: Floats
    """By replicate, gear and year, before that factor. `Samples` has zero for them."""


class DispersedAges(NamedTuple):
    """Age samples whose dispersion is estimated."""

    logistic_columns: Integers
    """By gear: the log sd of a multivariate logistic."""
    logistic_weights: Floats
    dirichlet_columns: Integers
    """By gear: log theta of a Dirichlet-multinomial."""
    counts: Floats
    """By replicate, gear, year and age. `Samples` has zero for them."""
    groups: Integers
    """Likewise: the age whose share stands for each age's pool, or -1 outside the sample."""


class PlusGroups(NamedTuple):
    heads: Integers
    """By gear: the position of the age that its samples pool with all older ones, or -1."""
    precision: Floats
    """By replicate, gear and year, of that age's lognormal observation. `Samples` has zero."""


class Curves(NamedTuple):
    """Logistic and dome-shaped selectivity. Each array is by curve."""

    columns: Integers
    """Its log selectivities. While searching, the first two or four hold the curve's parameters,
    and the rest are idle."""
    ages: Floats
    """The age of each, and last the age at which selectivity is 1."""
    sizes: Integers
    """How many log selectivities, and how many parameters."""
    priors: Floats
    """By parameter: the mean and precision of its prior."""


class InitialPrior(NamedTuple):
    """On the first year's log numbers, by age."""

    precision: Floats
    """Empty if there is no prior."""
    mean: Floats
    """Empty if the mean is the equilibrium."""
    log_penalty: float


class UncommonTerms(NamedTuple):
    """A model without any of these gives the kernels None, so that none of them is compiled."""

    estimated_sds: EstimatedSds
    dispersed_ages: DispersedAges
    plus_groups: PlusGroups
    curves: Curves
    initial_prior: InitialPrior
    dome_weights: Floats
    """By gear."""
    limits: Floats
    """The lowest, then the highest value of each element of the position."""
