"""What the results come to, in a few sentences."""

import numpy as np
import pandas as pd

from mse.analysis.choice import Choice, choose, measure_of, merits
from mse.analysis.evaluation import Evaluation
from mse.analysis.given_up import given_up, given_up_sentences
from mse.analysis.grid_verdict import grid_sentences
from mse.analysis.headline import bound_in_words, shown, shown_as
from mse.analysis.monte_carlo import paired, summarise
from mse.core.errors import joined
from mse.study.metric_options import WHOLE_PROJECTION

_MOST_NAMED = 3
ABRIDGED_NOTE = (
    "The other tables and statements count one cell of each grid: its best, or else its nearest. "
    "grid.csv and metrics.csv have every cell."
)


def conclusions(results: Evaluation) -> list[str]:
    if not results.has_projection:
        return _of_estimates(results)
    of_grids, part = [" ".join(grid_sentences(g)) for g in results.grids.values()], results.abridged
    of_rest = [*_of_objectives(part), *unjudged_sentences(part), *_of_misspecification(part)]
    return [*of_grids, *[ABRIDGED_NOTE] * (part is not results), *of_rest]


def _of_objectives(results: Evaluation) -> list[str]:
    choice, names = choose(results), results.dataset["procedure"].to_numpy().tolist()
    where = "reference scenario" if len(results.scores.sets) > 1 else "scenario"
    left_out = _of_partial_runs(results)
    if not choice.meeting and not choice.missing:
        return left_out
    if not choice.meeting:
        is_whole = not unjudged_sentences(results) and not left_out
        which = "procedure" if is_whole else "procedure with a verdict"
        sentence = f"No {which} meets every objective in every {where}."
        nearest = _of_nearest(results, choice)
        return [f"{sentence} {nearest}", *left_out, *_of_worst_risk(results)]
    meeting, table = [names[at] for at in sorted(choice.meeting)], results.objectives
    table = table[table["procedure"].isin(meeting) & table["met"].notna()]
    scenarios = results.dataset["scenario"].to_numpy()[results.scores.sets["reference"]]
    core = table[table["scenario"].isin(scenarios)]
    sentences = [f"Every objective is met in every {where} by {_listed(meeting)}."]
    if unsure := int((~core["is_sure"]).sum()):
        sentences[0] += (
            f" With {results.dataset.sizes['replicate']:,} replicates, {unsure} of these results "
            f"{'is' if unsure == 1 else 'are'} too close to call."
        )
    sentences += _of_best(results, choice)
    if len(failing := table.loc[~table["met"], "procedure"].unique()):
        sentences.append(
            f"An objective is missed in a robustness scenario by {_listed(list(failing))}."
        )
    return [*sentences, *left_out, *_of_worst_risk(results)]


def _of_nearest(results: Evaluation, choice: Choice) -> str:
    nearest, misses = choice.missing[0], []
    for name, goal in results.goals.items():
        if goal.excess(value := choice.worst[name][nearest]) > 1e-12:
            is_percent = results.scores.describe(goal.metric).is_percent
            numbers = shown_as(is_percent, value), bound_in_words(is_percent, goal.bound)
            misses.append("“{}” ({} at worst, against {})".format(name, *numbers))
    procedure = results.dataset["procedure"].to_numpy()[nearest]
    return f"The nearest is “{procedure}”, which misses {joined(misses)}."


def _of_partial_runs(results: Evaluation) -> list[str]:
    dataset = results.dataset
    runs = dataset["applicable"].to_numpy()[results.scores.sets["reference"]]
    partial = dataset["procedure"].to_numpy()[~runs.all(axis=0) & ~dataset["reference"].to_numpy()]
    if not (names := [name for name in partial if name not in given_up(dataset)]):
        return []
    return [f"The choice leaves out {_listed(names)}, which did not run in every scenario."]


def _falling_back(results: Evaluation) -> list[str]:
    """In any reference scenario."""
    names, scores = results.dataset["procedure"].to_numpy(), results.scores
    return list(names[scores.mostly_falls_back[scores.sets["reference"]].any(axis=0)].tolist())


def unjudged_sentences(results: Evaluation) -> list[str]:
    table, sentences = results.objectives, []
    scenarios, procedures = (results.dataset[key].to_numpy() for key in ("scenario", "procedure"))
    by_place: dict[str, list[str]] = {}
    for name, failed in zip(procedures, results.scores.mostly_falls_back.T, strict=True):
        if failed.all():
            by_place.setdefault("", []).append(name)
        elif failed.sum() > _MOST_NAMED:
            by_place.setdefault(f" in {failed.sum()} of {failed.size} scenarios", []).append(name)
        elif failed.any():
            by_place.setdefault(f" in {_listed(scenarios[failed].tolist())}", []).append(name)
    for where, failing in by_place.items():
        sentences.append(
            f"There is no verdict on {_listed(failing)}{where}: most decisions fell back on "
            "earlier advice, because a fit or the rule failed."
        )
    if undefined := table.loc[table["applicable"] & table["value"].isna(), "objective"].tolist():
        names = _listed(list(dict.fromkeys(undefined)))
        sentences.append(f"There is no verdict on {names} where its metric is not defined.")
    return sentences + given_up_sentences(results.dataset)


def _of_best(results: Evaluation, choice: Choice) -> list[str]:
    if len(choice.meeting) < 2:
        return []
    (best, second), merit, measure = choice.meeting[:2], merits(results), measure_of(results)
    names = results.dataset["procedure"].to_numpy()
    gap = summarise(paired(merit[best], merit[second]))
    if np.isnan(gap.value):
        return []
    share = gap.value / max(abs(float(summarise(merit[second]).value)), 1e-300)
    verdict = "is real" if gap.low > 0 else "could be chance"
    metric = results.scores.describe(measure.metric)
    if gap.value == 0:
        return [f"Of those, “{names[best]}” and “{names[second]}” are level in {metric.label}."]
    most, more = ("least", "less") if metric.better == "lower" else ("most", "more")
    lead = "yields most" if measure.metric == "yield" else f"has the {most} {metric.label}"
    if measure.period != WHOLE_PROJECTION:
        lead += f" in “{measure.period}”"
    elif results.scores.options.periods:
        lead += " over the whole projection"
    margin = f"{share:.1%} {more} than “{names[second]}”"
    return [f"Of those, “{names[best]}” {lead}: {margin}, which {verdict}."]


def _of_worst_risk(results: Evaluation) -> list[str]:
    rows = results.robustness.query("set == 'reference' and metric == 'risk' and not reference")
    rows = rows[~rows["procedure"].isin(_falling_back(results) + given_up(results.dataset))]
    rows = rows[rows["period"] == WHOLE_PROJECTION].dropna().sort_values("worst", kind="stable")
    if len(rows) < 2 or rows["worst"].iloc[-1] == 0:
        return []
    low, high = rows.iloc[0], rows.iloc[-1]
    return [
        f"In its worst scenario, the safest procedure, “{low['procedure']}”, leaves the stock "
        f"below the limit in {low['worst']:.1%} of years. The riskiest, “{high['procedure']}”, "
        f"does so in {high['worst']:.1%}, under “{high['worst_scenario']}”."
    ]


def _of_misspecification(results: Evaluation) -> list[str]:
    table = results.misspecification
    added = table[(table["cost"] == "risk_added") & (table["period"] == WHOLE_PROJECTION)]
    scenarios = results.dataset.indexes["scenario"].get_indexer(pd.Index(added["scenario"]))
    procedures = results.dataset.indexes["procedure"].get_indexer(pd.Index(added["procedure"]))
    added = added[~results.scores.mostly_falls_back[scenarios, procedures]]
    if added.empty or not added["low"].max() > 0:
        return []
    worst = added.iloc[int(added["value"].argmax())]
    return [
        f"Against perfect information under the same rule, the greatest cost is that of "
        f"“{worst['procedure']}” under “{worst['scenario']}”: "
        f"{shown(100 * worst['value'], 100 * worst['standard_error'])} points more risk."
    ]


def _of_estimates(results: Evaluation) -> list[str]:
    """A sentence for each set of scenarios, since the best in one may not be in the other."""
    table = results.estimation_error.query("quantity == 'ssb' and not reference")
    names, sets, sentences = results.dataset["scenario"].to_numpy(), results.scores.sets, []
    for label, members in sets.items():
        of_set = table[table["scenario"].isin(names[members])]
        by_scenario = of_set.pivot(index="scenario", columns="procedure", values="mare")
        errors = by_scenario.dropna(axis=1, how="all").dropna().mean().sort_values()
        if errors.dropna().empty or np.ptp(errors) == 0:
            continue
        which = f"{label} scenarios" if len(sets) > 1 else "scenarios"
        sentences.append(
            f"Over the {which} that all share, “{errors.index[0]}” estimates the last year's SSB "
            f"best, with a typical error of {errors.iloc[0]:.1f}%, and “{errors.index[-1]}” worst, "
            f"with {errors.iloc[-1]:.1f}%."
        )
    return sentences


def _listed(names: list[str]) -> str:
    return joined([f"“{name}”" for name in names])
