"""Area by area: a column of panels for each procedure, for papers."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mse.analysis.evaluation import Evaluation
from mse.analysis.headline import marked
from mse.core.arrays import Floats, Integers
from mse.report.content.areas import ByArea, by_area, percent_of_total
from mse.report.content.naming import naming_of
from mse.report.content.yearly import band_of
from mse.report.images import COLOURS, format_amounts, wrapped
from mse.report.trajectories import MOST_REPLICATES, drawn_procedures

_DASHES, _MOST_BANDS = ("-", "--", ":", "-."), 4
_CLOSED = "Closed, % of replicates"
# In inches.
_COLUMN, _ROW, _KEY_ENTRY, _KEY_LINE = 2.3, 1.6, 1.9, 0.35


def areas(results: Evaluation, scenario: str) -> Figure | None:
    """Each area's median SSB, share of SSB and catch, with their 80% ranges, and its closures."""
    dataset = results.dataset.sel(scenario=scenario).isel(replicate=slice(MOST_REPLICATES))
    found = {at: by_area(dataset.isel(procedure=at)) for at in drawn_procedures(results, scenario)}
    if not (runs := {at: run for at, run in found.items() if run}):
        return None
    shown = next(iter(runs.values())).areas
    rows = ["SSB", "Share of SSB, %", "Catch"]
    rows += [_CLOSED] * any(run.closed is not None for run in runs.values())
    width = max(_COLUMN * len(runs) + 0.6, 2 * _KEY_ENTRY)
    key_columns = min(len(shown), int(width / _KEY_ENTRY))
    height = _ROW * len(rows) + 0.6 + _KEY_LINE * -(-len(shown) // key_columns)
    figure = Figure(figsize=(width, height), layout="constrained")
    panels = figure.subplots(len(rows), len(runs), sharex=True, sharey="row", squeeze=False)
    for column, (at, run) in zip(panels.T, runs.items(), strict=True):
        _draw_run(list(column), dataset["year"].to_numpy(), run)
        label = wrapped(naming_of(results).procedures[at].label, 24)
        column[0].set_title(marked(label, dataset["reference"].to_numpy()[at]), fontsize=9)
    for panel in panels.ravel() if results.has_projection else ():
        panel.axvline(dataset.attrs["first_projection_year"] - 0.5, color="0.7", linewidth=0.8)
    for panel, label in zip(panels[:, 0], rows, strict=True):
        panel.set_ylabel(label, fontsize=8)
        panel.set_ylim(0, 103 if "%" in label else None)
        panel.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        format_amounts(panel, panel.get_ylim()[1])
    _add_key(figure, {at: str(dataset["area"].to_numpy()[at]) for at in shown}, key_columns)
    return figure


def _draw_run(panels: list[Axes], years: Integers, run: ByArea) -> None:
    for panel, table in zip(panels, (run.ssb, percent_of_total(run.ssb), run.catch), strict=False):
        for position, area in enumerate(run.areas):
            low, median, high = band_of(table[..., position])
            line = _line(panel, years, median, area)
            if len(run.areas) <= _MOST_BANDS:
                panel.fill_between(years, low, high, color=line.get_color(), alpha=0.15, lw=0)
    if run.closed is not None:
        for area, share in zip(run.areas, run.closed.mean(axis=0).T, strict=True):
            _line(panels[-1], years, np.asarray(100 * share), area).set_drawstyle("steps-mid")
    elif len(panels) > 3:
        panels[-1].text(0.05, 0.5, "No closures", color="0.4", transform=panels[-1].transAxes)


def _line(panel: Axes, years: Integers, values: Floats, area: int) -> Line2D:
    colour, dash = COLOURS[area % len(COLOURS)], _DASHES[area % len(_DASHES)]
    return panel.plot(years, values, color=colour, linestyle=dash, linewidth=1.4)[0]


def _add_key(figure: Figure, names: dict[int, str], columns: int) -> None:
    lines = figure.axes[0].get_lines()[: len(names)]
    key = figure.legend(
        lines, [" "] * len(names), loc="outside upper center", ncols=columns, frameon=False
    )
    # Given as a label, a name that starts with an underscore would be left out.
    for text, name in zip(key.get_texts(), names.values(), strict=True):
        text.set_text(wrapped(name, 18))
