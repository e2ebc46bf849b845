"""Where a procedure's code is at work, and what it has raised."""

import traceback
from collections.abc import Callable, Sequence

from mse.core.arrays import Integers
from mse.core.machine.faults import raise_if_machine_fault

Watcher = Callable[[str], None]
"""Told where a decision starts, and given no text when it ends."""


class FaultLog:
    def __init__(self, replicates: Sequence[int], watcher: Watcher | None) -> None:
        self._replicates, self._watcher = replicates, watcher
        self._first_by_member: dict[int, str] = {}
        self.last_traceback = ""

    @property
    def first_error(self) -> str:
        """Of the first replicate that had any."""
        return self._first_by_member[min(self._first_by_member)] if self._first_by_member else ""

    def announce(self, members: Integers, year: int) -> None:
        if self._watcher:
            which = "replicate" if len(members) == 1 else "replicates from"
            self._watcher(f"{which} {self._replicates[members[0]]}, advice for {year}")

    def announce_end(self) -> None:
        if self._watcher:
            self._watcher("")

    def note(self, member: int, year: int, step: str, error: BaseException) -> None:
        raise_if_machine_fault(error)
        place = f"replicate {self._replicates[member]}, advice for {year}, {step}"
        self._first_by_member.setdefault(member, f"{place}: {type(error).__name__}: {error}")
        self.last_traceback = "".join(traceback.format_exception(error))
