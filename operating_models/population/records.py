"""The records that the population's kernels take. Axes come in the order replicate, year, age."""

from typing import NamedTuple

from mse.core.arrays import Floats, Integers


class LifeHistory(NamedTuple):
    """Biology, by replicate, year and age."""

    natural_mortality: Floats
    weight: Floats
    maturity: Floats
    f_before_spawning: Floats
    m_before_spawning: Floats


class DrawnRecruitment(NamedTuple):
    """The stock-recruit curve and its deviations. Parameters are by replicate."""

    form: Integers
    """Positions in `mse.population.recruitment.CURVES`."""
    first_age: int
    level: Floats
    scale: Floats
    factor: Floats
    """On the curve, by replicate and year: that of the regime, and of any large year class."""
    mean_factor: Floats
    """Its expectation, on which reference points rest."""
    autocorrelation: Floats
    bias_correction: Floats
    innovations: Floats
    """By replicate and year, already scaled."""
    known_deviations: Floats
    """By year, and NaN where not known."""
    known_recruits: Floats
    """By replicate and year, and NaN where not known."""


class PopulationState(NamedTuple):
    """Mutable: the steps of a year fill in that year of each array."""

    numbers: Floats
    """At the start of the year. These and the deviations run one year beyond the last."""
    recruitment_deviation: Floats
    abundance: Floats
    biomass: Floats
    ssb: Floats


class ProcessError(NamedTuple):
    """How the numbers differ from the survivors. Mutable during the history."""

    factor: Floats
    """Known numbers over survivors, and otherwise the drawn error in survival."""
    arrivals: Floats
    """Known numbers where there were no survivors to replace."""
