"""The demo's procedures, each tuned to the same risk."""

import mse
from tests.reproduce.bench import Measured, shipped
from tests.reproduce.closed_loop import difference, mean, shown
from tests.reproduce.markdown import paragraph, stacked, table
from tests.reproduce.parts.demo import LABELS

BLOCKS = ("yields",)
# A search runs each procedure about eight times, so this takes one of each kind.
PROCEDURES = ("constant", "random_walk", "imputed_prior")
REPLICATES = 200


def measure(bench):
    study = shipped("catchability", replicates=bench.size(REPLICATES))
    study = study.updated(procedures={name: study.procedures[name] for name in PROCEDURES})
    tuned = mse.tune(study, bench.folder("tuning"), workers=bench.workers, overwrite=True)
    fresh, multipliers = tuned.fresh, tuned.table.set_index("procedure")["multiplier"]
    to_percent = 100 / mean(fresh, "yield", "constant").value
    rows = []
    for name in PROCEDURES:
        risk, catch = mean(fresh, "risk", name), mean(fresh, "yield", name)
        gain = shown(difference(fresh, "yield", name, "constant"), to_percent, sign="+")
        cells = [f"{multipliers[name]:.2f}", shown(risk, 100), shown(catch, 1e-3, digits=0)]
        rows.append([LABELS[name], *cells, "" if name == "constant" else gain])
    caption = (
        f"These three were tuned with `--replicates {study.replicates}`. Risk and yield are means "
        f"over the reference scenarios on fresh replicates, with their standard errors."
    )
    headings = ["Assessment", "Multiplier on F40%", "Risk, %", "Yield, tonnes a year"]
    yields = table([*headings, "Yield against constant, %"], rows)
    return Measured(
        blocks={"yields": stacked(paragraph(caption), yields, *map(paragraph, tuned.remarks))},
        claims={
            "at equal risk the constant assessment yields least": all(
                difference(fresh, "yield", name, "constant").low > 0 for name in PROCEDURES[1:]
            ),
            "the constant assessment's rule must hold back most": (
                multipliers.idxmin() == "constant"
            ),
        },
    )
