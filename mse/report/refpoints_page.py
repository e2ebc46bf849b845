"""The page that `mse refpoints` writes."""

import pandas as pd

from mse.conditioning.stochastic.projection import COUNTED_YEARS
from mse.conditioning.stochastic.remarks import LABELS, findings
from mse.conditioning.stochastic.result import StochasticPoints
from mse.report import refpoints_figures
from mse.report.images import embedded
from mse.report.templating import render


def render_refpoints(found: StochasticPoints) -> str:
    curves = found.stock_recruit
    curves = curves.assign(
        curve=curves["curve"].map(refpoints_figures.CURVE_LABELS),
        share=curves["share"].map("{:.1%}".format),
        aic=curves["aic"].map("{:.1f}".format),
    )
    headings = {"share": "Share of replicates", "sd": "Log-scale sd", "aic": "AIC"}
    return render(
        "refpoints.html",
        title=f"{found.stock.data.name}: stochastic reference points",
        findings=findings(found),
        warnings=found.warnings,
        notes=found.notes,
        basis=found.given.yield_basis,
        counted_years=COUNTED_YEARS,
        points=_points(found),
        against_f=[embedded(refpoints_figures.against_f, found, ending) for ending in found.scans],
        stock_recruit=embedded(refpoints_figures.stock_recruit, found),
        curves=curves.rename(columns=lambda name: headings.get(name, name.capitalize())),
        settings=found.settings.rename(columns=str.capitalize),
    )


def _points(found: StochasticPoints) -> pd.DataFrame:
    table = found.reference_points
    shown = {
        "Reference point": table["reference_point"].map(LABELS),
        "F": table["f"].astype(object).where(table["f"].notna(), "not defined"),
        "Median catch": table["catch"],
        "Median landings": table["landings"],
        "Median SSB": table["ssb"],
        "Risk": table["risk"].map("{:.1%}".format, na_action="ignore"),
        "Its Monte Carlo error": table["risk_standard_error"].map(
            "± {:.1%}".format, na_action="ignore"
        ),
    }
    if not found.projection.pools.has_discards:
        del shown["Median landings"]
    return pd.DataFrame(shown)
