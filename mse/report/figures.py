"""The figures of one scenario, for papers."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from mse.analysis.estimation_error import last_errors
from mse.analysis.evaluation import Evaluation
from mse.analysis.headline import marked
from mse.core.arrays import Floats
from mse.report.area_figure import areas
from mse.report.content.naming import naming_of
from mse.report.images import COLOURS, format_amounts, wrapped
from mse.report.trajectories import trajectories
from mse.study.metric_options import WHOLE_PROJECTION

_MARKERS = "os^DvP<X>h*"
_GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 0.8, "zorder": 0}


def trade_off(results: Evaluation, scenario: str) -> Figure | None:
    """Yield against risk, with the efficient frontier of the real procedures."""
    if not results.has_projection:
        return None
    risk, catch = (_rows(results, scenario, name) for name in ("risk", "yield"))
    risk[["value", "low", "high"]] *= 100
    figure, panel = _scatter(results, risk, catch)
    real = ~risk["reference"] & risk["applicable"]
    x, y = efficient_frontier(risk["value"][real].to_numpy(), catch["value"][real].to_numpy())
    (frontier,) = panel.step(x, y, "--", where="post", **_GUIDE)
    widest = max(panel.get_xlim()[1], 1.0)
    panel.set(
        xlabel="Risk (% of years below the limit)",
        ylabel=_yield_label(results),
        xlim=(-0.03 * widest, widest),
    )
    format_amounts(panel, catch["value"].max())
    _legend(figure, results, panel, {"Efficient frontier": frontier} if len(x) > 1 else {})
    return figure


def efficient_frontier(risk: Floats, catch: Floats) -> tuple[Floats, Floats]:
    """The points that no other beats on both counts, from the safest up."""
    order = np.lexsort((-catch, risk))
    best_before = np.maximum.accumulate(np.append(-np.inf, catch[order]))[:-1]
    kept = order[catch[order] > best_before]
    return risk[kept], catch[kept]


def kobe(results: Evaluation, scenario: str) -> Figure | None:
    if not results.has_projection:
        return None
    stock, fishing = (
        _rows(results, scenario, name) for name in ("ssb_over_ssb_msy", "f_over_f_msy")
    )
    if stock["value"].isna().all():
        return None
    figure, panel = _scatter(results, stock, fishing)
    right, top = (min(max(2.0, 1.1 * float(rows["value"].max())), 1e6) for rows in (stock, fishing))
    panel.set(xlabel="SSB / SSBmsy", ylabel="F / Fmsy", xlim=(0, right), ylim=(0, top))
    quadrants = (
        ("Overfished,\noverfishing", (0, 1), (1, top), "#f6d5c8"),
        ("Overfishing", (1, right), (1, top), "#fbe7c6"),
        ("Overfished", (0, 1), (0, 1), "#fbf6cf"),
        ("Neither", (1, right), (0, 1), "#d3ece2"),
    )
    for label, across, up, colour in quadrants:
        panel.fill_between(across, *up, color=colour, linewidth=0, zorder=0)
        place: dict[str, Any] = {
            "ha": "right" if across[0] else "left",
            "va": "top" if up[0] else "bottom",
        }
        corner = 0.98 if across[0] else 0.02, 0.98 if up[0] else 0.02
        panel.text(*corner, label, transform=panel.transAxes, color="0.3", fontsize=8, **place)
    _legend(figure, results, panel, {})
    return figure


def differences(results: Evaluation, scenario: str) -> Figure | None:
    """Paired, from the first real procedure, with 95% intervals."""
    table = results.differences
    table = table[(table["scenario"] == scenario) & (table["period"] == WHOLE_PROJECTION)]
    if table.empty:
        return None
    versus = table.sort_values("reference", kind="stable")["procedure"].iloc[0]
    table = table[table["versus"] == versus]
    titles = {
        "yield": _yield_label(results),
        "risk": "Risk (points)",
        "catch_variability": "Catch variability (points)",
    }
    names = table["procedure"].unique().tolist()
    figure, panels = _by_procedure(results, names, list(titles.values()))
    for panel, metric in zip(panels, titles, strict=True):
        rows = table.loc[table["metric"] == metric, ["difference", "low", "high"]]
        for row, (middle, low, high) in enumerate(
            rows.to_numpy() * (1 if metric == "yield" else 100)
        ):
            _point(panel, results, names[row], (middle, low, high), (row, row, row))
        if metric == "yield" and rows.abs().max(axis=None) >= 1e4:
            panel.xaxis.set_major_formatter(EngFormatter(sep=""))
    figure.supxlabel(f"Difference from “{_labels(results, 60)[versus]}”", fontsize=10)
    return figure


def errors(results: Evaluation, scenario: str) -> Figure | None:
    """The median and the middle 80% of the errors in the last assessed year."""
    of_scenario, titles = (
        results.dataset.sel(scenario=scenario),
        {"ssb": "SSB", "fishing_mortality": "F"},
    )
    real = (
        of_scenario["procedure"]
        .to_numpy()[(of_scenario["applicable"] & ~of_scenario["reference"]).to_numpy()]
        .tolist()
    )
    found = {
        name: [last_errors(of_scenario.sel(procedure=name), key) for key in titles] for name in real
    }
    found = {name: both for name, both in found.items() if len(both[0])}
    if not found:
        return None
    figure, panels = _by_procedure(
        results, list(found), [f"Error in {t} (%)" for t in titles.values()]
    )
    for row, (name, both) in enumerate(found.items()):
        for panel, percent in zip(panels, both, strict=True):
            if len(percent):
                _point(panel, results, name, np.quantile(percent, [0.5, 0.1, 0.9]), (row, row, row))
    for panel in panels:
        panel.set_xlim(right=min(panel.get_xlim()[1], 400))
    return figure


def _rows(results: Evaluation, scenario: str, metric: str) -> pd.DataFrame:
    table = results.metrics
    wanted = (table["scenario"] == scenario) & (table["metric"] == metric)
    return table[wanted & (table["period"] == WHOLE_PROJECTION)].reset_index(drop=True)


def _yield_label(results: Evaluation) -> str:
    options = results.analysis.metrics
    return f"Yield ({options.unit_of('yield')})" if options.units.weight else "Yield"


def _labels(results: Evaluation, width: int = 26) -> dict[str, str]:
    pairs = zip(naming_of(results).procedures, results.dataset["reference"].values, strict=True)
    return {
        named.name: marked(wrapped(named.label, width), is_reference)
        for named, is_reference in pairs
    }


def _point(panel: Axes, results: Evaluation, name: str, x: Any, y: Any) -> Artist:
    """Each of x and y is a value, then the two ends of its bar."""
    number = list(results.dataset.indexes["procedure"]).index(name)
    colour, marker = COLOURS[number % len(COLOURS)], _MARKERS[number % len(_MARKERS)]
    across, up = [x[1], x[2], np.nan, x[0], x[0]], [y[0], y[0], np.nan, y[1], y[2]]
    panel.plot(across, up, color=colour, linewidth=1)
    face = "white" if results.dataset["reference"].to_numpy()[number] else colour
    return panel.plot(x[0], y[0], marker, color=colour, markerfacecolor=face, label=f"p{number}")[0]


def _scatter(results: Evaluation, across: pd.DataFrame, up: pd.DataFrame) -> tuple[Figure, Axes]:
    lines = sum(label.count("\n") + 1.4 for label in _labels(results).values())
    figure = Figure(figsize=(5.9, max(3.6, 0.16 * lines + 0.6)), layout="constrained")
    panel = figure.subplots()
    for row in np.flatnonzero(across["applicable"]).tolist():
        x, y = (rows.loc[row, ["value", "low", "high"]].to_numpy(float) for rows in (across, up))
        _point(panel, results, str(across["procedure"][row]), x, y)
    return figure, panel


def _legend(figure: Figure, results: Evaluation, panel: Axes, others: dict[str, Artist]) -> None:
    handles, tags = panel.get_legend_handles_labels()
    labels = [list(_labels(results).values())[int(tag[1:])] for tag in tags]
    # Set afterwards, because a label that starts with an underscore would be dropped.
    legend = figure.legend(
        [*handles, *others.values()], [*tags, *others], loc="outside right center", frameon=False
    )
    for label, text in zip(labels, legend.texts, strict=False):
        text.set_text(label)


def _by_procedure(
    results: Evaluation, names: list[str], titles: list[str]
) -> tuple[Figure, list[Axes]]:
    labels = [_labels(results)[name] for name in names]
    row_height = 0.12 + 0.15 * max(label.count("\n") + 1 for label in labels)
    figure = Figure(figsize=(9, 1.1 + row_height * len(names)), layout="constrained")
    panels = list(figure.subplots(1, len(titles), sharey=True))
    for panel, title in zip(panels, titles, strict=True):
        panel.axvline(0, **_GUIDE)
        panel.set_title(title)
        panel.xaxis.set_major_locator(MaxNLocator(4))
    panels[0].set_yticks(range(len(names)), labels)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    return figure, panels


FIGURES: dict[str, Callable[[Evaluation, str], Figure | None]] = {
    "trade_off": trade_off,
    "kobe": kobe,
    "differences": differences,
    "errors": errors,
    "trajectories": trajectories,
    "areas": areas,
}
