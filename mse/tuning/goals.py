"""What tuning aims at, and how a procedure does against it over the reference scenarios."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mse.analysis.evaluation import DEFAULT_OBJECTIVES
from mse.analysis.scores import Scores
from mse.study.objectives import Objective, OfMetric
from mse.study.schema import Study
from mse.tuning.searches import Answer


class Measured(NamedTuple):
    value: float
    standard_error: float


class Outcome(NamedTuple):
    goals: dict[str, Measured]
    gain: Measured
    """What is to be maximised."""
    faults: list[str]
    """Why these numbers do not describe the procedure, each as a clause."""


@dataclass(frozen=True)
class Goals:
    bounds: dict[str, Objective]
    is_exact: bool
    """Whether the one bound is to be reached, and not only kept within."""
    maximise: OfMetric
    across: str
    columns: dict[str, str]
    """In tables, by the label of each bound."""
    gain_column: str

    @classmethod
    def of(cls, study: Study) -> Self:
        """A target is a bound on the metric's worse side."""
        tuning, bounds = study.tuning, study.objectives or DEFAULT_OBJECTIVES
        if target := tuning.target:
            is_floor = study.metrics.describe(target.metric).better == "higher"
            bound = {"at_least" if is_floor else "at_most": target.value}
            bounds = {target.metric: Objective(metric=target.metric, period=target.period, **bound)}
        taken = {"procedure", "excess", *tuning.parameters}
        gain_column = _unused(tuning.maximise.metric, "_mean", taken)
        taken.add(gain_column)
        columns = {}
        for label in bounds:
            columns[label] = _unused(label, "_goal", taken)
            taken.add(columns[label])
        is_exact = target is not None and len(tuning.parameters) == 1
        return cls(bounds, is_exact, tuning.maximise, tuning.across, columns, gain_column)

    def outcome(self, scores: Scores, procedure: str) -> Outcome:
        position = list(scores.results.indexes["procedure"]).index(procedure)
        reference, faults = scores.sets["reference"], []
        if scores.mostly_falls_back[reference, position].any():
            faults.append("advice mostly falls back, so the results are not those of its rule")
        wanted = {self.maximise.metric: self.maximise} | self.bounds
        for label, of in wanted.items():
            if scores.is_undefined_in(reference, of.metric, of.period)[position]:
                faults.append(f"{label} is not defined in every reference scenario")
        judge = _mean if self.across == "mean" else _worst
        goals = {label: judge(scores, position, bound) for label, bound in self.bounds.items()}
        return Outcome(goals, _mean(scores, position, self.maximise), faults)

    def answer(self, outcome: Outcome) -> Answer:
        """Each excess is taken as a share of its bound, so that several can be compared."""
        misses = []
        for label, bound in self.bounds.items():
            (value, error), scale = outcome.goals[label], abs(bound.bound) or 1.0
            misses.append((bound.excess(value) / scale, float(np.nan_to_num(error)) / scale))
        if outcome.faults or any(math.isnan(excess) for excess, _ in misses):
            return Answer(math.nan, 0.0, outcome.gain.value)
        return Answer(*max(misses), outcome.gain.value)

    def row(self, outcome: Outcome, prefix: str = "") -> dict[str, float]:
        named = {self.columns[label]: measured for label, measured in outcome.goals.items()}
        row: dict[str, float] = {}
        for name, (value, error) in (named | {self.gain_column: outcome.gain}).items():
            row |= {prefix + name: value, f"{prefix}{name}_standard_error": error}
        return row


def _unused(name: str, ending: str, taken: Collection[str]) -> str:
    while name in taken:
        name += ending
    return name


def _mean(scores: Scores, position: int, of: OfMetric) -> Measured:
    mean = scores.weighted_mean(of.metric, of.period, scores.sets["reference"])
    return Measured(float(mean.value[position]), float(mean.standard_error[position]))


def _worst(scores: Scores, position: int, bound: Objective) -> Measured:
    summary, members = scores.summary(bound.metric, bound.period), scores.sets["reference"]
    values, errors = summary.value[members, position], summary.standard_error[members, position]
    worst = np.nan_to_num(bound.excess(values), nan=-np.inf).argmax()
    return Measured(float(values[worst]), float(errors[worst]))
