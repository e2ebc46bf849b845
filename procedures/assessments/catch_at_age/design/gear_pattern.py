"""What the layout of the parameters needs to know of one gear."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags
from procedures.assessments.catch_at_age.processes.priors import FPrior
from procedures.assessments.catch_at_age.processes.selectivity import SelectivityEstimator
from procedures.assessments.shared.catchability.estimators import CatchabilityEstimator, Prior

SPAWNERS = "\0spawners"
"""The gear whose total is SSB, for a stock-recruit curve inside the fit. It has no data,
and a name that no user's gear can have."""


class GearPattern(NamedTuple):
    """Masks are the bytes of a boolean array over years, so that a pattern can be hashed."""

    catchability: tuple[CatchabilityEstimator, ...]
    selectivity: SelectivityEstimator
    selectivity_of: int
    """The gear, itself or a fleet, whose selectivity parameters it uses."""
    ages: tuple[int, int]
    is_fleet: bool
    timing: tuple[float, float]
    """The part of the year in which it works."""
    effort_sd: float
    linked: bytes
    """Years in which its level follows the catchability model."""
    free: bytes
    """Years in which a fleet's F is a parameter of its own."""
    unknown: bytes
    """The free years that have no catch either."""
    level_prior: Prior | None = None
    lengths: bytes = b""
    """By year and age, if its selectivity uses them."""
    scalars: tuple[tuple[str, Prior | None], ...] = ()
    """Parameters that set no rate, by name."""
    assumed_years: int = 0
    plus_group: int | None = None
    f_prior: FPrior | None = None


def mask(packed: bytes) -> Flags:
    return np.frombuffer(packed, dtype=bool)
