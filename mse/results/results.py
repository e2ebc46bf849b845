"""A study's results: its tables, and what they come to in words and figures."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from mse.analysis.caveats import warnings_of
from mse.analysis.evaluation import Evaluation
from mse.analysis.headline import error_table, headline_metrics, performance_table
from mse.analysis.verdict import conclusions
from mse.contracts.variables import FORMAT_VERSION
from mse.core.errors import InputError, suggest
from mse.core.machine.faults import raise_if_machine_fault
from mse.storage.stored import files_held_open, open_stored

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Results(Evaluation):
    """A study's simulations, with the tables and figures that follow from them.

    `run` and `open_results` return one. `dataset` holds every replicate, and each table is a pandas
    DataFrame that is worked out when it is first asked for.
    """

    def headline(self) -> pd.DataFrame:
        """Performance as text, or estimation error for a study with no projection years."""
        if self.has_projection:
            return performance_table(self.abridged, headline_metrics(self.abridged))
        return error_table(self.estimation_error)

    def conclusions(self) -> list[str]:
        """The findings in sentences, such as which procedures meet every objective."""
        return conclusions(self)

    @files_held_open()
    def figure(self, name: str, scenario: str | None = None) -> "Figure":
        """One of `trade_off`, `kobe`, `differences`, `errors`, `trajectories` and `areas`, by
        default of the first scenario."""
        from mse.report.figures import FIGURES
        from mse.report.images import styled

        scenarios = self.dataset["scenario"].to_numpy().tolist()
        for given, valid in ((name, list(FIGURES)), (scenario or scenarios[0], scenarios)):
            if given not in valid:
                raise InputError(f"there is no '{given}' to draw; {suggest(given, valid)}")
        with styled():
            figure = FIGURES[name](self.abridged, scenario or scenarios[0])
        if figure is None:
            raise InputError(f"these results have nothing for '{name}' to show")
        return figure

    @files_held_open()
    def heat_map(self, grid: str | None = None) -> "Figure":
        """By default of the first grid."""
        from mse.report.heat_map import heat_map
        from mse.report.images import styled

        name = next(iter(self.grids), "") if grid is None else grid
        if name not in self.grids:
            raise InputError(f"there is no grid '{name}' to draw; {suggest(name, self.grids)}")
        with styled():
            figure = heat_map(self, name)
        if figure is None:
            raise InputError("a heat map needs projection years, and these results have none")
        return figure

    def warnings(self) -> list[str]:
        """What a reader must know before trusting the tables."""
        return warnings_of(self)

    def __repr__(self) -> str:
        return self.headline().to_string()

    def _repr_html_(self) -> str:
        from mse.report.templating import render

        table = self.headline().to_html(border=0)
        return render("notebook.html", results=self, table=table)


def open_results(path: str | PathLike[str]) -> Results:
    """Open a run's folder, or its results.nc. The file is not kept open."""
    file = Path(path) / "results.nc" if Path(path).is_dir() else Path(path)
    try:
        dataset = open_stored(file)
    except (OSError, RuntimeError, ValueError) as error:
        raise_if_machine_fault(error)
        raise InputError(f"{file}: cannot be read ({error}); give the folder of a run") from None
    if "format_version" not in dataset.attrs:
        raise InputError(f"{file}: is not a result of fishery-mse; give the folder of a run")
    if dataset.attrs["format_version"] > FORMAT_VERSION:
        raise InputError(f"{file}: has a newer format than this version reads; upgrade fishery-mse")
    return Results(dataset)
