"""A run's output folder: it keeps finished work, for one run at a time, and never mixes studies."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self

from filelock import FileLock, Timeout

from mse.errors import InputError
from mse.results import outputs
from mse.results.assembly import Assembly
from mse.results.files import atomically, prepare_folder
from mse.results.pieces import Piece, pieces_of, stored_batch, write_batch
from mse.results.results import Results, open_results
from mse.results.scores import OWN_METRICS, own_metric_values
from mse.results.variables import Record
from mse.study.keys import key_of
from mse.study.schema import Study

Replacing = Literal["nothing", "outdated", "all"]
_MARKER, _LOCK, _RESULTS = ".fishery-mse", ".lock", "results.nc"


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
    earlier: Results | None = None
    pieces: list[Piece] = field(default_factory=list)

    @classmethod
    @contextmanager
    def claim(cls, path: Path, study: Study, replacing: Replacing) -> Iterator[Self]:
        with locked(path):
            folder = cls(path, study)
            try:
                folder._take_stock(replacing)
                yield folder
            finally:
                if folder.earlier:
                    folder.earlier.dataset.close()

    @property
    def is_finished(self) -> bool:
        if self.earlier is None or self._batches.exists():
            return False
        dataset, study = self.earlier.dataset, self.study
        wanted = [
            [p.applies_to(s) for p in study.procedures.values()] for s in study.crossed_scenarios
        ]
        is_same = dataset.attrs.get("fingerprint") == study.fingerprint()
        return is_same and dataset["applicable"].to_numpy().tolist() == wanted

    def keep(self, record: Record) -> Piece:
        name = key_of(
            *(record[key] for key in ("scenario_key", "procedure_keys", "replicate_span"))
        )
        return write_batch(self._batches / f"{name}.npz", record)

    def finish(self, assembly: Assembly) -> Results:
        """The batches go last, so that a run that is cut short here still counts as unfinished."""
        with atomically(self.path / _RESULTS) as partial:
            assembly.write(partial)
            if self.earlier:
                self.earlier.dataset.close()
            if self.study.metrics.own:
                with open_results(partial).dataset as written:
                    own = own_metric_values(written, self.study.metrics)
                own.to_dataset(name=OWN_METRICS).to_netcdf(partial, mode="a", engine="netcdf4")
        results = self.reopened(rewrite=True)
        shutil.rmtree(self._batches)
        return results

    def reopened(self, rewrite: bool = False) -> Results:
        results = open_results(self.path)
        if rewrite or not all((self.path / name).exists() for name in outputs.DERIVED):
            outputs.write_all(results, self.path)
        return results

    @property
    def _batches(self) -> Path:
        return self.path / ".batches"

    def _take_stock(self, replacing: Replacing) -> None:
        with suppress(InputError):
            self.earlier = open_results(self.path) if replacing != "all" else None
        is_ours = self.earlier is not None or (self.path / _MARKER).exists()
        prepare_folder(self.path, [_RESULTS, *outputs.DERIVED], is_ours or replacing == "all")
        if replacing == "all":
            shutil.rmtree(self._batches, ignore_errors=True)
            # Or else an interrupted run would find them in its way when it resumes.
            (self.path / _RESULTS).unlink(missing_ok=True)
        if self.earlier and replacing == "nothing":
            self._refuse_to_lose(self.earlier)
        if self.is_finished:
            return
        batches = [stored_batch(file) for file in sorted(self._batches.glob("*.npz"))]
        self.pieces = [piece for piece in batches if piece]
        if replacing == "nothing" and not all(map(self._is_wanted, self.pieces)):
            raise self._refusal("an unfinished run of another study")
        self.pieces += pieces_of(self.earlier.dataset) if self.earlier else ()
        self.pieces = [
            p
            for p in self.pieces
            if p.scenario in self.study.scenario_keys
            and set(p.procedures) & set(self.study.procedure_keys)
        ]
        (self.path / _MARKER).touch()
        self._batches.mkdir(exist_ok=True)
        for stale in (*self.path.glob(".*.partial"), *self._batches.glob(".*.partial")):
            stale.unlink()

    def _is_wanted(self, piece: Piece) -> bool:
        is_known = piece.scenario in self.study.scenario_keys
        return is_known and set(piece.procedures) <= set(self.study.procedure_keys)

    def _refuse_to_lose(self, earlier: Results) -> None:
        dataset, study = earlier.dataset, self.study
        runs = {
            (scenario_key, procedure_key)
            for scenario, scenario_key in zip(
                study.crossed_scenarios, study.scenario_keys, strict=True
            )
            for procedure, procedure_key in zip(
                study.procedures.values(), study.procedure_keys, strict=True
            )
            if procedure.applies_to(scenario)
        }
        for scenario, procedure in zip(*dataset["applicable"].to_numpy().nonzero(), strict=True):
            keys = (
                dataset["scenario_key"][scenario].item(),
                dataset["procedure_key"][procedure].item(),
            )
            if keys not in runs:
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
