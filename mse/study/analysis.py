"""The keys of a study that say how to judge its results. They change no simulation."""

from collections.abc import Mapping
from math import prod
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from mse.contracts.operating_model import Years
from mse.core.errors import OptionError, suggest
from mse.core.options import (
    Ascending,
    Name,
    NonNegative,
    Number,
    Options,
    Positive,
    Whole,
    WholeRange,
)
from mse.population.reference_points import Yardstick, check_level
from mse.study.metrics import LOSS, METRICS
from mse.study.scenarios import ROBUSTNESS, Selection, check_selection

WHOLE_PROJECTION = "projection"
Factors = Mapping[str, Mapping[str, Any]]


class MetricOptions(Options):
    limit: NonNegative = 0.2
    """The SSB below which the stock counts as at risk, in units of `relative_to`."""
    relative_to: Yardstick = "ssb0"
    reference_year: Whole | None = None
    """Hold the true reference points at this year's. By default they follow each year."""
    risk_from: Literal["projection", "advice"] = "projection"
    """With "advice", risks count from the first year whose SSB any procedure can change."""
    periods: dict[Name, WholeRange] = Field(default_factory=dict)
    """First and last year, reported beside the whole projection."""
    own: dict[Name, Any] = Field(default_factory=dict)
    """Further metrics: each a function, `file.py:name`, or an entry point's name."""
    loss: dict[str, Number] = Field(default_factory=dict)
    """Weights that sum other metrics into one named `loss`."""
    precision: dict[str, Positive] = Field(default_factory=dict)
    """By metric, the half-width wanted of its 95% interval."""
    weights: dict[str, dict[str, NonNegative]] = Field(default_factory=dict)
    """By factor and level. A scenario's weight is the product of its levels'."""
    robustness: Selection = Field(default_factory=dict)
    """Scenarios with any of these levels are kept apart from the reference set."""

    @property
    def names(self) -> list[str]:
        return [*METRICS, *self.own, *[LOSS] * bool(self.loss)]

    def weight_of(self, levels: Mapping[str, str]) -> float:
        return prod(
            self.weights.get(factor, {}).get(level, 1.0) for factor, level in levels.items()
        )

    def is_robustness(self, levels: Mapping[str, str]) -> bool:
        return any(levels[factor] in wanted for factor, wanted in self.robustness.items())

    def with_levels_set_apart(self, factors: Factors) -> Self:
        """With the levels that say `robustness = true` among those of `robustness`."""
        apart = dict(self.robustness)
        for factor, levels in factors.items():
            if flagged := [name for name, keys in levels.items() if keys.get(ROBUSTNESS)]:
                apart[factor] = tuple(dict.fromkeys([*apart.get(factor, ()), *flagged]))
        return self.model_copy(update={"robustness": apart})

    def check(self, years: Years, factors: Factors) -> None:
        check_level("limit", self.limit, self.relative_to)
        if self.reference_year is not None and self.reference_year not in years.all:
            raise OptionError("reference_year", f"should lie from {years.first} to {years.all[-1]}")
        for name, period in self.periods.items():
            if name == WHOLE_PROJECTION:
                raise OptionError(("periods", name), "is always reported; use another name")
            if not all(year in years.projected for year in period):
                span = f"{years.projection} years from {years.first_projected}"
                raise OptionError(("periods", name), f"should lie within the projection, {span}")
        for name in self.own.keys() & {*METRICS, LOSS}:
            raise OptionError(("own", name), "is a built-in metric; use another name")
        for key, valid in (("loss", [*METRICS, *self.own]), ("precision", self.names)):
            for name in (name for name in getattr(self, key) if name not in valid):
                raise OptionError((key, name), f"unknown metric; {suggest(name, valid)}")
        with OptionError.within("weights"):
            check_selection(
                {factor: tuple(levels) for factor, levels in self.weights.items()}, factors
            )
        with OptionError.within("robustness"):
            check_selection(self.robustness, factors)
        for factor, levels in factors.items():
            apart, weights = self.robustness.get(factor, ()), self.weights.get(factor, {})
            if not any(weights.get(level, 1) and level not in apart for level in levels):
                key = "robustness" if apart else "weights"
                raise OptionError((key, factor), "leaves no reference scenario with any weight")


class OfMetric(Options):
    metric: str
    period: str = WHOLE_PROJECTION

    def check(self, options: MetricOptions) -> None:
        for key, valid in (
            ("metric", options.names),
            ("period", [WHOLE_PROJECTION, *options.periods]),
        ):
            if (name := getattr(self, key)) not in valid:
                raise OptionError(key, f"unknown {key} '{name}'; {suggest(name, valid)}")
        is_share = self.metric in METRICS and METRICS[self.metric].is_share
        for key in ("at_most", "at_least", "value"):
            if is_share and not 0 <= (getattr(self, key, None) or 0) <= 1:
                raise OptionError(key, "should be a share from 0 to 1; write 5% as 0.05")


class Objective(OfMetric):
    at_most: Number | None = None
    at_least: Number | None = None

    @model_validator(mode="after")
    def _one_bound(self) -> Self:
        if (self.at_most is None) == (self.at_least is None):
            raise ValueError("give either at_most or at_least")
        return self

    @property
    def bound(self) -> float:
        return (self.at_least or 0.0) if self.at_most is None else self.at_most

    def excess(self, value: Any) -> Any:
        """By how much a value misses. It is met at 0 or below."""
        return self.bound - value if self.at_most is None else value - self.bound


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


class Analysis(Options):
    metrics: MetricOptions = MetricOptions()
    objectives: dict[Name, Objective] = Field(default_factory=dict)
    tuning: Tuning = Tuning()

    @property
    def judging(self) -> MetricOptions:
        """`metrics`, with all that other keys add to them."""
        return self.metrics

    def check_analysis(self, years: Years, factors: Factors) -> None:
        with OptionError.within("metrics"):
            self.judging.check(years, factors)
        places: dict[tuple[str, str], OfMetric | None] = {
            ("objectives", n): objective for n, objective in self.objectives.items()
        }
        places |= {("tuning", key): getattr(self.tuning, key) for key in ("target", "maximise")}
        for place, objective in places.items():
            if objective is not None:
                with OptionError.within(*place):
                    objective.check(self.metrics)
