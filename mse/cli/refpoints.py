"""The command for stochastic reference points."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mse.cli.options import Out, Overwrite
from mse.cli.reading import Reading, data_or_path, takes_reading_options
from mse.cli.stocks import Data, FbarAges, Model
from mse.core.errors import InputError

Span = tuple[int, int] | None


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


_CURVE = "ricker, hockey_stick, beverton_holt or mean. May be repeated. By default the first three."
_RECRUITS = "Fit the curves to the recruits of these years. By default all."
_BIOLOGY = "Draw weights, maturity and M from these years. By default the last ten."
_SELECTIVITY = "Draw selectivity and discarding from these years. By default the last ten."
_BLIM = "The stock is at risk below this. By default a hockey stick's breakpoint."
_BTRIGGER = "Also try ICES's advice rule, which lowers F below this."
_GRID = "The values of F to try. By default 0 2 41."


@takes_reading_options
def refpoints(
    data: Data,
    out: Out,
    model: Model = None,
    fbar_ages: FbarAges = None,
    curve: Annotated[list[str] | None, _option("NAME", _CURVE)] = None,
    recruitment_years: Annotated[Span, _option("FIRST LAST", _RECRUITS)] = None,
    biology_years: Annotated[Span, _option("FIRST LAST", _BIOLOGY)] = None,
    selectivity_years: Annotated[Span, _option("FIRST LAST", _SELECTIVITY)] = None,
    fcv: Annotated[float | None, _option("SD", "Of the error in log F. By default 0.212.")] = None,
    fphi: Annotated[float | None, _option("R", "Its autocorrelation. By default 0.423.")] = None,
    blim: Annotated[float | None, _option("SSB", _BLIM)] = None,
    btrigger: Annotated[float | None, _option("SSB", _BTRIGGER)] = None,
    f_grid: Annotated[tuple[float, float, float] | None, _option("LOW HIGH COUNT", _GRID)] = None,
    yield_basis: Annotated[
        str | None, _option("NAME", "What Fmsy maximises: landings (default) or catch.", "--yield")
    ] = None,
    replicates: Annotated[int | None, _option("N", "By default 1000.")] = None,
    seed: Annotated[int | None, _option("N", "By default 1.")] = None,
    numbers: Annotated[Path | None, _option("TABLE", "Numbers at age from another fit.")] = None,
    f_at_age: Annotated[Path | None, _option("TABLE", "Its F at age.")] = None,
    reading: Reading = None,
    overwrite: Overwrite = False,
) -> None:
    """Find a real stock's Fmsy, its range and Fp05, as ICES's EqSim does."""
    from mse.cli.display import show_table
    from mse.conditioning.stochastic.remarks import findings
    from mse.readers.detect import read_fit
    from mse.stocks.refpoints import PAGE, refpoints

    if reading and read_fit(data):
        mend = "leave out the options that choose or change data"
        raise InputError(f"{data}: holds a fit, which is taken as it is; {mend}")
    named: dict[str, Any] = {"curves": curve or None, "yield_basis": yield_basis}
    found = refpoints(
        data_or_path(data, reading, model),
        out,
        model=model,
        fbar_ages=fbar_ages,
        numbers=numbers,
        f_at_age=f_at_age,
        recruitment_years=recruitment_years,
        biology_years=biology_years,
        selectivity_years=selectivity_years,
        fcv=fcv,
        fphi=fphi,
        blim=blim,
        btrigger=btrigger,
        f_grid=f_grid,
        replicates=replicates,
        seed=seed,
        overwrite=overwrite,
        **named,
    )
    print(*(f"Note: {note}" for note in found.notes), sep="\n", end="\n\n")
    for table in (found.settings, found.stock_recruit, found.reference_points):
        show_table(table.rename(columns={"risk_standard_error": "±"}))
    print(*findings(found), *(f"Warning: {warning}." for warning in found.warnings), sep="\n")
    print(f"Reference points: {out / 'reference_points.csv'}\nReport: {out / PAGE}")
