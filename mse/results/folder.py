"""A run's output folder: it keeps finished work, for one run at a time, and never mixes studies."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, Self

import numpy as np
import xarray as xr
from filelock import FileLock, Timeout

from mse.analysis.scores import OWN_METRICS, own_metric_values
from mse.contracts.variables import FORMAT_VERSION
from mse.core.errors import InputError
from mse.core.files import atomically, prepare_folder, remove_partials, scratch_beside
from mse.core.machine.faults import raise_if_machine_fault
from mse.core.netcdf import add_dataset, open_netcdf, writing_netcdf
from mse.report import figure_files
from mse.results import outputs
from mse.results.results import Results, open_results
from mse.storage import batch_files
from mse.storage.assembly import Assembly
from mse.storage.pieces import Piece, finished_replicates, pieces_of
from mse.storage.stored import files_held_open, open_stored, spare_readers_of
from mse.study.schema import Study

Replacing = Literal["nothing", "outdated", "all"]
_MARKER, _LOCK, _RESULTS = ".fishery-mse", ".fishery-mse-lock", "results.nc"
_OUTPUTS = (_RESULTS, *outputs.DERIVED)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system frees the lock when its process dies."""
    prepare_folder(folder, (), overwrite=False)
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another run is writing to it; wait, or choose another folder"
        ) from None
    try:
        yield
    finally:
        lock.release()


@dataclass
class RunFolder:
    path: Path
    study: Study
    earlier: xr.Dataset | None = None
    pieces: list[Piece] = field(default_factory=list)

    @classmethod
    @contextmanager
    def claim(cls, path: Path, study: Study, replacing: Replacing) -> Iterator[Self]:
        with locked(path):
            folder = cls(path, study)
            with files_held_open():
                folder._take_stock(replacing)
            yield folder

    @cached_property
    def batches(self) -> batch_files.BatchFiles:
        return batch_files.BatchFiles(self.path)

    @property
    def is_finished(self) -> bool:
        if self.earlier is None or self.batches.is_unfinished:
            return False
        dataset, study = self.earlier, self.study
        wanted = [
            [p.applies_to(s) for p in study.procedures.values()] for s in study.crossed_scenarios
        ]
        is_same = dataset.attrs.get("fingerprint") == study.fingerprint()
        return is_same and dataset["applicable"].to_numpy().tolist() == wanted

    def finish(self, assembly: Assembly) -> Results:
        """The batches go last, so that a run that is cut short here still counts as unfinished."""
        with atomically(self.path / _RESULTS) as partial:
            assembly.write(partial)
            if self.study.metrics.own:
                with files_held_open(), open_stored(partial) as written:
                    values = own_metric_values(written, self.study.metrics)
                with writing_netcdf(partial, "a") as file:
                    add_dataset(file, values.to_dataset(name=OWN_METRICS))
            if self.earlier is not None:
                self.earlier.close()
            spare_readers_of(self.path / _RESULTS)
        results = self.reopened(rewrite=True)
        self.batches.remove()
        return results

    def reopened(self, rewrite: bool = False) -> Results:
        results = open_results(self.path)
        if rewrite or not all((self.path / name).exists() for name in outputs.DERIVED):
            outputs.write_all(results, self.path)
        return results

    def _take_stock(self, replacing: Replacing) -> None:
        self.earlier = None if replacing == "all" else self._earlier_results()
        is_ours = self.earlier is not None or (self.path / _MARKER).exists()
        self._check_names(may_replace=is_ours or replacing == "all")
        if self.earlier is not None and replacing == "nothing":
            self._refuse_to_lose(self.earlier)
        if self.is_finished:
            return
        self._try_writing()
        if replacing == "all":
            self.batches.remove()
            # Or else an interrupted run would find them in its way when it resumes.
            spare_readers_of(self.path / _RESULTS)
            (self.path / _RESULTS).unlink(missing_ok=True)
        self.pieces = self.batches.pieces()
        if replacing == "nothing":
            self._refuse_to_lose_batches(self.pieces)
        self.pieces += pieces_of(self.earlier) if self.earlier is not None else ()
        self.pieces = [
            p
            for p in self.pieces
            if p.scenario in self.study.scenario_keys
            and set(p.procedures) & set(self.study.procedure_keys)
        ]
        (self.path / _MARKER).touch()
        self.batches.begin()
        remove_partials(self.path, _OUTPUTS.__contains__)

    def _earlier_results(self) -> xr.Dataset | None:
        """None if there are none, or if the file is damaged. One that is only unreadable stays."""
        file = self.path / _RESULTS
        if not file.is_file():
            return None
        try:
            file.open("rb").close()
            dataset = open_stored(file, lazily=True)
        except PermissionError as error:
            mend = "close any program that has it open, or mend its permissions"
            raise InputError(f"{file}: cannot be read ({error.strerror}); {mend}") from None
        except (OSError, RuntimeError, ValueError) as error:
            raise_if_machine_fault(error)
            return None
        if "format_version" not in dataset.attrs:
            return None
        if dataset.attrs["format_version"] > FORMAT_VERSION:
            mend = "upgrade fishery-mse, choose another folder, or use --overwrite"
            raise InputError(f"{self.path}: holds results in a newer format; {mend}")
        return dataset

    def _check_names(self, may_replace: bool) -> None:
        prepare_folder(self.path, _OUTPUTS, may_replace)
        for name in (batch_files.FOLDER, figure_files.FOLDER):
            if (self.path / name).is_file():
                raise InputError(
                    f"{self.path / name}: is a file; move it, or choose another folder"
                )
        if (figures := self.path / figure_files.FOLDER).exists():
            scenarios = [scenario.name for scenario in self.study.crossed_scenarios]
            names = figure_files.figure_names(scenarios, list(self.study.procedure_grids))
            prepare_folder(figures, names, may_replace)

    def _try_writing(self) -> None:
        """Now, since to fail after the simulation would waste it."""
        try:
            with scratch_beside(self.path / _RESULTS) as trial:
                with writing_netcdf(trial, "w") as file:
                    add_dataset(file, xr.Dataset({"trial": ("row", np.zeros(1))}))
                open_netcdf(trial).close()
        except (OSError, UnicodeError) as error:
            raise_if_machine_fault(error)
            mend = "choose another folder"
            raise InputError(f"{self.path}: cannot hold the results ({error}); {mend}") from None

    @cached_property
    def _runs(self) -> set[tuple[str, str]]:
        """The keys of each scenario and procedure that the study runs."""
        study = self.study
        scenarios = zip(study.crossed_scenarios, study.scenario_keys, strict=True)
        procedures = list(zip(study.procedures.values(), study.procedure_keys, strict=True))
        return {
            (scenario_key, procedure_key)
            for scenario, scenario_key in scenarios
            for procedure, procedure_key in procedures
            if procedure.applies_to(scenario)
        }

    def _refuse_to_lose_batches(self, pieces: list[Piece]) -> None:
        if any((p.scenario, key) not in self._runs for p in pieces for key in p.procedures):
            raise self._refusal("an unfinished run of another study, or of this one by other code")
        count = max((piece.replicates.stop for piece in pieces), default=0)
        if count > self.study.replicates:
            held = f"an unfinished run of at least {count} replicates"
            raise self._refusal(f"{held}, and this study has {self.study.replicates}")

    def _refuse_to_lose(self, dataset: xr.Dataset) -> None:
        study = self.study
        for scenario, procedure in np.argwhere(finished_replicates(dataset).any(axis=2)):
            keys = (
                dataset["scenario_key"][scenario].item(),
                dataset["procedure_key"][procedure].item(),
            )
            if keys not in self._runs:
                kind, at = (
                    ("procedure", procedure)
                    if keys[0] in study.scenario_keys
                    else ("scenario", scenario)
                )
                raise self._refusal(
                    f"results for {kind} '{dataset[kind][at].item()}' that this study would not "
                    "give, because its keys, seed, data or code differ"
                )
        if (count := dataset.sizes["replicate"]) > study.replicates:
            raise self._refusal(f"{count} replicates, and this study has {study.replicates}")

    def _refusal(self, held: str) -> InputError:
        mend = "choose another folder, keep only what still holds with --update, or use --overwrite"
        return InputError(f"{self.path}: holds {held}; {mend}")
