"""`mse diagnose`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from mse.cli.options import PLAIN, OptionalOut, Overwrite, Table

if TYPE_CHECKING:
    from mse.diagnostics.from_tables import Findings

app = typer.Typer(help="Check indices for changes in catchability (Francis et al. 2003).", **PLAIN)


@app.command()
def cvs(
    table: Table,
    out: OptionalOut = None,
    errors: Annotated[
        Literal["norm", "lnorm", "lognorm"],
        typer.Option(help="The errors that the fits assumed, unless a column says."),
    ] = "lognorm",
    overwrite: Overwrite = False,
) -> None:
    """Are the CVs the right size? Columns: series, year, observed, fitted, cv."""
    from mse.diagnostics.from_tables import check_cvs

    _deliver(check_cvs(table, errors), out, overwrite)


@app.command()
def ranks(
    table: Table,
    out: OptionalOut = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the simulated P values.")] = 0,
    overwrite: Overwrite = False,
) -> None:
    """Was a survey year extreme for many species? Columns: species, year, index."""
    from mse.diagnostics.from_tables import find_extreme_years

    _deliver(find_extreme_years(table, seed), out, overwrite)


def _deliver(findings: "Findings", out: Path | None, overwrite: bool) -> None:
    from mse.cli.display import show_table
    from mse.core.files import prepare_folder, write_table

    if out is not None:
        prepare_folder(out, findings.tables, overwrite)
        for name, table in findings.tables.items():
            write_table(out / name, table)
    show_table(next(iter(findings.tables.values())))
    print("\n".join(findings.remarks))
