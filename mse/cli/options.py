"""What several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from mse.contracts.observations import Observations

INTERRUPTED = "stopped by Ctrl-C"
PLAIN: dict[str, Any] = {
    "no_args_is_help": True,
    "add_completion": False,
    "pretty_exceptions_enable": False,
    "rich_markup_mode": None,
}
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
OptionalOut = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="A folder to write the tables to.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier output in DIR.")]
Table = Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV or xlsx file.")]
Indices = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Use only this index. May be repeated.")
]
YearRange = Annotated[
    tuple[int, int] | None, typer.Option(metavar="FIRST LAST", help="Use only these years.")
]
PlusGroup = Annotated[int | None, typer.Option(metavar="AGE", help="Pool the ages from this one.")]
FillShort = Annotated[
    bool,
    typer.Option("--fill-short-files", help="Repeat the last row of a short table of biology."),
]
NaturalMortality = Annotated[
    float | None, typer.Option(metavar="M", help="For all ages and years, in place of the files'.")
]


def with_reading_options(
    path: Path,
    indices: list[str] | None,
    years: tuple[int, int] | None,
    plus_group: int | None,
    fill_short_files: bool,
    natural_mortality: float | None = None,
) -> "Observations | Path":
    """The path itself if there are none, since it may then hold a fit in place of data."""
    if not (
        indices
        or years
        or plus_group is not None
        or fill_short_files
        or natural_mortality is not None
    ):
        return path
    from mse.readers.detect import read_data

    return read_data(
        path,
        indices=indices,
        years=years,
        plus_group=plus_group,
        fill_short_files=fill_short_files,
        natural_mortality=natural_mortality,
    )
