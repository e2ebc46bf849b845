"""The demo: its table of risks, its figure, and what the tutorial says of its report."""

from matplotlib.figure import Figure

from mse.report.images import COLOURS, DOTS_PER_INCH, styled
from tests.reproduce.bench import ROOT, Measured
from tests.reproduce.closed_loop import convergence, difference, mean, names, risk_table, shown
from tests.reproduce.markdown import in_words, paragraph, stacked, table

BLOCKS = ("risk", "conclusions", "against_walk")
LABELS = {
    "constant": "Constant",
    "time_blocks": "Five-year blocks",
    "random_walk": "Random walk",
    "imputed_prior": "Imputed prior",
    "prior_and_walk": "Prior and a walk",
    "perfect": "Perfect information",
}
CHANGING = ("creep", "step", "misleading")


def measure(bench):
    results = bench.run("catchability")
    folder = bench.folder("catchability") if bench.is_trial else ROOT / "docs" / "images"
    with styled():
        trade_offs(results).savefig(folder / "demo.png", dpi=DOTS_PER_INCH)
    caption = (
        f"Risk is the percentage of years with SSB below a fifth of unfished. These are means of "
        f"{results.dataset.sizes['replicate']} replicates with their standard errors, by true "
        f"catchability."
    )
    quoted = "\n".join(
        f"> {line}" for line in paragraph(" ".join(results.conclusions())).split("\n")
    )
    errors = results.estimation_error.set_index(["scenario", "procedure", "quantity"])
    added_by_constant = {
        scenario: difference(results, "risk", "constant", "random_walk", scenario)
        for scenario in CHANGING
    }
    return Measured(
        blocks={
            "risk": stacked(paragraph(caption), risk_table(results, LABELS, digits=0)),
            "conclusions": stacked(quoted, objectives(results), paragraph(convergence(results))),
            "against_walk": against_walk(results),
        },
        claims={
            "assuming constant catchability adds risk under creep or a step": all(
                gap.low > 0 for gap in added_by_constant.values()
            ),
            "a random walk removes most of that risk": all(
                gap.value > difference(results, "risk", "constant", "perfect", scenario).value / 2
                for scenario, gap in added_by_constant.items()
            ),
            "a prior alone does worse than the walk where the other stocks mislead": (
                difference(results, "risk", "imputed_prior", "random_walk", "misleading").low > 0
            ),
            "under creep the constant assessment overestimates the stock": (
                errors.at[("creep", "constant", "ssb"), "mre"] > 0
            ),
        },
    )


def objectives(results):
    """Which objective is missed, and by how much, since the conclusions only count misses."""
    reference = results.dataset["scenario"].to_numpy()[results.scores.sets["reference"]]
    rows = []
    for name, label in LABELS.items():
        cells = []
        for goal in results.goals.values():
            summaries = [mean(results, goal.metric, name, scenario) for scenario in reference]
            worst = max(summaries, key=lambda own: own.value)
            cells.append(shown(worst, 100) + ("" if worst.value <= goal.at_most else ": missed"))
        rows.append([label, *cells])
    headings = [f"{in_words(g.metric)}, at most {g.at_most:.0%}" for g in results.goals.values()]
    return table(["In its worst reference scenario", *headings], rows)


def against_walk(results):
    rows = [
        [
            label,
            shown(difference(results, "risk", name, "random_walk"), 100, sign="+"),
            shown(difference(results, "yield", name, "random_walk"), 1e-3, sign="+"),
            *(
                shown(difference(results, "risk", name, "random_walk", scenario), 100, sign="+")
                for scenario in ("hyperstable", "misleading")
            ),
        ]
        for name, label in LABELS.items()
        if name != "random_walk"
    ]
    headings = ["Less the random walk", "Risk, points", "Yield, tonnes a year"]
    return table([*headings, "Risk if hyperstable", "Risk if misleading"], rows)


def trade_offs(results):
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    panels = figure.subplots(2, 3, sharex=True, sharey=True).ravel()
    for panel, scenario in zip(panels, names(results, "scenario"), strict=True):
        panel.set_title(in_words(scenario))
        for (name, label), colour, marker in zip(LABELS.items(), COLOURS, "os^DvP", strict=False):
            risk, catch = (mean(results, metric, name, scenario) for metric in ("risk", "yield"))
            tonnes, face = catch.value / 1000, "white" if name == "perfect" else colour
            panel.plot([100 * risk.low, 100 * risk.high], [tonnes] * 2, color=colour, linewidth=1)
            style = {"color": colour, "markerfacecolor": face, "markersize": 5}
            panel.plot(100 * risk.value, tonnes, marker, label=label, **style)
    figure.supxlabel(
        "Risk (% of years with SSB below a fifth of unfished), with 95% intervals", fontsize=9
    )
    figure.supylabel("Yield (tonnes a year)", fontsize=9)
    key = panels[0].get_legend_handles_labels()
    figure.legend(*key, title="Assessment", loc="outside right center", frameon=False)
    return figure
