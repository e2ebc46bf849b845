"""The figure that `mse impute` writes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.core.arrays import Floats
from mse.report.images import COLOURS, wrapped
from procedures.imputation.analysis import Analysis

_MOST_LABELS = 15
_RADIUS_90 = np.sqrt(-2 * np.log(0.1))


def imputation_figure(analysis: Analysis) -> Figure:
    figure = Figure(figsize=(10, 5), layout="constrained")
    left, right = figure.subplots(1, 2)
    _draw_catch_rates(left, analysis)
    _draw_estimates(right, analysis)
    for panel in (left, right):
        panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=2, frameon=False)
    return figure


def _draw_catch_rates(panel: Axes, analysis: Analysis) -> None:
    data = analysis.panel
    power, trend = analysis.regressions["pooled"].coefficients
    abundance = data.log_abundance[data.known]
    cpue = (data.log_cpue - trend * data.time)[data.known]
    ends = np.array([abundance.min(), abundance.max()])
    panel.plot(abundance, cpue, ".", color="0.6", markersize=3, label="One series in one year")
    panel.plot(ends, ends, "k--", linewidth=1, label="CPUE proportional to abundance")
    panel.plot(ends, (1 - power) * ends, color=COLOURS[0], label=f"Pooled fit, power {power:.2f}")
    panel.set(
        title="Does CPUE follow abundance?",
        xlabel="Log abundance, from its series' mean",
        ylabel="Log CPUE, from its series' mean and the trend",
    )


def _draw_estimates(panel: Axes, analysis: Analysis) -> None:
    prior = analysis.prior
    labels = ("Bootstrap over stocks", "Monte Carlo", "Posterior")
    panel.axhline(0, color="0.85", linewidth=0.8)
    panel.axvline(0, color="0.85", linewidth=0.8)
    outline = _ellipse(prior.mean, prior.covariance)
    panel.fill(*outline, color=COLOURS[0], alpha=0.15, linewidth=0, label="Prior for another stock")
    styles = zip(analysis.draws.values(), labels, COLOURS[1:], ("-", "--", ":"), strict=False)
    for draws, label, colour, dashes in styles:
        panel.plot(
            *_ellipse(draws.mean(axis=0), np.cov(draws.T)), dashes, color=colour, label=label
        )
    alone = {stock: fit for stock, fit in zip(analysis.stocks, analysis.fixed, strict=True) if fit}
    points = [(fit.coefficients[0], 100 * np.expm1(fit.coefficients[1])) for fit in alone.values()]
    panel.plot(*np.transpose(points), "ko", markersize=4, label="Each stock alone")
    if len(alone) <= _MOST_LABELS:
        nearby = np.ptp([*panel.get_xlim()]) / 6, np.ptp([*panel.get_ylim()]) / 25
        for stock, (x, y) in zip(alone, points, strict=True):
            crowded = any(0 < a - x < nearby[0] and abs(b - y) < nearby[1] for a, b in points)
            side, shift = ("right", -4) if crowded else ("left", 4)
            place: dict[str, Any] = {"textcoords": "offset points", "ha": side, "va": "center"}
            panel.annotate(wrapped(stock, 20), (x, y), (shift, 0), fontsize=8, **place)
    panel.set(
        title="Estimates, with 90% regions",
        xlabel="Power of density dependence (above 0 is hyperstable)",
        ylabel="Trend in catchability (% a year)",
    )


def _ellipse(mean: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    angles = np.linspace(0, 2 * np.pi, 100)
    variances, axes = np.linalg.eigh(covariance)
    offsets = axes * np.sqrt(np.maximum(variances, 0)) @ [np.cos(angles), np.sin(angles)]
    power, trend = mean[:, None] + _RADIUS_90 * offsets
    return power, 100 * np.expm1(trend)
