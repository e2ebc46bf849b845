"""What an ASAP3 file holds. Its ages are numbered from 1."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers

_STAND_IN_CV = 100.0


class Life(NamedTuple):
    natural_mortality: Floats
    is_fecundity: bool
    spawning_time: float
    maturity: Floats
    weights: Floats
    """By matrix, year and age."""
    pointers: Integers
    """Positions of matrices: each fleet's catch and discards, those of all fleets, SSB, January."""


class Fleets(NamedTuple):
    blocks: Integers
    """By fleet and year, from 0."""
    forms: Integers
    selectivity: Floats
    """By block and parameter: the starting value, phase, lambda and CV."""
    ages: Integers
    """By fleet: the first and the last."""
    fbar_ages: tuple[int, int]
    fbar_weighting: int
    uses_constants: bool
    release_mortality: Floats
    catch: Floats
    """By fleet, landings or discards, year and age. After the ages comes the total weight."""
    released: Floats


class Indices(NamedTuple):
    """Each is by index."""

    is_by_weight: Flags
    """For its totals, and then its ages."""
    weights: Integers
    months: Floats
    links: Integers
    forms: Integers
    ages: Integers
    has_ages: Flags
    is_used: Flags
    selectivity: Floats
    rows: Floats
    """By year: the value, its CV, the ages and the sample size."""


class Penalty(NamedTuple):
    """ASAP's lambda x (log value - log guess)^2 / (2 log(1 + CV^2)), and the parameter's phase."""

    weight: float
    cv: float
    guess: float = math.nan
    phase: float = 1

    @property
    def is_fixed(self) -> bool:
        return self.phase <= 0

    @property
    def sd(self) -> float:
        """On the log scale, with lambda in it. It is infinite without a penalty."""
        return float(log_sd(self.cv)) / math.sqrt(self.weight) if self.weight > 0 else math.inf


@dataclass(frozen=True)
class Settings:
    index_lambdas: Floats
    catch_lambdas: Floats
    """By fleet, for landings and discards."""
    catch_cvs: Floats
    sample_sizes: Floats
    """These two are by fleet, landings or discards, and year."""
    first_f: list[Penalty]
    f_steps: list[Penalty]
    highest_f: float
    first_numbers: Penalty
    number_guesses: Floats
    is_around_equilibrium: bool
    recruits: list[Penalty]
    """By year."""
    first_catchability: list[Penalty]
    catchability_steps: list[Penalty]
    steepness: Penalty
    scaler: Penalty
    scaler_name: str
    ignores_guesses: bool
    is_directed: Flags


@dataclass(frozen=True)
class AsapFile:
    years: Integers
    ages: Integers
    fleet_names: list[str]
    index_names: list[str]
    life: Life
    fleets: Fleets
    indices: Indices
    settings: Settings


def log_sd(cvs: Floats | float) -> Floats:
    """sqrt(log(1 + CV^2)). As in ASAP, a CV of 0 or less counts as 100."""
    return np.asarray(np.sqrt(np.log1p(np.where(np.asarray(cvs) > 0, cvs, _STAND_IN_CV) ** 2)))
