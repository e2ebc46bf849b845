"""Figures of a conditioned operating model against the stock's data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from mse.conditioning.recruitment import FittedRecruitment
from mse.conditioning.trial import Continued, Trial, middle
from mse.report.fit_figures import from_zero, yearly_panels
from mse.report.images import COLOURS, panel_grid

_UNUSED = "0.55"


def stock_recruit(recruitment: FittedRecruitment, limit: float) -> Figure:
    figure, (pairs, residuals) = panel_grid(2, columns=2, size=(4.6, 3.2))
    whole = recruitment.over_all_years()
    ssb, recruits = whole.pairs(whole.estimate)
    used, years = np.isin(whole.years, recruitment.years), recruitment.years
    span = f"{years[0]} to {years[-1]}"
    along = np.linspace(0, 1.05 * max(ssb.max(), min(limit, 3 * ssb.max())), 200)
    pairs.plot(ssb[used], recruits[used], "o", color=COLOURS[0], markersize=4, label=span)
    pairs.plot(along, recruitment.expected(along), color=COLOURS[0], label="The curve")
    if recruitment.is_partial:
        hollow: dict[str, Any] = {"color": _UNUSED, "markersize": 4, "fillstyle": "none"}
        pairs.plot(ssb[~used], recruits[~used], "o", label="Other years", **hollow)
        pairs.plot(along, whole.expected(along), "--", color=_UNUSED, label="Curve of all years")
    pairs.axvline(limit, color=COLOURS[1], linestyle=":", label="The limit")
    pairs.set(title="Recruits against the SSB that spawned them", xlabel="SSB", xlim=(0, along[-1]))
    pairs.xaxis.set_major_formatter(EngFormatter(sep="") if along[-1] >= 1e4 else "{x:g}")
    from_zero(pairs)
    logs = recruitment.residuals(ssb, recruits)
    residuals.bar(whole.years[used], logs[used], color=COLOURS[0])
    residuals.bar(whole.years[~used], logs[~used], color="white", edgecolor=_UNUSED, linewidth=0.6)
    residuals.axhline(0, color="k", linewidth=0.8)
    residuals.set(title="Log of recruits over the curve", xlabel="Year of recruitment")
    residuals.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    return figure


def continued(trial: Trial, series: Sequence[Continued], real: str) -> Figure | None:
    """`real` names the dots."""
    if not series:
        return None
    figure, panels = yearly_panels([continued.title for continued in series])
    for panel, continued in zip(panels, series, strict=True):
        _draw(panel, trial, continued, real)
    labelled = {
        label: handle
        for panel in panels
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    columns = 5 if len(panels) > 1 else 2
    figure.legend(
        labelled.values(), labelled, loc="outside upper center", ncols=columns, frameon=False
    )
    return figure


def _draw(panel: Axes, trial: Trial, series: Continued, real: str) -> None:

    years = trial.years
    low, median, high = (middle(series.at_recent_f, share) for share in (0.05, 0.5, 0.95))
    ruled = middle(series.under_rule)
    is_simulated = np.isfinite(median)
    if any(series is index for index in trial.indices.values()):
        # In the past, procedures see the data themselves.
        is_simulated &= np.isnan(series.real) & (years >= trial.first_projected)
    band: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.2, "linewidth": 0}
    panel.fill_between(years[is_simulated], low[is_simulated], high[is_simulated], **band)
    label = f"Operating model, then F = {trial.recent_f:.2g}"
    panel.plot(years[is_simulated], median[is_simulated], color=COLOURS[0], label=label)
    later = is_simulated & (years >= trial.first_projected) & np.isfinite(ruled)
    panel.plot(years[later], ruled[later], "--", color=COLOURS[1], label="Under the rule")
    if series.fitted is not None:
        known = np.isfinite(series.fitted) & np.isfinite(series.real)
        panel.plot(years[known], series.fitted[known], color=_UNUSED, linewidth=1, label="Fitted")
    panel.plot(years, series.real, "k.", markersize=4, label=real)
    panel.axvline(trial.first_projected - 0.5, color="0.6", linewidth=0.8)
    # A wide band must not flatten the history.
    if (highest := np.nanmax([*series.real, *median, *ruled, 0])) > 0:
        panel.set_ylim(top=min(panel.get_ylim()[1], 2 * highest))
    from_zero(panel)
