"""Figures of one stock's fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.conditioning.assessed_stock import AssessedStock
from mse.data.observations import FleetData, IndexData
from mse.diagnostics.model_checks import age_residuals
from mse.report.images import COLOURS, format_amounts, panel_grid, wrapped

_LABELS = {"ssb": "SSB", "biomass": "Biomass", "recruits": "Recruits", "fbar": "Mean F"}


def status(stock: AssessedStock) -> Figure | None:
    names = [name for name in _LABELS if getattr(stock.estimate, name) is not None]
    return _with_intervals(stock, {name: _LABELS[name] for name in names})


def catchability(stock: AssessedStock) -> Figure | None:
    return _with_intervals(
        stock, {f"catchability.{gear}": gear for gear in stock.estimate.catchability}
    )


def fitted_totals(stock: AssessedStock) -> Figure | None:
    fitted = {
        n: totals for n, totals in stock.estimate.fitted_totals.items() if np.isfinite(totals).any()
    }
    if not fitted:
        return None
    figure, panels = yearly_panels(list(fitted))
    for panel, (name, values) in zip(panels, fitted.items(), strict=True):
        gear = _gear(stock, name)
        observed = gear.catch if isinstance(gear, FleetData) else gear.values
        panel.plot(stock.data.years, observed, "k.", markersize=4, label="Observed")
        known = np.isfinite(values)
        panel.plot(stock.data.years[known], values[known], color=COLOURS[0], label="Fitted")
        from_zero(panel)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
    )
    return figure


def residuals_at_age(stock: AssessedStock) -> Figure | None:
    fitted = stock.estimate.fitted_compositions
    tables = {name: age_residuals(_gear(stock, name).composition, fitted[name]) for name in fitted}
    tables = {name: table for name, table in tables.items() if np.isfinite(table).any()}
    style = {"cmap": "RdBu_r", "vmin": -1.5, "vmax": 1.5}
    return _surfaces(stock, tables, "Log of observed over fitted", style, "both")


def one_step_residuals(stock: AssessedStock) -> Figure | None:
    if "one_step_residuals" not in stock.estimate.tables:
        return None
    tables = {name: table for name, table in stock.estimate.residuals.items() if table.ndim == 2}
    style = {"cmap": "RdBu_r", "vmin": -3, "vmax": 3}
    return _surfaces(stock, tables, "Standard deviations", style, "both")


def selectivity(stock: AssessedStock) -> Figure | None:
    tables = {
        n: np.where(selectivity > 0, selectivity, np.nan)
        for n, selectivity in stock.estimate.selectivity.items()
    }
    style = {"cmap": "viridis", "vmin": 0, "vmax": 1}
    return _surfaces(stock, tables, "Selectivity", style, "neither")


def retrospective(stock: AssessedStock) -> Figure | None:
    """The spaghetti plot, and the squid plot of the same peels."""
    if not (found := stock.checks.retrospective) or not found.peels:
        return None
    figure, (spaghetti, squid) = yearly_panels(["SSB", "Difference from the full fit (%)"])
    spaghetti.plot(found.full.years, found.full.ssb, "k", label="All data")
    colours = colormaps["viridis"](np.linspace(0.15, 0.85, len(found.peels)))
    for peel, difference, colour in zip(
        found.peels, found.differences("ssb"), colours, strict=True
    ):
        line: dict[str, Any] = {"color": colour, "marker": "o", "markevery": [-1], "markersize": 4}
        spaghetti.plot(peel.years, peel.ssb, linewidth=1, label=f"To {peel.years[-1]}", **line)
        squid.plot(peel.years, 100 * difference, linewidth=1, **line)
    squid.axhline(0, color="k", linewidth=0.8)
    from_zero(spaghetti)
    figure.legend(loc="outside right center", frameon=False)
    return figure


def _gear(stock: AssessedStock, name: str) -> FleetData | IndexData:
    return stock.data.fleets.get(name) or stock.data.indices[name]


def yearly_panels(titles: Sequence[str]) -> tuple[Figure, list[Axes]]:
    figure, panels = panel_grid(len(titles), columns=2, size=(4.6, 2.3), sharex=True)
    for panel, title in zip(panels, titles, strict=True):
        panel.set_title(wrapped(title, 50))
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        panel.tick_params(labelbottom=True)
    return figure, panels


def from_zero(panel: Axes) -> None:
    panel.set_ylim(bottom=0)
    format_amounts(panel, panel.get_ylim()[1])


def _with_intervals(stock: AssessedStock, titles: dict[str, str]) -> Figure | None:
    if not titles:
        return None
    table, (figure, panels) = stock.estimates(), yearly_panels(list(titles.values()))
    for panel, name in zip(panels, titles, strict=True):
        rows = table[table[name].notna()]
        panel.plot(rows["year"], rows[name], color=COLOURS[0])
        if f"{name}_low" in rows:
            # A year that the data hardly inform must not flatten the rest.
            high = rows[f"{name}_high"].clip(upper=2 * rows[name].max())
            band: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.2, "linewidth": 0}
            panel.fill_between(rows["year"], rows[f"{name}_low"], high, **band)
        from_zero(panel)
    return figure


def _surfaces(
    stock: AssessedStock, tables: dict[str, Any], label: str, style: dict[str, Any], extend: str
) -> Figure | None:
    if not tables:
        return None
    figure, panels = yearly_panels(list(tables))
    for panel, table in zip(panels, tables.values(), strict=True):
        mesh = panel.pcolormesh(stock.data.years, stock.data.ages, table.T, **style)
        panel.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        panel.set(ylabel="Age", facecolor="0.85")
    figure.colorbar(
        mesh, ax=panels, label=label, extend=extend, shrink=min(1, 3 / figure.get_figheight())
    )
    return figure
