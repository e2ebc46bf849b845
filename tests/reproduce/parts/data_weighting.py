"""Down-weighting effort against modelling its catchability, in closed loop."""

from tests.reproduce.bench import Measured
from tests.reproduce.closed_loop import convergence, difference, risk_table, shown
from tests.reproduce.markdown import paragraph, stacked

BLOCKS = ("risk",)
LABELS = {
    "full_weight": "Effort at full weight",
    "down_weighted": "Effort down-weighted by ANCOVA",
    "blocks": "Five-year blocks",
    "random_walk": "Random walk",
    "power": "Power model",
    "perfect": "Perfect information",
}
MODELS = ("blocks", "random_walk", "power")
HARDEST = "both_hyperstable"


def measure(bench):
    results = bench.run("data_weighting")
    removed = {
        name: shown(difference(results, "risk", "full_weight", name, HARDEST), 100)
        for name in ("down_weighted", *MODELS)
    }
    text = (
        f"These are means of {results.dataset.sizes['replicate']} replicates, with their standard "
        f"errors. {convergence(results)} With both fleets hyperstable, down-weighting removes "
        f"{removed['down_weighted']} points of risk, blocks {removed['blocks']}, the random walk "
        f"{removed['random_walk']} and the power model {removed['power']}."
    )
    return Measured(
        blocks={"risk": stacked(risk_table(results, LABELS, digits=1), paragraph(text))},
        claims={
            "each model of catchability removes more risk than down-weighting does": all(
                difference(results, "risk", "down_weighted", name, HARDEST).low > 0
                for name in MODELS
            )
        },
    )
