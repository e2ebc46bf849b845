"""The two steps of a management procedure: an assessment, then a rule.

Each replicate gets its own copy of both, so they may keep state in attributes whose names start
with an underscore.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from mse.contracts.estimate import Estimate
from mse.contracts.observations import Layout, Observations
from mse.study.plugins import Plugin


@dataclass(frozen=True, kw_only=True)
class Advice:
    catch: float
    """The total allowable catch, by weight."""


@dataclass(frozen=True, kw_only=True)
class Context:
    """Where a procedure stands when it is asked for advice."""

    year: int
    """The first year in which the advice will apply."""
    past_tacs: Mapping[int, float] = field(default_factory=dict)
    previous: Estimate | None = None
    """This replicate's latest converged estimate."""
    truth: Estimate | None = None
    """The true stock, given only to an assessment that declares `uses_truth`."""
    seed: int = 0
    replicate: int = 0

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers keyed by seed, replicate and year."""
        key = np.random.SeedSequence(self.seed, spawn_key=(self.replicate, self.year % 2**32))
        return np.random.default_rng(key)


class Assessment(Plugin):
    kind = "assessment"
    uses_truth: ClassVar[bool] = False
    """Marks a reference that no real fishery could run."""

    @abstractmethod
    def assess(self, data: Observations, context: Context) -> Estimate: ...

    def check(self, layout: Layout) -> None:
        """Raise OptionError if data of this shape cannot be assessed."""


class Rule(Plugin):
    kind = "rule"
    needs_estimate: ClassVar[bool] = True

    @abstractmethod
    def advise(self, estimate: Estimate | None, data: Observations, context: Context) -> Advice: ...
