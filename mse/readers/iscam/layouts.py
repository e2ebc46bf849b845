"""Reading a file whose sections each come in several forms, none of which it names."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.readers.admb import Numbers

END_MARK = 999
Read = TypeVar("Read")


class Place(NamedTuple):
    taken: slice
    what: str
    agreement: int


class Cursor(Numbers):
    """Numbers that can be read again from an earlier place.

    People end a line where a row or a list ends. So `agreement`, the count of values that were
    accepted in runs that end with a line, tells how plainly a file is in the layout being tried.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._what, self.agreement = "", 0

    def take(self, what: str, *shape: int) -> Floats:
        end = self._taken.stop
        if end > 0 and (end == len(self._lines) or self._lines[end - 1] != self._lines[end]):
            self.agreement += end - self._taken.start
        return super().take(what, *shape)

    @property
    def place(self) -> Place:
        return Place(self._taken, self._what, self.agreement)

    def return_to(self, place: Place) -> None:
        self._taken, self._what, self.agreement = place

    def count_left(self) -> int:
        return len(self._words) - self._taken.stop

    def count_before(self, mark: int) -> int | None:
        """How many values come before the next that equals `mark`."""
        places = np.flatnonzero(self.ahead(0, self.count_left()) == mark)
        return int(places[0]) if places.size else None


Form = Callable[[Cursor, Read], Read]
"""Reads one section in one of its forms, and adds it to what has been read."""


def read_whole(file: Cursor, start: Read, sections: Sequence[Sequence[Form[Read]]]) -> Read:
    """By one form of each section: those that agree best with the file's lines.

    If no choice of forms gets through, the refusal is that of the one that agreed best.
    """
    refusals: list[tuple[int, InputError]] = []

    def readings(read: Read, section: int) -> Iterator[tuple[Place, Read]]:
        place = file.place
        if section == len(sections):
            yield place, read
            return
        for form in sections[section]:
            file.return_to(place)
            try:
                further = form(file, read)
            except InputError as refusal:
                refusals.append((file.agreement, refusal))
            else:
                yield from readings(further, section + 1)

    whole = list(readings(start, 0))
    if not whole:
        raise max(refusals, key=lambda refused: refused[0])[1]
    place, read = max(whole, key=lambda reading: reading[0].agreement)
    file.return_to(place)
    return read


def absent(file: Cursor, read: Read) -> Read:
    """The form of a section in the versions that do not have it."""
    return read


def end_mark(file: Cursor, read: Read) -> Read:
    file.end_mark(END_MARK)
    return read
