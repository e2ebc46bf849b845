"""A run's output folder, which lets the same command resume."""

import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from mse.errors import InputError
from mse.results.files import atomically, prepare_folder, write_text
from mse.results.results import OUTPUTS, Results, open_results
from mse.results.variables import Record

_MARKER = ".fingerprint"


@dataclass(frozen=True)
class RunFolder:
    path: Path
    fingerprint: str
    overwrite: bool

    @classmethod
    def claim(cls, path: Path, fingerprint: str, overwrite: bool) -> Self:
        """Refuse a folder that holds other results, finished or not, unless `overwrite`."""
        folder, is_ours = cls(path, fingerprint, overwrite), False
        with suppress(OSError, UnicodeError):
            is_ours = (path / _MARKER).read_text(encoding="utf-8") == fingerprint
        prepare_folder(path, OUTPUTS, overwrite or is_ours)
        if not (overwrite or is_ours) and any(folder._batches.glob("*.npz")):
            mend = "choose another folder, or replace it with --overwrite"
            raise InputError(f"{path}: holds an unfinished run of another study; {mend}")
        if overwrite or not is_ours:
            folder._discard_batches()
        write_text(path / _MARKER, fingerprint)
        return folder

    def finished_results(self) -> Results | None:
        if self.overwrite or self._batches.exists():
            return None
        try:
            results = open_results(self.path)
        except InputError:
            return None
        return results if results.dataset.attrs.get("fingerprint") == self.fingerprint else None

    def read_batch(self, label: str) -> Record | None:
        """None if the batch is missing or damaged, so that it is run again."""
        try:
            with (self._batches / f"{label}.npz").open("rb") as file, np.load(file) as stored:
                return dict(stored)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def write_batch(self, label: str, record: Record) -> None:
        self._batches.mkdir(exist_ok=True)
        arrays: dict[str, Any] = record
        with atomically(self._batches / f"{label}.npz") as partial, partial.open("wb") as file:
            np.savez(file, **arrays)

    def write_all(self, results: Results) -> None:
        self._write(results, OUTPUTS)
        self._discard_batches()

    def write_missing(self, results: Results) -> None:
        self._write(results, [name for name in OUTPUTS if not (self.path / name).exists()])

    def _write(self, results: Results, names: Iterable[str]) -> None:
        for name in names:
            OUTPUTS[name](results, self.path / name)

    @property
    def _batches(self) -> Path:
        return self.path / ".batches"

    def _discard_batches(self) -> None:
        if self._batches.is_dir():
            for file in self._batches.iterdir():
                file.unlink()
            self._batches.rmdir()
