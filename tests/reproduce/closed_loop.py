"""What the parts with a closed loop ask of their results."""

from mse.analysis.monte_carlo import summarise
from tests.reproduce.markdown import in_words, percent, table, with_error

_RULE_FAILED = 2


def names(results, dimension):
    return results.dataset[dimension].to_numpy().tolist()


def by_replicate(results, metric, procedure, scenario=None):
    """Over the whole projection. With no scenario, the mean over the reference scenarios."""
    scores = results.scores
    values = scores.values[metric, "projection"][:, names(results, "procedure").index(procedure)]
    if scenario is None:
        return scores.pooled(values, scores.sets["reference"])
    return values[names(results, "scenario").index(scenario)]


def mean(results, metric, procedure, scenario=None):
    return summarise(by_replicate(results, metric, procedure, scenario))


def difference(results, metric, procedure, versus, scenario=None):
    """Paired, since the two meet the same luck."""
    own, other = (by_replicate(results, metric, name, scenario) for name in (procedure, versus))
    return summarise(own - other)


def shown(summary, scale=1, digits=1, sign=""):
    return with_error(scale * summary.value, scale * summary.standard_error, digits, sign)


def risk_table(results, labels, digits):
    """`labels` names the procedures."""
    scenarios = names(results, "scenario")
    rows = [
        [label, *(shown(mean(results, "risk", name, own), 100, digits) for own in scenarios)]
        for name, label in labels.items()
    ]
    return table(["Assessment", *map(in_words, scenarios)], rows)


def convergence(results):
    """And any decision in which the rule failed, since that too leaves the advice in force."""
    fitted = results.estimation_error.query("quantity == 'ssb' and not reference")
    overall, least = fitted["converged"].mean(), fitted["converged"].min()
    text = "Every fit converged under the default verdict."
    if least < 1:
        text = (
            f"Under the default verdict {percent(overall)} of the fits converged, and at least "
            f"{percent(least)} for each assessment in each scenario."
        )
    status = results.dataset["advice_status"].to_numpy()
    if failures := (status == _RULE_FAILED).sum():
        text += (
            f" In {failures:,} of {(status >= 0).sum():,} decisions the rule could give no advice, "
            f"and the advice in force stayed."
        )
    return text
