"""The finished batches of a run that has not yet written its results."""

import re
from contextlib import suppress
from pathlib import Path

from mse.contracts.variables import Record
from mse.core.files import remove_partials
from mse.storage.pieces import Piece, stored_batch, write_batch
from mse.study.keys import key_of

FOLDER = ".batches"
_NAME = re.compile(r"[0-9a-f]{24}\.npz")


class BatchFiles:
    def __init__(self, out: Path) -> None:
        self._folder = out / FOLDER
        self._flag = self._folder / ".fishery-mse-unfinished"

    @property
    def is_unfinished(self) -> bool:
        return self._flag.exists() or bool(self._files())

    def begin(self) -> None:
        self._folder.mkdir(exist_ok=True)
        self._flag.touch()
        remove_partials(self._folder, _NAME.fullmatch)

    def keep(self, record: Record) -> Piece:
        name = key_of(record["scenario_key"], record["procedure_keys"], record["replicate_span"])
        return write_batch(self._folder / f"{name}.npz", record)

    def pieces(self) -> list[Piece]:
        """Without the damaged ones."""
        return [piece for piece in map(stored_batch, self._files()) if piece]

    def remove(self) -> None:
        for file in self._files():
            file.unlink()
        self._flag.unlink(missing_ok=True)
        with suppress(OSError):  # it holds other files, or is not there
            self._folder.rmdir()

    def _files(self) -> list[Path]:
        return sorted(file for file in self._folder.glob("*.npz") if _NAME.fullmatch(file.name))
