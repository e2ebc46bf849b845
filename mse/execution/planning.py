"""What is left to run, in batches, and whether the machine has room for it."""

import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import prod
from pathlib import Path

import numpy as np
import psutil

from mse.contracts.batch import BatchAssessment, BatchRule
from mse.contracts.variables import OPTIONAL, PARTS, possible_variables
from mse.core.errors import InputError
from mse.core.plugins.files import sources_digest
from mse.execution.fit_memory import refuse_too_large_fits
from mse.execution.stock_memory import most_replicates, refuse_too_large_stocks
from mse.loop.batch import Batch
from mse.storage.frame import labels_across
from mse.storage.pieces import Piece, spans_of
from mse.study.keys import has_foreign_code, helpers_within
from mse.study.procedure import Procedure
from mse.study.schema import Study

# Cells are years x ages x gears. The fit of a small model costs less than a batch's set-up does.
_SMALL_MODEL_CELLS, _MOST_CELLS = 2000, 300_000
_BATCHES_TO_SHARE = 12


def plan(
    study: Study, done: Sequence[Piece] = (), size: int | None = None, isolate: bool = False
) -> list[Batch]:
    """With `isolate`, a plug-in from outside runs alone, in a process of its own."""
    finished: dict[tuple[str, str], list[range]] = defaultdict(list)
    for piece in done:
        for key in piece.procedures:
            finished[piece.scenario, key].append(piece.replicates)
    # Procedures share a batch only if they share their helper modules, whose names could clash.
    helpers = {
        key: sources_digest(helpers_within(procedure))
        for key, procedure in zip(study.procedure_keys, study.procedures.values(), strict=True)
    }
    sizes = {
        key: size or batch_size(study, procedure)
        for key, procedure in zip(study.procedure_keys, study.procedures.values(), strict=True)
    }
    batches = []
    for scenario, scenario_key in zip(study.crossed_scenarios, study.scenario_keys, strict=True):
        groups: dict[tuple[range, bool, str, str], dict[str, Procedure]] = defaultdict(dict)
        most = size or most_replicates(study, scenario.model.layout(study.years))
        for key, procedure in zip(study.procedure_keys, study.procedures.values(), strict=True):
            if not procedure.applies_to(scenario):
                continue
            is_apart = procedure.time_limit is not None or (isolate and has_foreign_code(procedure))
            alone = key if is_apart or _fits_batches(procedure) else ""
            spans = finished[scenario_key, key]
            for span in _waiting(study.replicates, spans, min(sizes[key], most)):
                groups[span, is_apart, alone, helpers[key]][key] = procedure
            spans.append(range(study.replicates))  # a twin need not be run again
        shared = study.years, study.seed, study.store_ages
        batches += [
            Batch(scenario_key, span, scenario.model, procedures, *shared, is_apart)
            for (span, is_apart, _, _), procedures in groups.items()
        ]
    return batches


def _waiting(count: int, finished: list[range], step: int) -> Iterator[range]:
    """The replicates that are left, cut at each multiple of `step`."""
    waiting = np.ones(count, dtype=bool)
    for span in finished:
        waiting[span.start : span.stop] = False
    return spans_of(waiting, step)


def batch_size(study: Study, procedure: Procedure) -> int:
    """Small enough to keep the workers even, and large enough to share the cost of each year."""
    assessment, rule = procedure.assessment, procedure.rule
    runs = study.replicates * len(study.crossed_scenarios)
    if procedure.is_batched:
        return int(np.clip(20_000 // len(study.years.all), 25, 500))
    if not isinstance(assessment, BatchAssessment) or not assessment.is_batched:
        return int(np.clip(runs // 40, 5, 25))
    layout = study.crossed_scenarios[0].model.layout(study.years)
    cells = len(layout.years) * len(layout.ages) * len(layout.gears)
    if assessment.uses_truth and isinstance(rule, BatchRule) and rule.is_batched:
        return int(np.clip(_MOST_CELLS // cells, 25, 500))
    if cells > _SMALL_MODEL_CELLS:
        return int(np.clip(min(runs // 40, _MOST_CELLS // cells), 1, 25))
    fitted = runs * sum(map(_fits_batches, study.procedures.values()))
    return int(np.clip(fitted // _BATCHES_TO_SHARE, 5, min(_MOST_CELLS // cells, 250)))


def _fits_batches(procedure: Procedure) -> bool:
    """A batch has one such procedure alone, and more replicates instead. They share each year's
    set-up, which is worth more than a history that procedures would share."""
    assessment = procedure.assessment
    is_batched = isinstance(assessment, BatchAssessment) and assessment.is_batched
    return is_batched and not procedure.is_reference


def result_bytes(study: Study) -> int:
    """Before compression."""
    layouts = [scenario.model.layout(study.years) for scenario in study.crossed_scenarios]
    labels = labels_across(layouts)
    sizes = {dimension: len(names) for dimension, names in labels.items()}
    sizes |= {"year": len(study.years.all), "age": max(len(layout.ages) for layout in layouts)}
    is_divided = any(labels[part] for part in PARTS)
    possible = possible_variables(labels, study.store_ages)
    variables = [each for name, each in possible.items() if is_divided or name not in OPTIONAL]
    return 8 * _runs(study) * sum(prod(sizes[name] for name in v.dimensions) for v in variables)


def refuse_if_too_large(
    study: Study, out: Path | None, in_memory: bool, fits_here: bool = True
) -> None:
    if fits_here:
        refuse_too_large_fits(study)
        refuse_too_large_stocks(study)
    scores = 3 * 8 * _runs(study) * len(study.metrics.names) * (1 + len(study.metrics.periods))
    needs = [
        ("memory", scores + 2 * result_bytes(study) * in_memory, psutil.virtual_memory().total)
    ]
    if out:
        existing = next(
            folder for folder in (out.resolve(), *out.resolve().parents) if folder.exists()
        )
        kept = sum(file.stat().st_size for file in (out / ".batches").glob("*.npz"))
        needs.append(("disk", result_bytes(study), shutil.disk_usage(existing).free + kept))
    for what, needed, available in needs:
        if needed > available:
            raise InputError(
                f"replicates: the study would need {needed / 1e9:,.1f} GB of {what}, and there are "
                f"{available / 1e9:,.1f}; use fewer replicates, scenarios or procedures"
            )


def _runs(study: Study) -> int:
    return len(study.crossed_scenarios) * len(study.procedures) * study.replicates
