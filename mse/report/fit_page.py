"""The page that `mse assess` writes."""

import pandas as pd

from mse.conditioning.assessed_stock import AssessedStock
from mse.report import fit_figures
from mse.report.images import embedded
from mse.report.templating import render

_FORECAST = {"ssb": "SSB", "recruits": "Recruits", "fbar": "Mean F", "catch": "Catch"}
_FIGURES = {
    "The stock": (
        fit_figures.status,
        "Bands are 95% intervals, cut at twice the highest estimate.",
    ),
    "Catchability": (fit_figures.catchability, "At the most selected age, with 95% intervals."),
    "Fit to catches and indices": (
        fit_figures.fitted_totals,
        "Long runs on one side of a line suggest that catchability has changed.",
    ),
    "Fit to ages": (
        fit_figures.residuals_at_age,
        "Red is more fish than fitted, and grey is no fish. Level bands suggest a change in "
        "selectivity, and diagonal ones a misfitted cohort.",
    ),
    "One-step-ahead residuals": (
        fit_figures.one_step_residuals,
        "Each cell is set against its prediction from all earlier data. If the model is right, "
        "they show no pattern, and about one in twenty lies beyond 2.",
    ),
    "Selectivity": (
        fit_figures.selectivity,
        "Each year has a peak of 1. Grey ages are not covered.",
    ),
    "Retrospective": (
        fit_figures.retrospective,
        "Each line is the fit with later years taken away. Ends that all fall on one side of "
        "the full fit are a sign of a wrong model.",
    ),
}


def _forecast(stock: AssessedStock) -> pd.DataFrame:
    """With a row for each year and quantity, so that it fits a narrow page."""
    table = stock.estimate.tables.get("forecast", {})
    rows = [
        (f"{label}, {year}", *(table[name + end][row] for end in ("", "_low", "_high")))
        for name, label in _FORECAST.items()
        for row, year in enumerate(table["year"] if f"{name}_low" in table else ())
    ]
    return pd.DataFrame(rows, columns=["quantity", "median", "low", "high"])


def render_fit(stock: AssessedStock, title: str) -> str:
    figures = [(name, words, embedded(draw, stock)) for name, (draw, words) in _FIGURES.items()]
    points = stock.reference_points()
    tables = {
        "Are the indices' CVs the right size?": stock.kappa(),
        "Parameters": stock.parameters(),
        "Forecast: medians with 95% limits": _forecast(stock),
        "Reference points": points.astype(object).where(points.notna(), "not defined"),
        "Model checks": stock.statistics(),
    }
    return render(
        "fit.html",
        title=title,
        data=stock.data,
        warnings=stock.warnings,
        notes=stock.notes,
        figures=[figure for figure in figures if figure[2]],
        tables={name: table for name, table in tables.items() if len(table)},
    )
