"""How near a conditioned operating model comes to Stock Synthesis, by sex, area and season."""

from unittest.mock import patch

import mse
from tests.reproduce.bench import Measured
from tests.reproduce.markdown import table
from tests.stock_synthesis_tables import largest_gaps

BLOCKS = ("gaps",)
STOCKS = {
    "io_swordfish": "Two sexes, and four areas with movement",
    "io_albacore": "Two sexes and four seasons",
    "northern_hake": "Four seasons, and settlements in three of them",
    "sablefish": "Two sexes, and Pope's approximation",
}
HEADINGS = ["Stock", "Model", "Numbers", "SSB", "Catch"]


def measure(bench):
    gaps = {stock: measured(bench, stock) for stock in STOCKS}
    rows = [
        [f"`{stock}`", STOCKS[stock], *(f"{gap:.3%}" for gap in own.values())]
        for stock, own in gaps.items()
    ]
    return Measured(blocks={"gaps": table(HEADINGS, rows)})


def measured(bench, stock):
    path, out = bench.data(f"corpus/{stock}"), bench.folder(f"stock_synthesis/{stock}")
    with patch("mse.conditioning.trial.REPLICATES", 2):
        mse.condition(path, out, overwrite=True)
    return largest_gaps(path, mse.load_study(out / "study.toml"))
