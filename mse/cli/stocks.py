"""The commands for real stocks."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mse.cli.options import Out, Overwrite
from mse.cli.reading import Reading, data_or_path, takes_reading_options

Data = Annotated[
    Path,
    typer.Argument(
        metavar="DATA",
        help="A folder or a file: Lowestoft, ASAP3, iSCAM, or tables in CSV or xlsx.",
    ),
]
Model = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Assessment options in TOML, or SAM's model.cfg."),
]
FbarAges = Annotated[
    tuple[int, int] | None,
    typer.Option(metavar="FIRST LAST", help="The ages over which F is averaged."),
]


@takes_reading_options
def assess(
    data: Data,
    out: Out,
    model: Model = None,
    fbar_ages: FbarAges = None,
    reading: Reading = None,
    peels: Annotated[
        int | None, typer.Option(min=0, help="Years to take away, one by one. By default five.")
    ] = None,
    posterior: Annotated[bool, typer.Option("--posterior", help="Sample it, for DIC.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Fit an assessment model to a real stock."""
    from mse.cli.display import show_stock
    from mse.stocks.assess import assess

    show_stock(
        assess(
            data_or_path(data, reading, model),
            out,
            model=model,
            fbar_ages=fbar_ages,
            peels=peels,
            posterior=posterior,
            overwrite=overwrite,
        )
    )
    print(f"Estimates: {out / 'estimates.csv'}\nReport: {out / 'report.html'}")


@takes_reading_options
def condition(
    data: Data,
    out: Out,
    model: Model = None,
    fbar_ages: FbarAges = None,
    reading: Reading = None,
    numbers: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Numbers at age from another model's fit.")
    ] = None,
    f_at_age: Annotated[Path | None, typer.Option(metavar="TABLE", help="Its F at age.")] = None,
    draws: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Another model's draws of both, as a table or NetCDF."),
    ] = None,
    recruitment_years: Annotated[
        tuple[int, int] | None,
        typer.Option(metavar="FIRST LAST", help="Fit the curve to the recruits of these years."),
    ] = None,
    curve: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="hockey_stick, beverton_holt, ricker or mean. Repeat it to choose by AIC.",
        ),
    ] = None,
    residuals: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="lognormal, resampled or kernel, around each replicate's own curve.",
        ),
    ] = None,
    resample_years: Annotated[
        tuple[int, int] | None,
        typer.Option(metavar="FIRST LAST", help="Draw future biology and selectivity from these."),
    ] = None,
    correct_catches: Annotated[
        bool, typer.Option("--correct-catches", help="Work the fit's multipliers into the data.")
    ] = False,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Each gets its own draw from the fit.")
    ] = None,
    models: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Further fits, as the levels of a factor.")
    ] = None,
    limit: Annotated[
        float | None, typer.Option(metavar="SSB", help="The stock is at risk below this biomass.")
    ] = None,
    collapse: Annotated[
        bool,
        typer.Option("--collapse", help="Sum a Stock Synthesis model's sexes, areas, seasons."),
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Write a study of a real stock, from its data or from a fit such as Report.sso."""
    from mse.cli.display import show_stock
    from mse.stocks.condition import PAGE, condition

    source = data_or_path(data, reading, model)
    options: dict[str, Any] = {"fbar_ages": fbar_ages, "numbers": numbers, "f_at_age": f_at_age}
    options |= {"recruitment_years": recruitment_years, "curve": curve, "limit": limit}
    options |= {"draws": draws, "residuals": residuals, "resample_years": resample_years}
    options |= {"correct_catches": correct_catches, "replicates": replicates, "models": models}
    options |= {"collapse": collapse}
    show_stock(condition(source, out, model=model, overwrite=overwrite, **options))
    print(f"The operating model against the data: {out / PAGE}")
    print(f"Study, ready for `mse run`: {out / 'study.toml'}")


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
    from mse.core.plugins.slots import registered
    from mse.readers.catch_rates import read_catch_rates

    rates = read_catch_rates(tables, abundance_cv, abundance_autocorrelation)
    source = ", ".join(map(str, tables))
    table, notes = registered("command")["impute"].load()(rates, source, out, seed, overwrite)
    show_table(table)
    print("\n".join([*notes, f"Prior, ready for a study or --model: {out / 'prior.toml'}"]))
