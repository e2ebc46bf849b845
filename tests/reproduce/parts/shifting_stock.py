"""The study of a stock that moves: its outcome, and its true and estimated catchability."""

from matplotlib.figure import Figure

from mse.analysis.choice import choose
from mse.report.images import COLOURS, DOTS_PER_INCH, styled
from tests.reproduce.bench import ROOT, Measured
from tests.reproduce.closed_loop import convergence, difference, mean, names, shown
from tests.reproduce.markdown import in_words, paragraph, stacked, table

BLOCKS = ("outcome",)
LABELS = {
    "constant": "Constant",
    "time_blocks": "Five-year blocks",
    "random_walk": "Random walk",
    "imputed_prior": "Imputed prior",
    "perfect": "Perfect information",
}
FLEXIBLE = ("time_blocks", "random_walk")


def measure(bench):
    results = bench.run("shifting_stock")
    dataset, scenarios = results.dataset, names(results, "scenario")
    folder = bench.folder("shifting_stock") if bench.is_trial else ROOT / "docs" / "images"
    with styled():
        catchabilities(dataset).savefig(folder / "shifting_stock.png", dpi=DOTS_PER_INCH)
    errors = results.estimation_error.query("quantity == 'ssb'")
    errors = errors.set_index(["scenario", "procedure"])
    rows = [
        [
            in_words(scenario) if name == "constant" else "",
            label,
            shown(mean(results, "risk", name, scenario), 100),
            shown(mean(results, "yield", name, scenario), 1e-3, digits=0),
            shown(mean(results, "catch_variability", name, scenario), 100),
            f"{errors.at[(scenario, name), 'mre']:z.0f}",
        ]
        for scenario in scenarios
        for name, label in LABELS.items()
    ]
    headings = ["Scenario", "Assessment", "Risk, %", "Yield, tonnes a year"]
    headings += ["Catch variability, %", "Bias in SSB, %"]
    caption = (
        f"Risk is the share of years with SSB below a fifth of unfished. Bias is the median error "
        f"in the last assessed year. Other values are means of {dataset.sizes['replicate']} "
        f"replicates, with their standard errors. {convergence(results)}"
    )

    def gap(metric, name, versus, scenario):
        return difference(results, metric, name, versus, scenario)

    local = dataset["local_catchability"]
    return Measured(
        blocks={"outcome": stacked(table(headings, rows), paragraph(caption))},
        claims={
            "no gear's own catchability changes": bool((local == local.isel(year=0)).all()),
            "under contraction the constant assessment overestimates, and is riskiest": (
                errors.at[("contraction", "constant"), "mre"] > 0
                and all(
                    gap("risk", "constant", name, "contraction").low > 0
                    for name in (*FLEXIBLE, "imputed_prior")
                )
            ),
            "blocks and the walk remove most of the added risk, but not all": all(
                0
                < gap("risk", name, "perfect", "contraction").low
                < gap("risk", "constant", "perfect", "contraction").value / 2
                for name in FLEXIBLE
            ),
            "only the walk keeps risk under 10%, by too little to call": (
                [names(results, "procedure")[each] for each in choose(results).meeting]
                == ["random_walk"]
                and mean(results, "risk", "random_walk", "contraction").high > 0.1
            ),
            "the prior helps less than the walk": (
                gap("risk", "imputed_prior", "random_walk", "contraction").low > 0
            ),
            "the shift adds little risk to any procedure": all(
                mean(results, "risk", name, "shift").high < 0.05 for name in LABELS
            ),
            "in the shift the constant assessment ends too high": (
                errors.at[("shift", "constant"), "mre"] > 0
            ),
            "flexibility costs yield and steadiness in a settled stock, blocks most": all(
                gap("yield", name, versus, "settled").high < 0
                and gap("catch_variability", name, versus, "settled").low > 0
                for name, versus in (("random_walk", "constant"), ("time_blocks", "random_walk"))
            ),
        },
    )


def catchabilities(dataset):
    """Under the constant assessment."""
    run = dataset.sel(procedure="constant")
    relative = run["catchability"] / run["local_catchability"]
    figure = Figure(figsize=(8, 3), layout="constrained")
    panels = figure.subplots(1, dataset.sizes["scenario"], sharey=True)
    for panel, scenario in zip(panels, dataset["scenario"].to_numpy(), strict=True):
        for gear, colour, style in zip(("trawl", "survey"), COLOURS, ("-", "--"), strict=False):
            series = relative.sel(scenario=scenario, gear=gear)
            low, median, high = series.quantile([0.1, 0.5, 0.9], "replicate")
            panel.fill_between(run["year"], low, high, color=colour, alpha=0.15, linewidth=0)
            panel.plot(run["year"], median, style, color=colour, label=in_words(gear))
        panel.set(title=in_words(scenario), xlabel="Year", ylim=(0, None))
    panels[0].set(ylabel="Pooled catchability, relative")
    panels[0].set_ylim(0, float(relative.quantile(0.9, "replicate").max()) * 1.05)
    panels[0].legend(frameon=False)
    return figure
