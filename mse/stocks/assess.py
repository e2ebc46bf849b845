"""`mse assess`: fit a real stock."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from threadpoolctl import threadpool_limits

from mse.contracts.estimate import Estimate, FitStatus
from mse.contracts.observations import Observations
from mse.contracts.procedure import Assessment, Context
from mse.diagnostics.model_checks import ModelChecks, check_model
from mse.errors import FitError, InputError
from mse.machine.memory import refuse_too_large_a_fit
from mse.readers.assembly import shares
from mse.readers.detect import read_data
from mse.readers.fits.other_fit import OtherFit
from mse.results.files import prepare_folder, write_table, write_text
from mse.stocks.assessed_stock import TABLES, AssessedStock
from mse.stocks.defaults import default_models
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
    observations = data if isinstance(data, Observations) else read_data(data)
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
    stock = replace(stock, data=replace(stock.data, notes=notes))
    if out is not None:
        from mse.report.fit_page import render_fit

        tables = {name: build(stock) for name, build in TABLES.items()}
        further = {f"{name}.csv": pd.DataFrame(own) for name, own in stock.estimate.tables.items()}
        prepare_folder(Path(out), further, overwrite)
        for name, table in (tables | further).items():
            write_table(Path(out, name), table)
        write_text(Path(out, "notes.txt"), "".join(f"{note}\n" for note in stock.notes))
        write_text(Path(out, "report.html"), render_fit(stock, observations.name))
        # A model file that the user edited in place keeps its comments.
        used = Path(out, "model.toml")
        if not (isinstance(model, str | PathLike) and used.exists() and used.samefile(model)):
            write_text(used, tomli_w.dumps(describe_plugin(stock.assessment)))
    return stock


def fit(
    source: DataSource,
    model: ModelSource,
    fbar_ages: tuple[int, int] | None,
    peels: int = 0,
    posterior: bool = False,
) -> AssessedStock:
    data = source if isinstance(source, Observations) else read_data(source)
    data = _with_fbar_ages(data, fbar_ages)
    context = Context(year=int(data.years[-1]) + 1)
    with threadpool_limits(1):
        for assessment, notes in _candidates(data, model):
            with problems_in(_place_of(model)):
                assessment.check_with_assumptions(data.layout())
                refuse_too_large_a_fit(assessment.memory_needed(data.layout()))
            assumed = assessment.as_assumed(data)
            if (estimate := assessment.assess(assumed, context)).converged:
                checks = check_model(
                    assessment, assumed, estimate, context, peels=peels, posterior=posterior
                )
                return AssessedStock(
                    replace(data, notes=(*data.notes, *notes)), assessment, estimate, checks
                )
    mend = " ".join(estimate.notes) or (
        "Try --plus-group, --years or --index, or a --model file that constrains selectivity."
    )
    raise FitError(f"{_FAILURES[estimate.status]}, so nothing was written. {mend}")


def adopt(other: OtherFit, model: ModelSource, fbar_ages: tuple[int, int] | None) -> AssessedStock:
    """Another program's fit, with the assessment that procedures should start from."""
    data = _with_fbar_ages(other.data, fbar_ages)
    estimate = replace(other, data=data).estimate()
    expected = data
    if all(np.isnan(fleet.composition).all() for fleet in data.fleets.values()):
        expected = _with_expected_ages(data, estimate)
    assessment, _ = next(_candidates(expected, model))
    return AssessedStock(data, assessment, estimate, ModelChecks(data, estimate, None, None))


def _with_expected_ages(data: Observations, estimate: Estimate) -> Observations:
    """Stand-ins for the age samples that will be simulated."""

    def sampled(gears: Mapping[str, Any]) -> dict[str, Any]:
        fish = {name: estimate.selectivity[name] * np.asarray(estimate.numbers) for name in gears}
        return {name: replace(own, composition=shares(fish[name])) for name, own in gears.items()}

    return replace(data, fleets=sampled(data.fleets), indices=sampled(data.indices))


def _candidates(data: Observations, model: ModelSource) -> Iterator[tuple[Assessment, list[str]]]:
    """With their notes. Only the defaults have others to fall back on."""
    if isinstance(model, Assessment):
        yield model, []
        return
    options = {} if model is None else read_options(Path(model))
    for defaults, notes in islice(default_models(data), None if model is None else 1):
        with problems_in(_place_of(model)):
            name = options.get("model", "catch_at_age")
            takes_defaults = "selectivity" in find_model(Assessment.kind, name).model_fields
            if name != "catch_at_age":
                defaults = {"model": name, "selectivity": defaults["selectivity"]}
            built = build_plugin(
                Assessment.kind, _over(defaults, options) if takes_defaults else options
            )
        assert isinstance(built, Assessment)
        yield built, notes if takes_defaults and "selectivity" not in options else []


def _over(defaults: dict[str, Any], options: dict[str, Any]) -> Any:
    """A selectivity that names its model is taken whole, so a written model repeats its fit."""
    given = options.get("selectivity")
    whole = (
        [
            n
            for n, own in given.items()
            if isinstance(own, str) or (isinstance(own, dict) and "model" in own)
        ]
        if isinstance(given, dict)
        else []
    )
    kept = {name: own for name, own in defaults["selectivity"].items() if name not in whole}
    return merge(defaults | {"selectivity": kept}, options)


def _place_of(model: ModelSource) -> object:
    return model if isinstance(model, str | PathLike) else "the assessment"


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
