"""Figures of stochastic reference points."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from mse.conditioning.stochastic.result import StochasticPoints
from mse.report.fit_figures import from_zero
from mse.report.images import COLOURS, panel_grid

CURVE_LABELS = {
    "ricker": "Ricker",
    "hockey_stick": "Hockey stick",
    "beverton_holt": "Beverton-Holt",
    "mean": "Mean",
}
_LINE_STYLES = ("-", "--", "-.", (0, (1, 1)))
_SHADE: dict[str, Any] = {"alpha": 0.18, "linewidth": 0}


def stock_recruit(found: StochasticPoints) -> Figure:
    figure, (scatter, series) = panel_grid(2, columns=2, size=(4.6, 3.3), sharey=True)
    curves, pairs = found.projection.curves, found.pairs
    along = np.linspace(0, 1.05 * max(pairs["ssb"].max(), min(found.blim, 3 * pairs["ssb"].max())))
    along = np.union1d(along, curves.pairs.ssb)
    low, high = np.quantile(curves.along(along), [0.05, 0.95], axis=0)
    scatter.fill_between(along, low, high, color="0.3", label="90% of the curves", **_SHADE)
    for (form, members), colour, style in zip(
        curves.members.items(), COLOURS, _LINE_STYLES, strict=False
    ):
        curve = curves.pairs.fit(form).curve.picked(0)
        label = f"{CURVE_LABELS[form]}, {members.mean():.0%}"
        recruits = [curve.recruits(ssb) for ssb in along]
        scatter.plot(along, recruits, color=colour, linestyle=style, label=label)
    for is_used, rows in pairs.groupby("used"):
        dots: dict[str, Any] = {"markersize": 3.5, "fillstyle": "full" if is_used else "none"}
        label = "Recruits" if is_used else "Years left out"
        scatter.plot(rows["ssb"], rows["recruits"], "ko", label=label, **dots)
        series.plot(rows["year"], rows["recruits"], "ko", **dots)
    scatter.axvline(found.blim, color="k", linestyle=":", label="Blim")
    scatter.set(title="Recruits against the SSB that spawned them", xlabel="SSB")
    scatter.set(xlim=(0, along[-1]), ylim=(0, 1.1 * pairs["recruits"].max()))
    scatter.xaxis.set_major_formatter(EngFormatter(sep="") if along[-1] >= 1e4 else "{x:g}")
    from_zero(scatter)
    series.set(title="Recruits over time", xlabel="Year of recruitment")
    series.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def against_f(found: StochasticPoints, ending: str) -> Figure:
    """`ending` is that of the points' names."""
    figure, panels = panel_grid(4, columns=2, size=(4.6, 2.7))
    (yields, risk, ssb, recruits), basis = panels, found.given.yield_basis
    table = _worth_drawing(found, ending)
    _band(yields, table, basis, basis.capitalize())
    _band(ssb, table, "ssb", "SSB")
    _band(recruits, table, "recruits", "Recruits")
    if found.projection.pools.has_discards:
        other = "catch" if basis == "landings" else "landings"
        yields.plot(table["f"], table[other], "-.", color="0.4", label=f"Median {other}")
    ssb.axhline(found.blim, color="k", linestyle=":", label="Blim")
    if ending and found.given.btrigger:
        ssb.axhline(found.given.btrigger, color=COLOURS[3], linestyle="-.", label="Btrigger")
    risk.plot(table["f"], table["risk"], color=COLOURS[0])
    risk.axhline(0.05, color="0.6", linewidth=0.8, label="5% risk")
    risk.set(title="Risk of SSB below Blim", ylim=(0, 1.02))
    risk.yaxis.set_major_formatter(PercentFormatter(1))
    for panel in panels:
        _mark_points(panel, found, ending)
        panel.set(xlabel="Intended F", xlim=(table["f"].min(), table["f"].max()))
    for panel in (yields, ssb, recruits):
        from_zero(panel)
    labelled: dict[str, Any] = {}
    for handles, labels in (panel.get_legend_handles_labels() for panel in panels):
        labelled |= zip(labels, handles, strict=True)
    figure.legend(labelled.values(), labelled, loc="outside upper center", ncols=5, frameon=False)
    return figure


def _worth_drawing(found: StochasticPoints, ending: str) -> pd.DataFrame:
    """Every F that was projected, up to twice the highest point if none lies beyond the grid."""
    scan = found.scans[ending]
    points = [found[name + ending] for name in ("f_msy_upper", "f_p50")]
    beyond = scan.grid[scan.grid >= 2 * np.max(points)]
    highest = beyond[0] if len(beyond) else scan.grid[-1]
    return pd.DataFrame([{"f": f, **scan.at(f)} for f in scan.tried if f <= highest])


def _band(panel: Axes, table: pd.DataFrame, name: str, title: str) -> None:
    low, high = table[f"{name}_low"], table[f"{name}_high"]
    panel.fill_between(table["f"], low, high, color=COLOURS[0], label="90% of years", **_SHADE)
    panel.plot(table["f"], table[name], color=COLOURS[0], label="Median")
    panel.set_title(title)
    # A wide band must not flatten the median.
    if high.max() > 3 * table[name].max() > 0:
        panel.set_ylim(top=3 * table[name].max())


def _mark_points(panel: Axes, found: StochasticPoints, ending: str) -> None:
    lower, upper = found["f_msy_lower" + ending], found["f_msy_upper" + ending]
    if np.isfinite(lower + upper):
        label = f"Fmsy range, {lower:.3g} to {upper:.3g}"
        panel.axvspan(lower, upper, color=COLOURS[2], label=label, **_SHADE)
    marks = (("f_msy", "Fmsy", COLOURS[2], "-"), ("f_p05", "Fp05", COLOURS[1], "--"))
    for name, label, colour, style in marks:
        if np.isfinite(f := found[name + ending]):
            panel.axvline(f, color=colour, linestyle=style, label=f"{label}, {f:.3g}")
