"""Redo cells of ICES's (2019) evaluation for North Sea cod, with the public API alone.

Usage: python tests/benchmarks/ices_cod.py DATA --out FILE [--replicates N] [--seed N]
           [--cell F BTRIGGER]... [--limited-cell F BTRIGGER]... [--workers N]

DATA holds the Lowestoft files of the 2018 assessment, and its model.cfg. A cell is rule A, and a
limited cell adds the limit on TAC changes with banking and borrowing. With neither flag, five
published cells are run. FILE has the columns of ICES's table. The design is in ices_cod.toml.
"""

import argparse
import shutil
import tempfile
import time
import tomllib
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import mse

DESIGN = Path(__file__).with_suffix(".toml")
CONDITIONING = {
    "recruitment_years": (1998, 2018),
    "residuals": "kernel",
    "resample_years": (2013, 2017),
    "correct_catches": True,
    "limit": 107_000,
}
STABILITY = {
    "tac_change_limit": {"down": 0.2, "up": 0.25, "above": "trigger"},
    "banking": {"bank": 0.1, "borrow": 0.1, "above": "trigger"},
}
PERIODS = ("short", "medium", "long")
# Our name for each of ICES's statistics.
METRICS = {
    "catch_median": "catch_median",
    "ssb_median": "ssb_median",
    "fbar_median": "fbar_median",
    "risk1": "prob1",
    "risk3": "prob3",
    "iav": "iav",
}


class Cell(NamedTuple):
    target: float
    trigger: float
    is_limited: bool = False

    @property
    def name(self):
        return f"{self.target:g}, {self.trigger / 1000:g} kt" + ", limited" * self.is_limited


PUBLISHED_CELLS = (
    Cell(0.2, 150_000),
    Cell(0.31, 150_000),
    Cell(0.38, 170_000),
    Cell(0.5, 150_000),
    Cell(0.38, 170_000, is_limited=True),
)


def condition(data, folder, replicates):
    mse.condition(data, folder, replicates=replicates, overwrite=True, **CONDITIONING)
    return Path(shutil.copy(DESIGN, folder))


def study_of(path, cells, **changes):
    usual = tomllib.loads(DESIGN.read_text(encoding="utf-8"))["procedures"]["constant"]
    procedures = {
        cell.name: usual
        | {"rule": usual["rule"] | {"target": cell.target, "trigger": cell.trigger}}
        | (STABILITY if cell.is_limited else {})
        for cell in cells
    }
    return mse.load_study(path, procedures=procedures, **changes)


def as_published(results, cells):
    values = results.metrics.set_index(["procedure", "metric", "period"])["value"]
    rows = []
    for cell in cells:
        flag = str(cell.is_limited).upper()
        row = {"OM": "cod4", "Ftrgt": cell.target, "Btrigger": cell.trigger, "HCR": "A"}
        row |= {"TACconstr": flag, "BB": flag}
        for statistic, metric in METRICS.items():
            row |= {
                f"{statistic}_{period}": values[cell.name, metric, period] for period in PERIODS
            }
        rows.append(row)
    return pd.DataFrame(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")
    parser.add_argument("--replicates", type=int, default=1000, metavar="N")
    parser.add_argument("--seed", type=int, default=1, metavar="N")
    parser.add_argument("--workers", type=int, metavar="N")
    for flag in ("--cell", "--limited-cell"):
        pair = {"nargs": 2, "type": float, "metavar": ("F", "BTRIGGER")}
        parser.add_argument(flag, action="append", default=[], **pair)
    given = parser.parse_args()
    cells = [Cell(*pair) for pair in given.cell] + [Cell(*p, True) for p in given.limited_cell]
    cells = cells or PUBLISHED_CELLS
    with tempfile.TemporaryDirectory() as folder:
        path = condition(given.data, folder, given.replicates)
        study = study_of(path, cells, replicates=given.replicates, seed=given.seed)
    started = time.perf_counter()
    results = mse.run(study, workers=given.workers)
    seconds = (time.perf_counter() - started) / len(cells)
    given.out.parent.mkdir(parents=True, exist_ok=True)
    as_published(results, cells).to_csv(given.out, index=False, float_format="%.7g")
    status = results.dataset["fit_status"]
    fits, failed = (int((status > each).sum()) for each in (-1, mse.FitStatus.CONVERGED))
    print(f"A cell took {seconds:.0f} s. Of {fits:,} fits, {failed:,} failed.")


if __name__ == "__main__":
    main()
