"""`mse tune`: search on the study's replicates, then check the answer on fresh ones."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mse.core.errors import KeyPath, joined
from mse.core.files import prepare_folder, write_table, write_text
from mse.execution.cluster import connected
from mse.execution.fit_memory import workers_with_room
from mse.execution.progress import Reporter
from mse.execution.runner import run
from mse.results.results import Results
from mse.study.loading import load_study
from mse.study.schema import Study
from mse.tuning.cells import grids_by_cell, with_cells_copied
from mse.tuning.goals import Goals
from mse.tuning.space import spaces_of
from mse.tuning.trials import Trials
from mse.tuning.tuned_file import Changes, Original, short_text, whole_text
from mse.tuning.verdict import verdict

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Tuned:
    table: pd.DataFrame
    """A row for each procedure."""
    trials: pd.DataFrame
    study: Study
    """With the tuned procedures, and the seed of the fresh replicates."""
    fresh: Results
    remarks: list[str]


def tune(
    study: Study | str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    overwrite: bool = False,
    progress: bool = True,
    tuning: Mapping[str, Any] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
) -> Tuned:
    """As the study's `tuning` asks. The tables and the tuned study go to `out`, if given.

    The tuned study includes the original's file, or is written in full if there is none.
    `tuning`, `replicates` and `seed` replace the study's.
    """
    given = {"tuning": tuning, "replicates": replicates, "seed": seed}
    changes = {key: value for key, value in given.items() if value is not None}
    if isinstance(study, Study):
        original, study = None, study.updated(**changes)
    else:
        original, study = Original.at(Path(study)), load_study(study, **changes)
    study, copies = with_cells_copied(study)
    spaces, goals, reporter = spaces_of(study), Goals.of(study), Reporter(progress)
    trials = Trials(study, spaces, goals, reporter)
    if out is not None:
        if original:
            original.refuse_replacing(Path(out, "study.toml"))
        prepare_folder(Path(out), ["tuning.csv", "trials.csv", "study.toml"], overwrite)

    batches = study.replicates * len(study.crossed_scenarios) // 10 + 1
    if scheduler is None:
        workers = workers_with_room(study, workers, batches)
    with connected(workers, scheduler, batches) as client:
        where: dict[str, Any] = {"scheduler": client} if client else {"workers": workers}
        found = trials.search(lambda trial: run(trial, progress=False, **where))
        settings = {name: spaces[name].setting(best.point) for name, best in found.items()}
        procedures = {name: spaces[name].procedure(setting) for name, setting in settings.items()}
        tuned = study.updated(
            procedures=study.procedures | procedures, seed=(study.seed + 1) % 2**63
        )
        reporter.say("Running the tuned study on fresh replicates.")
        fresh = run(tuned, progress=False, **where)

    rows, remarks = [], []
    for name, setting in settings.items():
        outcome = goals.outcome(fresh.scores, name)
        is_met, said = verdict(trials, name, found[name], outcome)
        named = spaces[name].named(setting)
        rows.append({"procedure": name, **named, "met": is_met, **goals.row(outcome, "fresh_")})
        remarks += said
    remarks += _left_alone(study, spaces)
    if any(scenario.model.traits().draws for scenario in study.crossed_scenarios):
        remarks.append(
            "The fresh replicates have new luck in the future, but the search's draws from the "
            "fit. The check therefore cannot show a setting that suits only those draws."
        )
    remarks += [f"Warning: {warning}" for warning in fresh.warnings()]
    result = Tuned(pd.DataFrame(rows), trials.table(), tuned, fresh, remarks)
    if out is not None:
        values: dict[str, dict[KeyPath, Any]] = {name: {} for name in settings}
        for name, setting in settings.items():
            values[name] |= {("like",): copies[name]} if name in copies else {}
            values[name] |= zip((span.path for span in spaces[name].ranges), setting, strict=True)
        _write(result, values, original, Path(out))
    return result


def _left_alone(study: Study, tuned: Collection[str]) -> list[str]:
    if study.tuning.procedures:
        return []
    known = {*tuned, *grids_by_cell(study)}
    reasons = {
        "for lack of these options": [name for name in study.procedures if name not in known],
        "since a grid is tuned only if it is named": list(study.procedure_grids),
    }
    return [
        f"Not tuned, {reason}: {joined(list(map(repr, names)))}."
        for reason, names in reasons.items()
        if names
    ]


def _write(tuned: Tuned, values: Changes, original: Original | None, folder: Path) -> None:
    write_table(folder / "tuning.csv", tuned.table)
    write_table(folder / "trials.csv", tuned.trials)
    missed = tuned.table.loc[~tuned.table["met"], "procedure"]
    text = original and short_text(tuned.study, values, original, folder, missed)
    if original and not text:
        tuned.remarks.append(
            "The tuned study is written in full. If it included the original, a procedure that is "
            "`like` a tuned one would take on an option that it should not have."
        )
    write_text(folder / "study.toml", text or whole_text(tuned.study, folder))
