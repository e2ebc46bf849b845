"""The report's figures."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.report.images import COLOURS, format_amounts, wrapped
from mse.results.headline import marked
from mse.results.metrics import ssb_limit
from mse.study.schema import WHOLE_PROJECTION

TRUE_COLOUR, ESTIMATE_COLOUR = COLOURS[:2]


def trade_off(metrics: pd.DataFrame) -> Figure:
    """Yield against risk, one panel for each scenario, with bars of two standard errors."""
    rows = metrics[metrics["period"] == WHOLE_PROJECTION]
    scenarios = list(rows["scenario"].unique())
    columns = min(len(scenarios), 3)
    lines = -(-len(scenarios) // columns)
    figure = Figure(figsize=(3.0 * columns + 2.2, 2.6 * lines + 0.6), layout="constrained")
    panels = figure.subplots(lines, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for panel, scenario in zip(panels, scenarios, strict=False):
        own = rows[rows["scenario"] == scenario]
        risks, yields = (
            own[own["metric"] == name].to_dict("records") for name in ("risk", "yield")
        )
        styles = zip(cycle(COLOURS), cycle("os^DvP<X"), strict=False)
        handles = [
            panel.errorbar(
                100 * risk["value"],
                catch["value"],
                xerr=200 * np.nan_to_num(risk["standard_error"]),
                yerr=2 * np.nan_to_num(catch["standard_error"]),
                fmt=marker,
                color=colour,
                markerfacecolor="white" if risk["reference"] else colour,
                elinewidth=0.8,
            )
            for risk, catch, (colour, marker) in zip(risks, yields, styles, strict=False)
        ]
        panel.set_title(wrapped(scenario, 34))
        panel.tick_params(labelbottom=True)
        format_amounts(panel, rows.loc[rows["metric"] == "yield", "value"].max())
    widest = max(panels[0].get_xlim()[1], 1.0)
    panels[0].set_xlim(-0.04 * widest, widest)
    for panel in panels[len(scenarios) :]:
        panel.set_visible(False)
    labels = [wrapped(marked(risk["procedure"], risk["reference"]), 22) for risk in risks]
    figure.legend(handles, labels, loc="outside right center", frameon=False)
    figure.supxlabel("Risk (% of years below the limit)", fontsize=10)
    figure.supylabel("Yield", fontsize=10)
    return figure


class _Row(NamedTuple):
    label: str
    true: xr.DataArray
    estimated: xr.DataArray | None = None
    limit: xr.DataArray | None = None


def trajectories(results: xr.Dataset, scenario: str, procedures: Sequence[str]) -> Figure:
    """One column for each procedure: the truth's median and 80% range, and the median estimate."""
    own = results.sel(scenario=scenario)
    rows = [
        _Row("SSB", own["ssb"], own["estimated_ssb"], ssb_limit(own)),
        _Row("Catch", own["catch"]),
        _Row("F", own["fishing_mortality"], own["estimated_fishing_mortality"]),
    ]
    for gear in own["gear"].to_numpy():
        true, estimated = (
            own[n].sel(gear=gear) for n in ("catchability", "estimated_catchability")
        )
        if estimated.sel(procedure=~own["reference"]).notnull().any():
            rows.append(_Row(f"Catchability,\n{wrapped(gear, 18)}", true, estimated))
    size = max(1.9 * len(procedures) + 1.0, 6.5), 1.45 * len(rows) + 0.8
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(len(rows), len(procedures), sharex=True, sharey="row", squeeze=False)
    for row, panels in zip(rows, grid, strict=True):
        for procedure, panel in zip(procedures, panels, strict=True):
            _draw_panel(panel, row, procedure)
            panel.axvline(results.attrs["first_projection_year"] - 0.5, color="0.75", linewidth=0.8)
        panels[0].set_ylabel(row.label)
        panels[0].set_ylim(0, 1.05 * panels[0].get_ylim()[1])
        format_amounts(panels[0], panels[0].get_ylim()[1])
    for procedure, panel in zip(procedures, grid[0], strict=True):
        panel.set_title(wrapped(marked(procedure, own["reference"].sel(procedure=procedure)), 20))
    grid[0, 0].xaxis.set_major_locator(MaxNLocator(4, integer=True))
    figure.supxlabel("Year", fontsize=10)
    legend = grid[0, 0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=4, frameon=False)
    return figure


def _draw_panel(panel: Axes, row: _Row, procedure: str) -> None:
    years = row.true["year"].to_numpy()
    true = row.true.sel(procedure=procedure).to_numpy()
    low, median, high = np.quantile(true, [0.1, 0.5, 0.9], axis=0)
    panel.plot(years, median, color=TRUE_COLOUR, label="True median")
    band: dict[str, Any] = {"color": TRUE_COLOUR, "alpha": 0.18, "linewidth": 0}
    panel.fill_between(years, low, high, label="80% of replicates", **band)
    if row.estimated is not None:
        estimates = pd.DataFrame(row.estimated.sel(procedure=procedure).to_numpy()).median()
        panel.plot(
            years, estimates, ".", color=ESTIMATE_COLOUR, markersize=4, label="Median estimate"
        )
    if row.limit is not None:
        limit = np.median(row.limit.sel(procedure=procedure), axis=0)
        panel.plot(years, limit, "k--", linewidth=0.8, label="Limit")
