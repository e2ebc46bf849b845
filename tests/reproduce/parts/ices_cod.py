"""ICES's (2019) evaluation for North Sea cod, beside its published results."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tests.benchmarks import ices_cod as benchmark
from tests.reproduce.bench import Measured
from tests.reproduce.closed_loop import convergence
from tests.reproduce.ices_order import fishing_before_process_error, with_a_recomputed_start
from tests.reproduce.markdown import paragraph, stacked, table

BLOCKS = ("side_by_side", "causes")
STOCK = "ices_mse/cod_2018"
REPLICATES = 1000
BEST, HARDEST = benchmark.PUBLISHED_CELLS[2:4]
SEEDS = range(1, 5)
SHOWN = {
    "catch_median": ("Catch, kt", lambda value: f"{value / 1000:.1f}"),
    "ssb_median": ("SSB, kt", lambda value: f"{value / 1000:.0f}"),
    "fbar_median": ("Mean F", "{:.3f}".format),
    "risk3": ("Prob3, %", lambda value: f"{100 * value:.1f}"),
    "iav": ("Variability, %", lambda value: f"{100 * value:.1f}"),
}


def measure(bench):
    data, cells = bench.data(STOCK), benchmark.PUBLISHED_CELLS
    design = benchmark.condition(data, bench.folder("cod"), bench.size(REPLICATES))
    results = bench.run("ices_cod", benchmark.study_of(design, cells))
    ours, theirs = benchmark.as_published(results, cells), published(data, cells)
    plain = {cell: over_seeds(bench, design, cell, "plain") for cell in (BEST, HARDEST)}
    with fishing_before_process_error():
        bent = over_seeds(replace(bench, workers=1), design, BEST, "bent", with_a_recomputed_start)
    caption = f"Each pair is ours / ICES's. {convergence(results)} {summary(ours, theirs, cells)}"
    of_best = published(data, [BEST])
    causes = {
        (BEST, "ICES"): of_best,
        (BEST, "Ours"): plain[BEST],
        (BEST, "Ours, with ICES's start and order"): bent,
        (HARDEST, "ICES"): published(data, [HARDEST]),
        (HARDEST, "Ours"): plain[HARDEST],
    }
    return Measured(
        blocks={
            "side_by_side": stacked(side_by_side(ours, theirs, cells), paragraph(caption)),
            "causes": spread_over_seeds(causes),
        },
        claims={
            "every cell meets the targets for the long term": agrees(ours, theirs),
            **claims_of_causes(plain[BEST], bent, of_best),
        },
    )


def claims_of_causes(plain, bent, theirs):
    def explained(column):
        gap = plain[column].mean() - theirs[column].item()
        return (plain[column].mean() - bent[column].mean()) / gap

    return {
        "under every seed the best rule is beyond 5% here, and it is within it there": (
            plain["risk3_long"].min() > 0.05 > theirs["risk3_long"].item()
        ),
        "our SSB is lower": plain["ssb_median_long"].max() < theirs["ssb_median_long"].item(),
        "the conventions explain most of the short-term gap": explained("risk3_short") > 0.5,
        "and part of the long-term one": 0.1 < explained("risk3_long") < 1,
    }


def over_seeds(bench, design, cell, name, edit=lambda study: study):
    """A row for each seed."""
    rows = []
    for seed in SEEDS:
        study = edit(benchmark.study_of(design, [cell], seed=seed))
        results = bench.run(f"ices_cod_{name}_{cell.target}_{seed}", study)
        rows.append(benchmark.as_published(results, [cell]))
    return pd.concat(rows)


def published(data, cells):
    """ICES's baseline rows, in the order of `cells`."""
    rows = pd.read_csv(data / "results" / "published_mse.csv").query("OM == 'cod4' and HCR == 'A'")
    rows = rows.set_index(["Ftrgt", "Btrigger", "TACconstr", "BB"])
    return rows.loc[[(*cell, cell.is_limited) for cell in cells]].reset_index()


def relative_gaps(ours, theirs, period):
    columns = [f"catch_median_{period}", f"ssb_median_{period}"]
    return (ours[columns] / theirs[columns] - 1).to_numpy(float)


def risk_gaps(ours, theirs):
    """Long-term Prob3 less ICES's, and the standard error of that difference of two shares."""
    own, other = ours["risk3_long"].to_numpy(), theirs["risk3_long"].to_numpy()
    return own - other, np.sqrt((own * (1 - own) + other * (1 - other)) / REPLICATES)


def agrees(ours, theirs):
    gap, error = risk_gaps(ours, theirs)
    is_near = abs(relative_gaps(ours, theirs, "long")) <= 0.05
    return bool(is_near.all() and (abs(gap) <= np.maximum(0.03, 3 * error)).all())


def side_by_side(ours, theirs, cells):
    rows = []
    for period in benchmark.PERIODS[::-1]:
        for position, cell in enumerate(cells):
            pairs = [
                " / ".join(shown(each.at[position, f"{name}_{period}"]) for each in (ours, theirs))
                for name, (_, shown) in SHOWN.items()
            ]
            rows.append([period.capitalize() * (position == 0), cell.name, *pairs])
    return table(["Term", "Rule", *(heading for heading, _ in SHOWN.values())], rows)


def summary(ours, theirs, cells):
    widest = {p: abs(relative_gaps(ours, theirs, p)).max() for p in benchmark.PERIODS}
    gaps, errors = risk_gaps(ours, theirs)
    worst = int(np.argmax(abs(gaps)))
    return (
        f"Catch and SSB differ by at most {widest['long']:.1%} in the long term, "
        f"{widest['medium']:.1%} in the medium term and {widest['short']:.1%} in the short term. "
        f"Long-term Prob3 differs most for the rule {cells[worst].name}, by "
        f"{100 * gaps[worst]:.1f} points, which is {abs(gaps[worst]) / errors[worst]:.1f} "
        f"standard errors of a difference between two such runs."
    )


def spread_over_seeds(runs):
    columns = [("risk3", "short")]
    columns += [(name, "long") for name in ("risk3", "catch_median", "ssb_median")]
    rows = [[cell.name, label] for cell, label in runs]
    for name, period in columns:
        shown = SHOWN[name][1]
        for row, run in zip(rows, runs.values(), strict=True):
            values = run[f"{name}_{period}"]
            spread = f" ({shown(values.min())} to {shown(values.max())})" * (len(values) > 1)
            row.append(shown(values.mean()) + spread)
    headings = [f"{SHOWN[name][0]}, {period} term" for name, period in columns]
    caption = (
        f"Ours are means over seeds {SEEDS[0]} to {SEEDS[-1]}, with their range. The seeds share "
        f"one set of draws from the fit."
    )
    return stacked(table(["Rule", "Run", *headings], rows), paragraph(caption))
