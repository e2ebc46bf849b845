"""Telling a fault of the machine from a fault of a model.

A model's failure is a result, and is stored. The machine's would not recur on another day, so it
must stop the run instead.
"""

import errno
import tempfile
from pathlib import Path

from mse.core.errors import RunError

_NO_MEMORY = "the machine ran out of memory; free some, or use fewer --workers"
_BY_ERRNO = {
    errno.ENOMEM: _NO_MEMORY,
    errno.ENOSPC: "the disk is full; free some space",
    errno.EDQUOT: "the disk quota is used up; free some space",
    errno.EFBIG: "a file reached the largest size allowed; raise that limit, or use another disk",
    errno.EIO: "the disk failed to read or write; check it, or use another",
    errno.EMFILE: "too many files are open; raise that limit",
    errno.ENFILE: "too many files are open on this machine; close other programs",
}
# Under a cap on memory, threads and compiled libraries fail with no error number.
_NO_MEMORY_PHRASES = ("can't start new thread", "failed to map segment from shared object")


class MachineError(RunError):
    """A fault of the machine that shows only in how another process ended."""


def raise_if_machine_fault(error: BaseException) -> None:
    """Call this first wherever an exception is caught in order to be stored or reworded."""
    if fault := machine_fault_in(error):
        raise fault from None


def machine_fault_in(error: BaseException) -> BaseException | None:
    """The error itself or one that led to it, since a plug-in may wrap what it catches."""
    seen: list[BaseException] = []
    link: BaseException | None = error
    while link is not None and link not in seen:
        if isinstance(link, MachineError) or _cause_of(link):
            return link
        seen.append(link)
        link = link.__cause__ or link.__context__
    return None


def check_room_in(folder: Path) -> None:
    """Raise the system's own error if its disk is full, after a failure that named no cause."""
    with tempfile.TemporaryFile(dir=folder) as file:
        file.write(bytes(2**16))


def describe_fault(error: BaseException) -> str:
    """One line with the cause and the mend, and the file if one is known."""
    if not (cause := _cause_of(error)):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {cause}"
    return cause


def _cause_of(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return _NO_MEMORY
    if isinstance(error, OSError) and error.errno in _BY_ERRNO:
        return _BY_ERRNO[error.errno]
    is_unnumbered = isinstance(error, RuntimeError | ImportError | OSError)
    if is_unnumbered and any(phrase in str(error) for phrase in _NO_MEMORY_PHRASES):
        return _NO_MEMORY
    return ""
