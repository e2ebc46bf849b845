"""Plain tables of a simulated stock, for users to fill with their own numbers."""

from pathlib import Path

import numpy as np
import pandas as pd

from mse.core.arrays import Floats
from mse.core.draws import Draws
from mse.core.files import prepare_folder, write_table
from mse.study.loading import load_study

_FIRST_YEAR = 2001


def write_template(study_file: Path, folder: Path, overwrite: bool) -> None:
    """From the first replicate of a study with one fleet and one index in numbers."""
    study = load_study(study_file)
    draws = Draws(study.seed, np.arange(1), study.years.all)
    simulation = study.crossed_scenarios[0].model.simulate_history(study.years, draws)
    data = simulation.observe(0, study.years.first_projected - 1)
    (fleet,), ((name, index),) = data.fleets.values(), data.indices.items()
    years = {"year": _FIRST_YEAR + np.arange(len(data.years))}
    headings = [*map(str, data.ages[:-1]), f"{data.ages[-1]}+"]

    def wide(values: Floats, **leading: object) -> pd.DataFrame:
        return pd.DataFrame({**leading, **dict(zip(headings, values.T, strict=True))})

    timing = dict(zip(("start", "end"), index.timing, strict=True))
    tables = {
        "catch_at_age": wide(fleet.catch_at_age(), **years),
        "catch_weight": wide(fleet.weight, **years),
        "stock_weight": wide(data.biology.weight, **years),
        "maturity": wide(data.biology.maturity[:1]),
        "natural_mortality": wide(data.biology.natural_mortality[:1]),
        "effort": pd.DataFrame(years | {"effort": fleet.effort}),
        "index_at_age": wide(index.values[:, None] * index.composition, series=name, **years),
        "index_effort": pd.DataFrame({"series": name, **years, "effort": 1, **timing}),
    }
    prepare_folder(folder, [f"{stem}.csv" for stem in tables], overwrite)
    for stem, table in tables.items():
        write_table(folder / f"{stem}.csv", table, digits=6)
