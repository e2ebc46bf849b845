"""The selectivity estimators in closed loop."""

from tests.reproduce.bench import Measured
from tests.reproduce.closed_loop import convergence, difference, mean, names, shown
from tests.reproduce.markdown import in_words, paragraph, stacked, table

BLOCKS = ("loss",)
LABELS = {
    "fixed": "Fixed",
    "blocks": "Blocks",
    "bicubic": "Bicubic",
    "annual": "Annual",
    "annual x 0.1": "Annual, time penalty x 0.1",
    "annual x 10": "Annual, time penalty x 10",
    "annual x 100": "Annual, time penalty x 100",
    "annual_and_walk": "Annual, and a random walk in catchability",
    "perfect": "Perfect information",
}
CREEP = "targeting_and_creep"


def measure(bench):
    results = bench.run("selectivity")
    scenarios = names(results, "scenario")

    def over_annual(name, scenario=None):
        return difference(results, "loss", name, "annual", scenario)

    means = [
        [
            label,
            shown(mean(results, "yield", name), digits=2),
            shown(mean(results, "risk", name), 100, digits=0),
            shown(mean(results, "loss", name), digits=2),
        ]
        for name, label in LABELS.items()
    ]
    gaps = [
        [label, *(shown(over_annual(name, own), digits=2, sign="+") for own in scenarios)]
        for name, label in LABELS.items()
        if name != "annual"
    ]
    caption = (
        f"These are means over the four truths in {results.dataset.sizes['replicate']} replicates, "
        f"with their standard errors. {convergence(results)}"
    )
    selectivity_alone = [name for name in LABELS if name not in ("annual_and_walk", "perfect")]
    return Measured(
        blocks={
            "loss": stacked(
                paragraph(caption),
                table(["Estimator", "Yield, million tonnes", "Risk, %", "Loss"], means),
                "Paired differences are more precise. This is each loss less that of annual knots.",
                table(["Estimator", *map(in_words, scenarios)], gaps),
            )
        },
        claims={
            "no selectivity estimator makes up for creep as a model of catchability does": all(
                difference(results, "loss", name, "annual_and_walk", CREEP).low > 0
                for name in selectivity_alone
            )
        },
    )
