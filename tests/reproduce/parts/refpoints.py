"""Stochastic reference points of North Sea saithe, against those that EqSim's README gives."""

import time

import numpy as np

import mse
from tests.reproduce.bench import Measured
from tests.reproduce.markdown import paragraph, stacked, table

BLOCKS = ("saithe",)
STOCK = "ices_mse/saithe_2014"
SETTINGS = {
    "fbar_ages": (3, 6),
    "curves": ["ricker", "hockey_stick"],
    "biology_years": (2004, 2013),
    "selectivity_years": (2004, 2013),
    "fcv": 0.24,
    "fphi": 0.42,
    "blim": 106_000,
    "f_grid": (0, 1.2, 40),
}
GRID_STEP = 1.2 / 39
PUBLISHED = {
    "Fmsy": 0.308,
    "Median catch at Fmsy": 129_109,
    "Median SSB at Fmsy": 268_597,
    "Fp05": 0.375,
    "Fp10": 0.403,
    "Fp50": 0.504,
    "The hockey stick's breakpoint": 106_215,
    "Its share of replicates": 0.87,
}
SEEDS = range(1, 6)


def values_of(found):
    """Under the names of `PUBLISHED`."""
    at_msy = found.reference_points.set_index("reference_point").loc["f_msy"]
    hockey_stick = found.stock_recruit.set_index("curve").loc["hockey_stick"]
    values = [*at_msy[["f", "catch", "ssb"]], found["f_p05"], found["f_p10"], found["f_p50"]]
    return dict(zip(PUBLISHED, [*values, *hockey_stick[["scale", "share"]]], strict=True))


def agrees(ours):
    is_near_peak = abs(ours["Fmsy"] - PUBLISHED["Fmsy"]) <= GRID_STEP
    return is_near_peak and abs(ours["Fp05"] / PUBLISHED["Fp05"] - 1) <= 0.05


def measure(bench):
    data, start = bench.data(STOCK), time.perf_counter()
    runs = [mse.refpoints(data, seed=s, replicates=bench.size(1000), **SETTINGS) for s in SEEDS]
    seconds = (time.perf_counter() - start) / len(SEEDS)
    by_seed, rows = [values_of(found) for found in runs], []
    for name, published in PUBLISHED.items():
        ours = [values[name] for values in by_seed]
        shown = ("{:,.0f}" if published > 1 else "{:.3f}").format
        spread = f"{shown(min(ours))} to {shown(max(ours))}" if np.ptp(ours) else "The same"
        difference = f"{ours[0] / published - 1:+.1%}"
        rows.append([name, f"{published:,g}", shown(ours[0]), difference, spread])
    headings = ["", "EqSim", "`mse refpoints`", "Difference", f"Over seeds 1 to {SEEDS[-1]}"]
    lowest_ssb = runs[0].pairs["ssb"].min()
    caption = f"The lowest SSB that spawned any of these recruits is {lowest_ssb:,.0f}."
    return Measured(
        blocks={"saithe": stacked(table(headings, rows), paragraph(caption))},
        claims={
            "Fmsy is within one step of the grid, and Fp05 within 5%": all(map(agrees, by_seed)),
            "it takes under a minute": seconds < 60,
            "EqSim's breakpoint lies below every SSB": (
                PUBLISHED["The hockey stick's breakpoint"] < lowest_ssb
            ),
        },
    )
