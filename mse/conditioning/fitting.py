"""Fitting a real stock, or adopting another program's fit of it."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from mse.conditioning.assessed_stock import AssessedStock
from mse.conditioning.attempts import (
    Failure,
    ModelSource,
    attempts,
    failure_message,
    fallback_warning,
    place_of,
)
from mse.conditioning.setups import default_assessment_setup, setup_of
from mse.contracts.assumptions import BIOLOGY
from mse.contracts.estimate import Estimate
from mse.contracts.procedure import Context
from mse.core.errors import FitError, InputError
from mse.core.machine.memory import refuse_too_large_a_fit
from mse.core.plugins.slots import model_name
from mse.data.observations import Observations, pooled
from mse.diagnostics.data_doubts import data_doubts
from mse.diagnostics.doubts import doubts
from mse.diagnostics.model_checks import ModelChecks, check_model
from mse.readers.detect import read_data
from mse.readers.fits.other_fit import OtherFit
from mse.readers.sam_model import reading_for, under_sam_model
from mse.readers.shared.assembly import shares
from mse.study.loading import problems_in

DataSource = Observations | str | PathLike[str]


def data_for(source: DataSource, model: ModelSource) -> Observations:
    """If the model is a file of SAM's, it also sets their ages and the kinds of their indices."""
    if not isinstance(source, Observations):
        source = read_data(source, **reading_for(Path(source), model, {}))
    return under_sam_model(source, model)


def fit(
    source: DataSource,
    model: ModelSource,
    fbar_ages: tuple[int, int] | None,
    peels: int = 0,
    posterior: bool = False,
) -> AssessedStock:
    data = _with_fbar_ages(data_for(source, model), fbar_ages)
    context = Context(year=int(data.years[-1]) + 1)
    failures: list[Failure] = []
    with threadpool_limits(1):
        for attempt in attempts(data, model):
            assessment = attempt.assessment
            with problems_in(place_of(model)):
                assessment.check_with_assumptions(data.layout())
                refuse_too_large_a_fit(assessment.memory_needed(data.layout()))
            assumed = assessment.as_assumed(data)
            if not (estimate := assessment.assess(assumed, context)).converged:
                failures.append(Failure(attempt, estimate))
                continue
            checks = check_model(
                assessment, assumed, estimate, context, peels=peels, posterior=posterior
            )
            warnings = [fallback_warning(failures, attempt)] if failures else []
            warnings += attempt.warnings
            data = replace(data, notes=(*data.notes, *attempt.notes))
            return AssessedStock(data, assessment, estimate, checks, (*warnings, *doubts(checks)))
    raise FitError(failure_message(data, failures))


def adopt(other: OtherFit, model: ModelSource, fbar_ages: tuple[int, int] | None) -> AssessedStock:
    """Another program's fit, with the assessment that procedures should start from."""
    # Its operating model samples with the stated precision, so the procedures take that too.
    data = _with_fbar_ages(replace(other.data, has_assumed_precision=False), fbar_ages)
    estimate = replace(other, data=data).estimate()
    expected = data
    if all(np.isnan(fleet.composition).all() for fleet in data.fleets.values()):
        expected = _with_expected_ages(data, estimate)
        data = _with_typical_f(data, expected, estimate)
        estimate = replace(other, data=data).estimate()
    assessment = next(attempts(under_sam_model(expected, model), model)).assessment
    warnings = data_doubts(data) + [
        f"another program's fit is taken as it is, so assume.{key} leaves the operating model "
        "unchanged. Only the procedures' assessments take it, and so are wrong about it"
        for key in BIOLOGY
        if getattr(assessment.assume, key, None) is not None
    ]
    if setup_of(type(assessment)) is None:
        default = default_assessment_setup(expected).model
        warnings.append(
            f"the model file's {model_name(type(assessment))} is not used. Nothing is fitted here, "
            f"and the study compares catchability in {default}; add your own procedure to it"
        )
        assessment = next(attempts(expected, None)).assessment
    checks = ModelChecks(data, estimate, None, None)
    return AssessedStock(data, assessment, estimate, checks, tuple(warnings))


def _with_typical_f(data: Observations, expected: Observations, estimate: Estimate) -> Observations:
    """F is that of the most fished age, unless the fishery lives on much older fish."""
    if data.fbar_ages is not None:
        return data
    f_at_age = np.sum(list(estimate.f_at_age.values()), axis=0)
    most_fished = int(data.ages[f_at_age[-3:].sum(axis=0).argmax()])
    caught = sum(
        np.nansum(fleet.catch_at_age() * fleet.weight, axis=0) for fleet in expected.fleets.values()
    )
    first, last = _bulk_ages(data, caught)
    if most_fished >= first:
        note = (
            f"fbar is the F of the most fished age, lately {most_fished}; --fbar-ages changes that."
        )
        return replace(data, notes=(*data.notes, note))
    return _with_bulk_ages(data, first, last)


def _with_expected_ages(data: Observations, estimate: Estimate) -> Observations:
    """Stand-ins for the age samples that will be simulated."""
    numbers = np.asarray(estimate.numbers)

    def sampled(gears: Mapping[str, Any]) -> dict[str, Any]:
        fish = {
            name: pooled(estimate.selectivity[name] * numbers, data.ages, gear.plus_group)
            for name, gear in gears.items()
        }
        return {name: replace(gear, composition=shares(fish[name])) for name, gear in gears.items()}

    return replace(data, fleets=sampled(data.fleets), indices=sampled(data.indices))


def _with_fbar_ages(data: Observations, given: tuple[int, int] | None) -> Observations:
    ages = data.ages
    if given is not None:
        if not ages[0] <= given[0] <= given[1] <= ages[-1]:
            raise InputError(f"--fbar-ages: give two ages in order, from {ages[0]} to {ages[-1]}")
        return replace(data, fbar_ages=given)
    by_weight = sum(np.nansum(f.composition * f.weight, axis=0) for f in data.fleets.values())
    if data.fbar_ages is not None or not np.any(by_weight):
        return data
    return _with_bulk_ages(data, *_bulk_ages(data, by_weight))


def _bulk_ages(data: Observations, by_weight: Any) -> tuple[int, int]:
    """Those with the middle 60% of the catch."""
    cumulative = np.cumsum(by_weight) / np.sum(by_weight)
    first, last = data.ages[np.searchsorted(cumulative, [0.2, 0.8])].tolist()
    return first, last


def _with_bulk_ages(data: Observations, first: int, last: int) -> Observations:
    note = f"fbar is over ages {first} to {last}, the bulk of the catch; --fbar-ages changes that."
    return replace(data, fbar_ages=(first, last), notes=(*data.notes, note))
