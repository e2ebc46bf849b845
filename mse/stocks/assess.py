"""`mse assess`: fit a real stock."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from threadpoolctl import threadpool_limits

from mse.contracts.estimate import FitStatus
from mse.contracts.observations import Observations
from mse.contracts.procedure import Assessment, Context
from mse.diagnostics.model_checks import check_model
from mse.errors import FitError, InputError
from mse.readers.detect import read_data
from mse.results.files import prepare_folder, write_table, write_text
from mse.stocks.assessed_stock import TABLES, AssessedStock
from mse.study.loading import problems_in, read_options
from mse.study.plugins import build_plugin, describe_plugin, find_model
from mse.study.scenarios import merge

DataSource = Observations | str | PathLike[str]
ModelSource = Assessment | str | PathLike[str] | None

_FAILURES = {
    FitStatus.NOT_CONVERGED: "the fit did not converge",
    FitStatus.UNDETERMINED: "the data do not bound the size of the stock",
    FitStatus.UNIDENTIFIED: "the data cannot identify a parameter of the model",
    FitStatus.ERROR: "the assessment failed",
}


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

    `model` is an assessment, or a TOML file of options to lay over the defaults. Raises FitError
    unless the fit converges. By default there are five retrospective peels, if ten years remain.
    """
    observations, assessment = prepare(data, model, fbar_ages)
    if peels is None:
        peels = int(np.clip(len(observations.years) - 10, 0, 5))
    elif not 0 <= peels <= len(observations.years) - 3:
        raise InputError(
            f"--peels: should lie from 0 to {max(len(observations.years) - 3, 0)} for these data"
        )
    if out is not None:
        prepare_folder(Path(out), [*TABLES, "model.toml", "notes.txt", "report.html"], overwrite)
    stock = fit(observations, assessment, peels, posterior)
    if out is not None:
        from mse.report.fit_page import render_fit

        tables = {name: build(stock) for name, build in TABLES.items()}
        further = {f"{name}.csv": pd.DataFrame(own) for name, own in stock.estimate.tables.items()}
        prepare_folder(Path(out), further, overwrite)
        for name, table in (tables | further).items():
            write_table(Path(out, name), table)
        write_text(Path(out, "notes.txt"), "".join(f"{note}\n" for note in stock.notes))
        write_text(Path(out, "report.html"), render_fit(stock, stock_name(data)))
        # A model file that the user edited in place keeps its comments.
        used = Path(out, "model.toml")
        if not (isinstance(model, str | PathLike) and used.exists() and used.samefile(model)):
            write_text(used, tomli_w.dumps(describe_plugin(assessment)))
    return stock


def prepare(
    data: DataSource, model: ModelSource, fbar_ages: tuple[int, int] | None
) -> tuple[Observations, Assessment]:
    observations = data if isinstance(data, Observations) else read_data(data)
    observations = _with_fbar_ages(observations, fbar_ages)
    with problems_in(model if isinstance(model, str | PathLike) else "the assessment"):
        if isinstance(model, Assessment):
            assessment = model
        else:
            options = read_options(Path(model)) if model is not None else {}
            built = build_plugin(Assessment.kind, _over_defaults(options, observations))
            assert isinstance(built, Assessment)
            assessment = built
        assessment.check(observations.layout())
    return observations, assessment


def stock_name(data: DataSource) -> str:
    return "A fitted stock" if isinstance(data, Observations) else Path(data).resolve().name


def fit(
    data: Observations, assessment: Assessment, peels: int = 0, posterior: bool = False
) -> AssessedStock:
    context = Context(year=int(data.years[-1]) + 1)
    with threadpool_limits(1):
        estimate = assessment.assess(data, context)
    if not estimate.converged:
        mend = " ".join(estimate.notes) or (
            "Give a --model file that constrains selectivity (flat_from) or catchability further."
        )
        raise FitError(f"{_FAILURES[estimate.status]}, so nothing was written. {mend}")
    with threadpool_limits(1):
        checks = check_model(assessment, data, estimate, context, peels=peels, posterior=posterior)
    return AssessedStock(data, assessment, estimate, checks)


def _over_defaults(options: dict[str, object], data: Observations) -> object:
    model = options.get("model", "catch_at_age")
    if "selectivity" not in find_model(Assessment.kind, model).model_fields:
        return options
    # Real fleets change what they select (Martell & Stewart). Without the usual tie between
    # the two oldest ages, a large and unseen plus group can explain the catch as well.
    selectivity = {"model": "at_age", "flat_from": int(data.ages[-2]), "walk_sd": 0.1}
    return merge({"model": model, "selectivity": dict.fromkeys(data.fleets, selectivity)}, options)


def _with_fbar_ages(data: Observations, given: tuple[int, int] | None) -> Observations:
    ages = data.ages
    if given is not None:
        if not ages[0] <= given[0] <= given[1] <= ages[-1]:
            raise InputError(f"--fbar-ages: give two ages in order, from {ages[0]} to {ages[-1]}")
        return replace(data, fbar_ages=given)
    by_weight = sum(np.nansum(f.composition * f.weight, axis=0) for f in data.fleets.values())
    if data.fbar_ages is not None or not np.any(by_weight):
        return data
    cumulative = np.cumsum(by_weight) / np.sum(by_weight)
    first, last = ages[np.searchsorted(cumulative, [0.2, 0.8])].tolist()
    note = f"fbar is over ages {first} to {last}, the bulk of the catch; --fbar-ages changes that."
    return replace(data, fbar_ages=(first, last), notes=(*data.notes, note))
