"""A study's `tuning`: what `mse tune` searches, and for what."""

from typing import Annotated, Literal

from pydantic import Field

from mse.core.options import (
    Ascending,
    Number,
    Options,
)
from mse.study.objectives import OfMetric


class Target(OfMetric):
    value: Number


class Tuning(Options):
    parameters: dict[str, Annotated[tuple[Number, Number], Ascending]] = Field(
        default_factory=lambda: {"multiplier": (0.05, 2.0)}, min_length=1, max_length=6
    )
    """Options of the rule, each with the range to search."""
    procedures: tuple[str, ...] = ()
    """By default all whose rule has those options."""
    target: Target | None = None
    """Without one, `maximise` is raised as far as the objectives allow."""
    maximise: OfMetric = OfMetric(metric="yield")
    across: Literal["worst", "mean"] = "worst"
    """How a target or an objective is judged over the reference scenarios."""
