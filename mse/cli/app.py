"""The `mse` command. Each subcommand imports what it needs, so that `--help` is quick."""

import io
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from mse.cli import diagnose
from mse.cli.options import PLAIN, Out, Overwrite
from mse.errors import FitError, InputError

app = typer.Typer(help="Test fishery harvest strategies in closed loop.", **PLAIN)
app.add_typer(diagnose.app, name="diagnose")

Data = Annotated[
    Path,
    typer.Argument(
        metavar="DATA", help="A folder of Lowestoft files or CSV tables, or a workbook."
    ),
]
Model = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A TOML file of assessment options.")
]
FbarAges = Annotated[
    tuple[int, int] | None,
    typer.Option(metavar="FIRST LAST", help="The ages over which F is averaged."),
]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fishery-mse {version('fishery-mse')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")],
    out: Out,
    replicates: Annotated[int | None, typer.Option(min=1, help="In place of the study's.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="In place of the study's.")] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Local processes. By default, one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="An existing Dask scheduler.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Run a study. The same command again resumes it."""
    from mse.study.loading import load_study, problems_in

    flags = {"replicates": replicates, "seed": seed}
    loaded = load_study(study, **{key: value for key, value in flags.items() if value is not None})

    from mse.cli.display import show_results
    from mse.simulation import runner

    with problems_in(study):
        results = runner.run(loaded, out, workers=workers, scheduler=scheduler, overwrite=overwrite)
    show_results(results)
    print(f"Report: {out / 'report.html'}")


@app.command()
def assess(
    data: Data,
    out: Out,
    model: Model = None,
    fbar_ages: FbarAges = None,
    peels: Annotated[
        int | None, typer.Option(min=0, help="Years to take away, one by one. By default five.")
    ] = None,
    posterior: Annotated[bool, typer.Option("--posterior", help="Sample it, for DIC.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Fit the catch-at-age model to a real stock."""
    from mse.cli.display import show_stock
    from mse.stocks.assess import assess

    show_stock(
        assess(
            data,
            out,
            model=model,
            fbar_ages=fbar_ages,
            peels=peels,
            posterior=posterior,
            overwrite=overwrite,
        )
    )
    print(f"Estimates: {out / 'estimates.csv'}\nReport: {out / 'report.html'}")


@app.command()
def condition(
    data: Data,
    out: Out,
    model: Model = None,
    fbar_ages: FbarAges = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit a real stock, and write a study of it with catchability scenarios."""
    from mse.cli.display import show_stock
    from mse.stocks.condition import condition

    show_stock(condition(data, out, model=model, fbar_ages=fbar_ages, overwrite=overwrite))
    print(f"Study, ready for `mse run`: {out / 'study.toml'}")


@app.command()
def impute(
    tables: Annotated[
        list[Path],
        typer.Argument(metavar="TABLE...", help="Columns: stock, gear, year, cpue, abundance."),
    ],
    out: Out,
    abundance_cv: Annotated[
        float | None, typer.Option(help="Corrects for this error, in place of a column's.")
    ] = None,
    abundance_autocorrelation: Annotated[float, typer.Option(help="Of that error.")] = 0.0,
    seed: Annotated[int, typer.Option(min=0, help="Of the resampling.")] = 0,
    overwrite: Overwrite = False,
) -> None:
    """Estimate a prior for catchability from the other stocks of a region."""
    from mse.cli.display import show_table
    from mse.readers.catch_rates import read_catch_rates
    from mse.study.plugins import registered

    rates = read_catch_rates(tables, abundance_cv, abundance_autocorrelation)
    source = ", ".join(map(str, tables))
    table, notes = registered("command")["impute"].load()(rates, source, out, seed, overwrite)
    show_table(table)
    print("\n".join([*notes, f"Prior, ready for a study or --model: {out / 'prior.toml'}"]))


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")],
    overwrite: Overwrite = False,
) -> None:
    """Write an example study to edit."""
    from mse.results.files import prepare_folder, write_text

    package = Path(__file__).parents[1]
    # A wheel carries the examples in the package, and a checkout beside it.
    examples = package / "examples" if (package / "examples").is_dir() else package.parent / "runs"
    prepare_folder(folder, ["study.toml"], overwrite)
    write_text(folder / "study.toml", (examples / "catchability.toml").read_text(encoding="utf-8"))
    print(f"Study, ready for `mse run`: {folder / 'study.toml'}")


def main() -> None:
    """Exit status: 0 done, 2 bad input, 1 anything else."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console with a legacy code page must not end a finished run over one character.
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="mse")
    except (InputError, FitError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
