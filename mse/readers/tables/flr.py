"""What FLR's as.data.frame makes of a stock or of its indices: a table with a column of slots."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from mse.core.errors import InputError
from mse.readers.sheets.cells import Grid, Row, as_text, is_missing
from mse.readers.sheets.labels import heading_key

_MOST_TITLE_ROWS = 10
_STOCK_SLOTS = {"catch.n", "landings.n", "stock.wt", "mat"}


class _Frame(NamedTuple):
    grid: Grid
    header: Row
    rows: list[Row]
    headings: list[str]

    def column(self, heading: str) -> list[str]:
        at = self.headings.index(heading)
        return [as_text(row.cells[at]) if at < len(row.cells) else "" for row in self.rows]

    @property
    def slots(self) -> list[str]:
        return self.column("slot" if "slot" in self.headings else "qname")


def _frame(choices: Sequence[Grid]) -> _Frame | None:
    for grid in choices:
        with suppress(InputError):
            for position, header in enumerate(islice(grid.rows, _MOST_TITLE_ROWS), start=1):
                headings = [heading_key(cell) for cell in header.cells]
                if "data" in headings and {"slot", "qname"} & set(headings):
                    rows = list(islice(grid.rows, position, None))
                    if rows and len(rows[0].cells) == len(headings) + 1:
                        headings.insert(0, "")  # write.table heads no column of row names
                    return _Frame(grid, header, rows, headings)
    return None


def holds_indices(choices: Sequence[Grid]) -> bool:
    frame = _frame(choices)
    return bool(frame and "slot" in frame.headings and "index" in frame.slots)


def stock_slots(choices: Sequence[Grid], source: str) -> dict[str, Grid]:
    """Each slot that holds a number, as a table of its own. Empty unless the table is a stock."""
    frame = _frame(choices)
    if frame is None or not _STOCK_SLOTS & set(slots := frame.slots):
        return {}
    if "cname" in frame.headings and len(stocks := set(frame.column("cname")) - {""}) > 1:
        names = ", ".join(sorted(stocks)[:6])
        raise InputError(f"{source}: holds several stocks ({names}); keep the rows of one")
    filled = {
        slot for slot, cell in zip(slots, frame.column("data"), strict=True) if not is_missing(cell)
    }
    rows: dict[str, list[Row]] = {}
    for slot, row in zip(slots, frame.rows, strict=True):
        if slot in filled and row.cells != frame.header.cells:
            rows.setdefault(slot, [frame.header]).append(row)
    return {
        slot: frame.grid._replace(name=slot, rows=slot_rows) for slot, slot_rows in rows.items()
    }
