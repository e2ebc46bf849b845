"""Warnings that name a grid once, and not each of its cells."""

import re
from collections.abc import Iterable, Mapping

from mse.study.grids import Grid


def condensed(messages: Iterable[str], grids: Mapping[str, Grid]) -> list[str]:
    """Messages name a procedure in single quotes."""
    found = list(messages)
    for name, grid in grids.items():
        cell = "|".join(re.escape(f"'{cell}'") for cell in grid.cells(name))
        found = _without_repeats([_without_lists(text, cell, name) for text in found], cell, name)
    return found


def _without_lists(message: str, cell: str, grid: str) -> str:
    def counted(listed: re.Match[str]) -> str:
        return f"'{grid}' ({len(re.findall(cell, listed[0]))} cells)"

    return re.sub(f"(?:{cell})(?:, (?:{cell})){{2,}}", counted, message)


def _without_repeats(messages: list[str], cell: str, grid: str) -> list[str]:
    """The first of those that differ only in their cell and their numbers."""
    alike: dict[str | int, list[str]] = {}
    for position, message in enumerate(messages):
        rest, cells = re.subn(cell, "", message)
        alike.setdefault(re.sub(r"[\d.]+", "", rest) if cells else position, []).append(message)
    return [
        f"{first} (and likewise for {len(others)} more of the cells of '{grid}')"
        if others
        else first
        for first, *others in alike.values()
    ]
