"""report.html: one file that needs no network."""

import json
from typing import Any

import pandas as pd

from mse.report import figures
from mse.report.images import embedded
from mse.report.templating import render
from mse.results.headline import REFERENCE_NOTE, error_table, performance_table
from mse.results.metrics import METRICS
from mse.results.results import Results
from mse.study.schema import WHOLE_PROJECTION

MOST_SCENARIOS_DRAWN = 12
_PROCEDURES_IN_A_FIGURE = 6
_YARDSTICKS = {"ssb0": "unfished SSB", "ssb_msy": "SSB at MSY"}


def render_report(results: Results) -> str:
    dataset, attributes = results.dataset, results.dataset.attrs
    scenarios = dataset["scenario"].to_numpy().tolist()
    drawn = scenarios[:MOST_SCENARIOS_DRAWN] if results.has_projection else []
    periods = zip(
        *(dataset[n].to_numpy() for n in ("period", "period_start", "period_end")), strict=True
    )
    shown = results.metrics[results.metrics["scenario"].isin(drawn)]
    trade_off = embedded(figures.trade_off, shown) if drawn else None
    trajectories = {scenario: _trajectories(results, scenario) for scenario in drawn}
    return render(
        "report.html",
        title=attributes["title"] or "Management strategy evaluation",
        sizes=dataset.sizes,
        attributes=attributes,
        limit=_limit_in_words(attributes["limit"], attributes["limit_relative_to"]),
        warnings=results.warnings(),
        worst_cases=_worst_cases(results.metrics),
        periods=[
            (name, start, end, _grouped(performance_table(results.metrics, name)))
            for name, start, end in periods
        ],
        errors=_grouped(error_table(results.estimation_error)),
        reference_note=REFERENCE_NOTE if dataset["reference"].any() else "",
        trade_off=trade_off,
        trajectories=trajectories,
        metrics=METRICS.values() if results.has_projection else (),
        study=json.dumps(json.loads(attributes["study"]), indent=1, ensure_ascii=False),
    )


def _trajectories(results: Results, scenario: str) -> list[str]:
    applicable = results.dataset["applicable"].sel(scenario=scenario).to_numpy()
    names, step = results.dataset["procedure"].to_numpy()[applicable], _PROCEDURES_IN_A_FIGURE
    groups = (names[start : start + step].tolist() for start in range(0, len(names), step))
    return [embedded(figures.trajectories, results.dataset, scenario, group) for group in groups]


def _limit_in_words(limit: float, yardstick: str) -> str:
    if yardstick == "absolute":
        return f"an SSB of {limit:,.10g}"
    return f"{100 * limit:g}% of {_YARDSTICKS[yardstick]}"


def _grouped(table: pd.DataFrame) -> dict[str, Any]:
    rows: dict[str, list[list[str]]] = {}
    for (scenario, procedure), cells in zip(table.index, table.to_numpy(), strict=True):
        rows.setdefault(scenario, []).append([procedure, *cells])
    return {"columns": list(table.columns), "rows": rows}


def _worst_cases(metrics: pd.DataFrame) -> list[dict[Any, Any]]:
    """Each real procedure's riskiest scenario, the safest procedure first."""
    is_risk = (metrics["metric"] == "risk") & (metrics["period"] == WHOLE_PROJECTION)
    risks = metrics[is_risk & ~metrics["reference"] & metrics["applicable"]].sort_values(
        "value", kind="stable"
    )
    return risks.drop_duplicates("procedure", keep="last").to_dict("records")
