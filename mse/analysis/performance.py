"""The tables of metrics and of objectives."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mse.analysis.monte_carlo import Summary, replicates_needed
from mse.analysis.scores import Scores
from mse.analysis.tables import long_table
from mse.core.arrays import Floats
from mse.study.objectives import Objective

SIGNS = {"higher": -1.0, "lower": 1.0, "neither": np.nan}
"""Times these, less is better."""


def metrics_table(scores: Scores) -> pd.DataFrame:
    names, periods, sizes = scores.options.names, list(scores.periods), scores.results.sizes
    columns = [*Summary._fields, "rank", "replicates_needed"]
    cells = np.empty(
        (len(columns), sizes["scenario"], sizes["procedure"], len(names), len(periods))
    )
    for name, period in scores.values:
        metric, summary = scores.describe(name), scores.summary(name, period)
        usual = 0.01 if metric.is_percent else 0.02 * np.abs(summary.value)
        needed = replicates_needed(
            summary, sizes["replicate"], scores.options.precision.get(name, usual)
        )
        ranks = _ranks(scores, SIGNS[metric.better] * summary.value)
        cells[..., names.index(name), periods.index(period)] = *summary, ranks, needed
    return long_table(
        scores.results, {"metric": names, "period": periods}, dict(zip(columns, cells, strict=True))
    )


def objectives_table(scores: Scores, objectives: Mapping[str, Objective]) -> pd.DataFrame:
    objectives, sizes = objectives if scores.periods else {}, scores.results.sizes
    columns = [*Summary._fields, "met", "is_sure"]
    cells = np.empty((len(columns), sizes["scenario"], sizes["procedure"], len(objectives)))
    for position, objective in enumerate(objectives.values()):
        summary, met, is_sure = verdicts(scores, objective)
        cells[..., position] = *summary, met, is_sure
    table = long_table(
        scores.results, {"objective": list(objectives)}, dict(zip(columns, cells, strict=True))
    )
    return table.astype({"met": "boolean", "is_sure": "boolean"})


def verdicts(scores: Scores, objective: Objective) -> tuple[Summary, Floats, Floats]:
    """By scenario and procedure: whether it is met, and whether the whole 95% interval agrees.

    Both are NaN for a value that is not defined, and for a procedure that mostly falls back.
    """
    summary = scores.summary(objective.metric, objective.period)
    met = objective.excess(summary.value) <= 1e-12
    is_sure = objective.excess(summary.low) * objective.excess(summary.high) >= 0
    is_unjudged = scores.mostly_falls_back | np.isnan(summary.value)
    return summary, np.where(is_unjudged, np.nan, met), np.where(is_unjudged, np.nan, is_sure)


def _ranks(scores: Scores, badness: Floats) -> Floats:
    """Among the real procedures in each scenario, with 1 the best."""
    is_unranked = scores.results["reference"].to_numpy() | scores.mostly_falls_back
    badness = np.where(is_unranked, np.nan, badness)
    return np.where(
        np.isnan(badness), np.nan, 1 + (badness[:, None, :] < badness[:, :, None]).sum(axis=2)
    )
