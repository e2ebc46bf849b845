"""What the commands print."""

import textwrap
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd

    from mse.conditioning.assessed_stock import AssessedStock
    from mse.execution.replay import Replay
    from mse.results.results import Results


def show_results(results: "Results") -> None:
    from mse.analysis.headline import REFERENCE_NOTE

    headline = results.headline()
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    table.add_column("Scenario, procedure")
    for column in headline.columns:
        table.add_column(column, justify="right")
    previous = None
    for (scenario, procedure), cells in zip(headline.index, headline.to_numpy(), strict=True):
        if scenario != previous:
            table.add_row(Text(scenario, style="bold"))
        table.add_row(Text(f"  {procedure}"), *cells)
        previous = scenario
    # At its natural width no number is cut short.
    Console(width=1000, highlight=False).print(table)
    has_periods = results.has_projection and results.analysis.metrics.periods
    scope = " The table is of the whole projection; metrics.csv has each period."
    print("\n± is the Monte Carlo standard error." + scope * bool(has_periods))
    if results.dataset["reference"].any():
        print(REFERENCE_NOTE)
    print("", *(textwrap.fill(sentence, 100) for sentence in results.conclusions()), sep="\n")


def show_stock(stock: "AssessedStock") -> None:
    data = stock.data
    print(f"Years {data.years[0]} to {data.years[-1]}, ages {data.ages[0]} to {data.ages[-1]}+.")
    print(f"Indices: {', '.join(data.indices) or 'none'}.")
    for note in stock.notes:
        print(f"Note: {note}")
    print("The fit converged.\n" if stock.estimate.forecast else "")
    show_table(stock.estimates().filter(["year", "ssb", "biomass", "recruits", "fbar"]).tail(5))
    for table in (stock.kappa(), stock.parameters()):
        if len(table):
            show_table(table)
    statistics = stock.statistics()
    headline = statistics["statistic"].str.contains(r"^(?:aic|dic)$|ssb.mohns_rho|^posterior")
    if headline.any():
        show_table(statistics[headline])
    for warning in stock.warnings:
        print(f"Warning: {warning}.")


def show_replay(found: "Replay") -> None:
    place = (
        f"Scenario '{found.scenario}', procedure '{found.procedure}', replicate {found.replicate}"
    )
    print(f"{place}, advice for {found.year}, on data to {found.data.years[-1]}.")
    if estimate := found.estimate:
        status = estimate.status.name.lower().replace("_", " ")
        print(f"Fit: {status}. SSB in {estimate.years[-1]}: {estimate.ssb[-1]:,.6g}.")
    for note in (*found.notes, *(estimate.notes if estimate else ())):
        print(f"Note: {note}")
    print(found.traceback, end="")
    for name, value in found.advice.items():
        print(f"In force: {name} {value:,.10g}.")


def show_table(table: "pd.DataFrame") -> None:
    from mse.report.templating import rounded

    print(table.to_string(index=False, float_format=rounded, na_rep=""), end="\n\n")
