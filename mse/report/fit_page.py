"""The page that `mse assess` writes."""

from mse.conditioning.assessed_stock import AssessedStock
from mse.report import fit_figures
from mse.report.images import embedded
from mse.report.templating import render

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


def render_fit(stock: AssessedStock, title: str) -> str:
    figures = [(name, words, embedded(draw, stock)) for name, (draw, words) in _FIGURES.items()]
    points = stock.reference_points()
    tables = {
        "Are the indices' CVs the right size?": stock.kappa(),
        "Parameters": stock.parameters(),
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
