"""The assessments to try on a real stock, and what to say when they fail."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.conditioning.setups import (
    Proposal,
    Table,
    default_assessment_setup,
    penalised_assessment_setup,
    sam_proposal,
    setup_of,
)
from mse.contracts.estimate import Estimate, FitStatus
from mse.contracts.procedure import Assessment
from mse.core.plugins.slots import build_plugin, find_model
from mse.data.observations import Observations
from mse.readers.sam_model import sam_model
from mse.study.file_values import check_file_values
from mse.study.loading import problems_in, read_options

ModelSource = Assessment | str | PathLike[str] | None

_FAILURES = {
    FitStatus.NOT_CONVERGED: "the fit did not converge",
    FitStatus.UNDETERMINED: "the data do not bound the size of the stock",
    FitStatus.UNIDENTIFIED: "the data cannot identify a parameter of the model",
    FitStatus.ERROR: "the assessment failed",
}
# An age with less of the catch than this, with all older ones, says little.
_SPARSE_SHARE = 0.01


class Attempt(NamedTuple):
    assessment: Assessment
    words: str
    """To follow "with"."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()


class Failure(NamedTuple):
    attempt: Attempt
    estimate: Estimate

    def __str__(self) -> str:
        return f"with {self.attempt.words}, {_FAILURES[self.estimate.status]}"


def attempts(data: Observations, model: ModelSource) -> Iterator[Attempt]:
    """Only the defaults have others to fall back on."""
    if isinstance(model, Assessment):
        yield Attempt(model, "the given model", ())
        return
    if model is None or sam_model(model):
        for proposal in (
            [sam_proposal(data)] if model else default_assessment_setup(data).defaults(data)
        ):
            with problems_in(place_of(model)):
                assessment = _built(proposal)
            yield Attempt(assessment, proposal.words, proposal.notes, proposal.warnings)
        return
    options = read_options(Path(model))
    with problems_in(model):
        proposal = _completed(options, data)
        assessment = _built(proposal)
        check_file_values(options, assessment, data.layout)
    yield Attempt(
        assessment, f"the options in {Path(model).name}", proposal.notes, proposal.warnings
    )


def _completed(options: Table, data: Observations) -> Proposal:
    """An assessment that no setup covers takes the user's options as they are."""
    if "model" not in options:
        return _of_unnamed_model(options, data)
    named = find_model(Assessment.kind, options["model"])
    assert issubclass(named, Assessment)
    setup = setup_of(named)
    return setup.completed(options, data) if setup else Proposal(options)


def _of_unnamed_model(options: Table, data: Observations) -> Proposal:
    """Such a file keeps its meaning, whatever the default for these data has become. It goes to
    that default only if it has keys that are its alone."""
    usual, default = penalised_assessment_setup(data), default_assessment_setup(data)
    of_usual, of_default = (
        find_model(Assessment.kind, s.model).model_fields for s in (usual, default)
    )
    if options.keys() & (of_default.keys() - of_usual.keys()):
        return default.completed(options, data)
    proposal = usual.completed(options, data)
    if default.model == usual.model:
        return proposal
    warning = (
        f"the model file names no model, so the assessment is {usual.model}, and not the default "
        f'for these data. Add model = "{default.model}" or model = "{usual.model}" to it'
    )
    return proposal._replace(warnings=(*proposal.warnings, warning))


def _built(proposal: Proposal) -> Assessment:
    assessment = build_plugin(Assessment.kind, proposal.options)
    assert isinstance(assessment, Assessment)
    return assessment


def place_of(model: ModelSource) -> object:
    return model if isinstance(model, str | PathLike) else "the assessment"


def fallback_warning(failures: list[Failure], used: Attempt) -> str:
    return f"this fit is with {used.words}, because {'; and '.join(map(str, failures))}"


def failure_message(data: Observations, failures: list[Failure]) -> str:
    """What was tried, and what to try next."""
    attempt, last = failures[-1]
    setup = setup_of(type(attempt.assessment))
    mends = last.notes or [*_mends_of_data(data), *(setup.mends(data) if setup else ())]
    lines = [f"{_FAILURES[last.status]}, so nothing was written.", "What was tried:"]
    lines += [f"  - {failure}" for failure in failures]
    lines += ["What to try next:", *(f"  - {mend}" for mend in mends)]
    return "\n".join(lines)


def _mends_of_data(data: Observations) -> Iterator[str]:
    yield "`mse check` on the same data, to see that units, kinds and timings were understood"
    caught = sum(np.nansum(fleet.composition, axis=0) for fleet in data.fleets.values())
    older = np.cumsum(np.asarray(caught)[::-1])[::-1]
    well_seen = data.ages[older > _SPARSE_SHARE * older[0]]
    if len(well_seen) > 2 and well_seen[-1] < data.ages[-1]:
        yield f"--plus-group {well_seen[-1]}, since older fish are under 1% of the catch"
    aged = np.any([np.isfinite(f.composition).any(axis=1) for f in data.fleets.values()], axis=0)
    if aged.any() and 5 <= aged.argmax() <= len(aged) - 5:
        yield f"--years {data.years[aged.argmax()]} {data.years[-1]}, the years with catch at age"
    counts = {name: int((index.values > 0).sum()) for name, index in data.indices.items()}
    if len(counts) > 1:
        longest = max(counts, key=lambda name: counts[name])
        yield f"--index with fewer indices, such as the longest, '{longest}', in case they conflict"
