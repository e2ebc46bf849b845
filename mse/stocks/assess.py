"""`mse assess`: fit a real stock."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from mse.conditioning.assessed_stock import TABLES, AssessedStock
from mse.conditioning.attempts import ModelSource
from mse.conditioning.fitting import DataSource, data_for, fit
from mse.core.errors import InputError
from mse.core.files import prepare_folder, write_table, write_text
from mse.core.plugins.slots import describe_plugin
from mse.core.toml_text import sections_of, toml_text
from mse.readers.sam_model import sam_model


def assess(
    data: DataSource,
    out: str | PathLike[str] | None = None,
    *,
    model: ModelSource = None,
    fbar_ages: tuple[int, int] | None = None,
    peels: int | None = None,
    posterior: bool = False,
    overwrite: bool = False,
) -> AssessedStock:
    """Fit observations, or the files at a path, and write the tables to `out` if it is given.

    `model` is an assessment, a TOML file of options to lay over the defaults, or SAM's model.cfg.
    Raises FitError unless the fit converges. By default there are five retrospective peels, if ten
    years remain.
    """
    observations = data_for(data, model)
    if peels is None:
        peels = int(np.clip(len(observations.years) - 10, 0, 5))
    elif not 0 <= peels <= len(observations.years) - 3:
        raise InputError(
            f"--peels: should lie from 0 to {max(len(observations.years) - 3, 0)} for these data"
        )
    if out is not None:
        prepare_folder(Path(out), [*TABLES, "model.toml", "notes.txt", "report.html"], overwrite)
    stock = fit(observations, model, fbar_ages, peels, posterior)
    notes = (*stock.data.notes, *stock.reference_point_notes())
    if out is not None and (config := sam_model(model)):
        notes += (
            f"model.toml does not hold the ages and kinds of index that {config.name} sets. To fit "
            f"Lowestoft files again from it, add --file cfg={config}.",
        )
    stock = replace(stock, data=replace(stock.data, notes=notes))
    if out is not None:
        from mse.report.fit_page import render_fit

        tables = {name: build(stock) for name, build in TABLES.items()}
        further = {
            f"{name}.csv": pd.DataFrame(columns) for name, columns in stock.estimate.tables.items()
        }
        prepare_folder(Path(out), further, overwrite)
        for name, table in (tables | further).items():
            write_table(Path(out, name), table)
        lines = [*(f"Warning: {warning}." for warning in stock.warnings), *stock.notes]
        write_text(Path(out, "notes.txt"), "".join(f"{line}\n" for line in lines))
        write_text(Path(out, "report.html"), render_fit(stock, observations.name))
        # A model file that the user edited in place keeps its comments.
        used = Path(out, "model.toml")
        if not (isinstance(model, str | PathLike) and used.exists() and used.samefile(model)):
            write_text(used, toml_text(sections_of(describe_plugin(stock.assessment))))
    return stock
