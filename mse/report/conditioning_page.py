"""The page that `mse condition` writes."""

import numpy as np
import pandas as pd

from mse.conditioning.assessed_stock import AssessedStock
from mse.conditioning.default_rule import Management
from mse.conditioning.recruitment import FittedRecruitment
from mse.conditioning.trial import Trial
from mse.population.reference_points import ReferencePoints
from mse.report import conditioning_figures
from mse.report.images import embedded
from mse.report.templating import render

_OWN_CURVES = (
    " This is the best fit's curve. Each replicate fits its own, and may choose another form if "
    "several were given."
)


def render_conditioning(
    stock: AssessedStock,
    recruitment: FittedRecruitment,
    trial: Trial,
    points: ReferencePoints,
    management: Management,
) -> str:
    metrics, (sd, memory) = management.metrics, recruitment.variation
    limit = metrics["limit"] * (points.ssb0 if metrics["relative_to"] == "ssb0" else 1.0)
    figures = [
        (
            "Stock and recruits",
            "The curve is the mean of future recruits at each SSB. They vary around it with a "
            f"log-scale sd of {sd:.2f} and an autocorrelation of {memory:.2f}. A long run of bars "
            "on one side of zero means that the curve misses a change in the stock."
            + _OWN_CURVES
            * bool(recruitment.refit),
            embedded(conditioning_figures.stock_recruit, recruitment, limit),
        ),
        (
            "From history into a projection",
            "Dots are the fit's SSB and recruits, and the real catch. The line is the operating "
            "model's median, and its band holds 90% of replicates. After the upright line, the "
            "stock is fished at the mean F of its last three years. The dashed line is the median "
            "under the study's rule, with perfect information. Neither should step away from the "
            "dots without a reason.",
            embedded(conditioning_figures.continued, trial, [*trial.stock.values()], "Fit or data"),
        ),
        (
            "What procedures will see",
            "Each real series, and the simulated values that follow it in the same two "
            "projections. A series with no line after the dots has stopped.",
            embedded(conditioning_figures.continued, trial, [*trial.indices.values()], "Data"),
        ),
    ]
    target = management.target
    f_target = points.f_spr(float(target[1:-1]) / 100) if isinstance(target, str) else target
    values = {
        "F of the last three years": trial.recent_f,
        "Fmsy": points.f_msy,
        f"The rule's target, {target}": f_target,
        "MSY": points.msy,
        "SSB at MSY": points.ssb_msy,
        "Unfished SSB": points.ssb0,
        "The limit on SSB": limit,
    }
    rows = [
        (name, "not defined" if np.isnan(value) else float(value)) for name, value in values.items()
    ]
    return render(
        "fit.html",
        title=f"{stock.data.name}: the operating model against the data",
        data=stock.data,
        warnings=stock.warnings,
        notes=stock.notes,
        figures=[figure for figure in figures if figure[2]],
        tables={
            "Reference points of the projection, in the best fit": pd.DataFrame(
                rows, columns=["quantity", "value"]
            )
        },
    )
