"""What several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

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
