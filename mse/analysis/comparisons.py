"""Procedures against each other, replicate by replicate, since all meet the same luck."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mse.analysis.monte_carlo import Summary, paired, replicates_needed, summarise
from mse.analysis.performance import SIGNS
from mse.analysis.scores import Scores
from mse.analysis.tables import long_table


def differences_table(scores: Scores, metrics: Sequence[str], rivals: list[int]) -> pd.DataFrame:
    """`procedure` less `versus`, which is each of the procedures at the positions `rivals`.
    `replicates_needed` would make a difference of this size real."""
    results, periods = scores.results, list(scores.periods)
    names, sizes = results["procedure"].to_numpy().tolist(), results.sizes
    columns = ["difference", *Summary._fields[1:], "replicates_needed"]
    cells = np.empty(
        (len(columns), sizes["scenario"], len(names), len(rivals), len(metrics), len(periods))
    )
    for rival, metric, period in np.ndindex(cells.shape[3:]):
        versus = rivals[rival]
        values = scores.values[metrics[metric], periods[period]]
        lacking = scores.lacks_error(metrics[metric], periods[period])
        summary = summarise(paired(values, values[:, [versus]])).without_error(
            lacking | lacking[:, [versus]]
        )
        needed = replicates_needed(summary, sizes["replicate"], np.abs(summary.value))
        cells[..., rival, metric, period] = *summary, needed
    labels = {"versus": [names[rival] for rival in rivals], "metric": metrics, "period": periods}
    table = long_table(results, labels, dict(zip(columns, cells, strict=True)))
    table = table[(table["procedure"] != table["versus"]) & table["difference"].notna()]
    return table.assign(is_real=table["low"] * table["high"] > 0).reset_index(drop=True)


def misspecification_table(scores: Scores) -> pd.DataFrame:
    """Against perfect information under the same rule and limits. Yield lost is a share of its."""
    results, periods = scores.results, list(scores.periods)
    names, perfect = (results[key].to_numpy().tolist() for key in ("procedure", "perfect_twin"))
    twins = [names.index(twin or name) for name, twin in zip(names, perfect, strict=True)]
    cells = np.empty((4, results.sizes["scenario"], len(names), 2, len(periods)))
    for position, period in enumerate(periods):
        catch, risk = scores.values["yield", period], scores.values["risk", period]
        with np.errstate(invalid="ignore", divide="ignore"):
            whole = catch[:, twins].mean(axis=2, keepdims=True)
            kept = catch.mean(axis=2, keepdims=True) / whole
            # The ratio of two means, linearised, so that its error allows for both.
            lost = 1 - kept - (catch - kept * catch[:, twins]) / whole
        cells[..., 0, position], cells[..., 1, position] = (
            summarise(lost),
            summarise(risk - risk[:, twins]),
        )
    labels = {"cost": ["yield_lost", "risk_added"], "period": periods}
    table = long_table(results, labels, dict(zip(Summary._fields, cells, strict=True)))
    table["versus"] = table["procedure"].map(dict(zip(names, perfect, strict=True)))
    return table[(table["versus"] != "") & table["value"].notna()].reset_index(drop=True)


def robustness_table(scores: Scores) -> pd.DataFrame:
    """Over each set of scenarios: the weighted mean, the worst case, and the greatest regret, which
    is the distance from the best real procedure in a scenario."""
    results, rows = scores.results, []
    scenarios, real = results["scenario"].to_numpy(), ~results["reference"].to_numpy()
    for name, period in scores.values:
        metric = scores.describe(name)
        means = scores.summary(name, period).value
        badness = SIGNS[metric.better] * means
        best = np.fmin.reduce(
            np.where(real & ~scores.mostly_falls_back, badness, np.nan), axis=1, keepdims=True
        )
        for label, members in scores.sets.items():
            pooled = np.transpose(scores.weighted_mean(name, period, members))
            # The scenarios that are left would pass for the whole set.
            is_undefined = scores.is_undefined_in(members, name, period)
            pooled[is_undefined] = np.nan
            for position, procedure in enumerate(results["procedure"].to_numpy()):
                row = [label, procedure, name, period, *pooled[position]]
                for order, shown in ((badness, means), (badness - best, badness - best)):
                    candidates = np.where(
                        members & ~is_undefined[position], order[:, position], np.nan
                    )
                    at = int(np.nan_to_num(candidates, nan=-np.inf).argmax())
                    row += (
                        [np.nan, ""]
                        if np.isnan(candidates[at])
                        else [shown[at, position], scenarios[at]]
                    )
                rows.append([*row, not real[position]])
    columns = ["set", "procedure", "metric", "period", "weighted_mean", *Summary._fields[1:]]
    columns += ["worst", "worst_scenario", "regret", "regret_scenario", "reference"]
    return pd.DataFrame(rows, columns=columns)
