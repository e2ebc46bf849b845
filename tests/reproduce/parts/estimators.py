"""Newer estimators of catchability against the random walk, on both sets of truths."""

from functools import cached_property

import numpy as np

from tests.reproduce.bench import Measured, under_default_verdict
from tests.reproduce.markdown import in_words, paragraph, percent, stacked, table, with_error

BLOCKS = ("headline", "errors", "convergence")
STUDY = "catchability_estimators"
LABELS = {
    "random_walk": "Random walk, sd 0.165",
    "estimated_variance": "Random walk, sd estimated",
    "ar1": "AR(1), both estimated",
    "composite": "Composite",
}
RESAMPLES = 400
# Rates of convergence need far fewer replicates than medians do.
VERDICT_REPLICATES = 20


class Errors:
    """The MARE of the last year's biomass, with errors from resampling whole replicates.

    All scenarios and estimators meet the same luck, so their errors are not independent.
    """

    def __init__(self, results):
        last = results.dataset.isel(year=-1).sel(procedure=list(LABELS))
        sizes = 100 * abs(last["estimated_biomass"] / last["biomass"] - 1)
        self.sizes = sizes.transpose("scenario", "procedure", "replicate").to_numpy()
        self.truths = last["level"].sel(factor="catchability").to_numpy()

    @cached_property
    def medians(self):
        """By sample, scenario and estimator. The first sample is the study itself."""
        count = self.sizes.shape[-1]
        resampled = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
        samples = [np.arange(count), *resampled]
        return np.array([np.nanmedian(self.sizes[..., own], axis=-1) for own in samples])

    def mare(self, scenarios, estimator):
        return self.medians[:, scenarios, list(LABELS).index(estimator)].mean(axis=1)

    def against_walk(self, scenarios, estimator):
        return 100 * (self.mare(scenarios, estimator) / self.mare(scenarios, "random_walk") - 1)


def measure(bench):
    results = bench.run(STUDY)
    strict = bench.run(f"{STUDY}_verdict", under_default_verdict(STUDY, VERDICT_REPLICATES))
    errors, sets = Errors(results), results.scores.sets
    on_paper, on_others = (errors.against_walk(sets[name], "composite") for name in sets)
    by_truth = {
        truth: errors.against_walk(errors.truths == truth, "composite")
        for truth in dict.fromkeys(errors.truths)
    }
    worst = max(by_truth, key=lambda truth: by_truth[truth][0])
    the_rest = errors.against_walk(sets["robustness"] & (errors.truths != worst), "composite")
    headline = (
        f"A composite estimator's typical error differs from the walk's by "
        f"{shown(on_paper, 0, '+')}% on the five truths that it was built to mirror, but by "
        f"{shown(on_others, 0, '+')}% on eight others, and by {shown(by_truth[worst], 0, '+')}% "
        f"on the worst of them."
    )
    without_worst = (
        f"Without its worst truth, {in_words(worst).lower()}, the composite differs from the walk "
        f"by {shown(the_rest, 0, '+')}% on the robustness set."
    )
    method = (
        f"Each figure is the mean MARE over the nine scenarios of one truth, in "
        f"{results.dataset.sizes['replicate']} replicates. Its Monte Carlo error comes from "
        f"{RESAMPLES} resamples of whole replicates."
    )
    tables = [set_table(errors, name, scenarios) for name, scenarios in sets.items()]
    estimating = [
        errors.against_walk(scenarios, name)
        for scenarios in sets.values()
        for name in ("estimated_variance", "ar1")
    ]
    return Measured(
        blocks={
            "headline": paragraph(headline),
            "errors": stacked(paragraph(method), *tables, paragraph(without_worst)),
            "convergence": convergence_table(strict, results),
        },
        claims={
            "the composite wins on the truths that it mirrors": is_above_zero(-on_paper),
            "that gain does not carry over": not is_above_zero(-on_others),
            "on some other truths it is clearly worse": is_above_zero(by_truth[worst]),
            "its worst truth is a robustness one": worst in errors.truths[sets["robustness"]],
            "estimating the sd or the AR(1) is worse": all(map(is_above_zero, estimating)),
        },
    )


def shown(samples, digits=1, sign=""):
    return with_error(samples[0], samples[1:].std(), digits, sign)


def is_above_zero(samples):
    return np.quantile(samples[1:], 0.025) > 0


def set_table(errors, name, scenarios):
    groups = {in_words(own): errors.truths == own for own in errors.truths[scenarios]}
    rows = [
        [
            label,
            *(shown(errors.mare(members, estimator)) for estimator in LABELS),
            shown(errors.against_walk(members, "composite"), 0, "+"),
        ]
        for label, members in (groups | {"**Mean**": scenarios}).items()
    ]
    return table([f"{in_words(name)} set", *LABELS.values(), "Composite against the walk, %"], rows)


def convergence_table(strict, lenient):
    def rates(results):
        return results.estimation_error.groupby("procedure")["converged"].mean()

    headings = [
        f"{verdict}, {results.dataset.sizes['replicate']} replicates"
        for verdict, results in (("Default verdict", strict), ("The paper's criterion", lenient))
    ]
    rows = [
        [label, percent(rates(strict)[name]), percent(rates(lenient)[name])]
        for name, label in LABELS.items()
    ]
    return table(["Estimator", *headings], rows)
