"""The assessments to try on a real stock, and what to say when they fail."""

from collections.abc import Iterator
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse.conditioning.defaults import DefaultModel, Table, default_models
from mse.contracts.estimate import Estimate, FitStatus
from mse.contracts.procedure import Assessment
from mse.core.errors import joined
from mse.core.plugins.slots import build_plugin, find_model
from mse.data.observations import Observations
from mse.study.file_values import check_file_values
from mse.study.loading import problems_in, read_options
from mse.study.scenarios import merge

ModelSource = Assessment | str | PathLike[str] | None

_FAILURES = {
    FitStatus.NOT_CONVERGED: "the fit did not converge",
    FitStatus.UNDETERMINED: "the data do not bound the size of the stock",
    FitStatus.UNIDENTIFIED: "the data cannot identify a parameter of the model",
    FitStatus.ERROR: "the assessment failed",
}
# An age with less of the catch than this, with all older ones, says little.
_SPARSE_SHARE = 0.01
_FORM_KEYS = {"model", "partition", "around"}


class Attempt(NamedTuple):
    assessment: Assessment
    words: str
    """To follow "with"."""
    notes: list[str]


class Failure(NamedTuple):
    attempt: Attempt
    estimate: Estimate

    def __str__(self) -> str:
        return f"with {self.attempt.words}, {_FAILURES[self.estimate.status]}"


def attempts(data: Observations, model: ModelSource) -> Iterator[Attempt]:
    """Only the defaults have others to fall back on."""
    if isinstance(model, Assessment):
        yield Attempt(model, "the given model", [])
        return
    options = {} if model is None else read_options(Path(model))
    for default in islice(default_models(data), None if model is None else 1):
        with problems_in(place_of(model)):
            table, notes = _laid_over(default, options)
            built = build_plugin(Assessment.kind, table)
            check_file_values(options, built, data.layout)
        assert isinstance(built, Assessment)
        words = default.words if model is None else f"the options in {Path(model).name}"
        yield Attempt(built, words, notes)


def place_of(model: ModelSource) -> object:
    return model if isinstance(model, str | PathLike) else "the assessment"


def _laid_over(default: DefaultModel, options: dict[str, Any]) -> tuple[Any, list[str]]:
    """The user's options over the files' settings, and those over the defaults. Also the notes."""
    name = options.get("model", "catch_at_age")
    fields = find_model(Assessment.kind, name).model_fields
    if "selectivity" not in fields:
        return options, []
    defaults = dict(default.options)
    if name != "catch_at_age":
        kept = ("selectivity", "recruitment", "initial_numbers")
        defaults = {key: own for key, own in defaults.items() if key in kept and key in fields}
        defaults["model"] = name
    stated = {key: own for key, own in default.stated.items() if key in fields}
    notes = [] if options.get("selectivity") else list(default.notes)
    # As `mse assess` writes one: it has every option, apart from those that are off.
    if all(key in options for key, field in fields.items() if field.default is not None):
        if stated:
            notes.append("The model file is complete, so the data file's settings are not used.")
        stated = {}
        defaults.pop("initial_numbers", None)
    base, replaced = _below(options, defaults, stated)
    if replaced:
        notes.append(f"The model file takes the place of all the data file's {joined(replaced)}.")
    return merge(base, options), notes


def _below(options: Table, defaults: Table, stated: Table) -> tuple[Table, list[str]]:
    """What the user's options are laid over, and the stated settings that they replace whole."""
    base = defaults | stated
    if "catchability" in stated:
        base["catchability"] = defaults.get("catchability", {}) | stated["catchability"]
    replaced = []
    for key in base.keys() & (options.keys() - {"model", "selectivity"}):
        if _stands_alone(options[key]) and (key != "catchability" or key in stated):
            del base[key]
            replaced += [key] * (key in stated)

    given = options.get("selectivity")
    given = given if isinstance(given, dict) else {}
    # A selectivity that names its model is taken whole.
    whole = [gear for gear, own in given.items() if not isinstance(own, dict) or "model" in own]
    base["selectivity"] = {g: own for g, own in defaults["selectivity"].items() if g not in whole}
    for gear, own in stated.get("selectivity", {}).items():
        if gear in given:
            replaced.append(f"selectivity.{gear}")
        else:
            base["selectivity"][gear] = own
    return base, sorted(replaced)


def _stands_alone(table: object) -> bool:
    """An empty table switches a setting off, and one that names its form starts afresh."""
    return isinstance(table, dict) and (not table or bool(table.keys() & _FORM_KEYS))


def fallback_warning(failures: list[Failure], used: Attempt) -> str:
    return f"this fit is with {used.words}, because {'; and '.join(map(str, failures))}"


def failure_message(data: Observations, failures: list[Failure]) -> str:
    """What was tried, and what to try next."""
    last = failures[-1].estimate
    lines = [f"{_FAILURES[last.status]}, so nothing was written.", "What was tried:"]
    lines += [f"  - {failure}" for failure in failures]
    lines += ["What to try next:", *(f"  - {mend}" for mend in last.notes or _mends(data))]
    return "\n".join(lines)


def _mends(data: Observations) -> Iterator[str]:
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
    if counts:
        yield (
            "a --model file with a prior on a survey's catchability, which sets the stock's size: "
            "catchability_prior.NAME.lognormal = [median, sd]"
        )
    yield (
        "a --model file that fixes a selectivity: "
        'selectivity.NAME = { model = "fixed", values = [...] }'
    )
