"""The report's tables, as rows of text with a cell for each procedure."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from mse.analysis.evaluation import Evaluation
from mse.analysis.headline import headline_metrics, shown, shown_as
from mse.study.metric_options import WHOLE_PROJECTION
from mse.study.objectives import Objective

_COSTS = {"yield_lost": "Yield lost", "risk_added": "Risk added"}
_ERRORS = {
    ("ssb", "mre"): "SSB bias",
    ("ssb", "mare"): "SSB error",
    ("biomass", "mre"): "Biomass bias",
    ("biomass", "mare"): "Biomass error",
}


class Cell(NamedTuple):
    text: str = "n/a"
    style: str = ""


class Row(NamedTuple):
    label: str
    cells: list[Cell]
    key: str = ""


@dataclass(frozen=True)
class ReportTables:
    results: Evaluation

    def objective_in_words(self, objective: Objective) -> str:
        metric = self.results.scores.describe(objective.metric)
        bound = f"{100 * objective.bound:g}%" if metric.is_percent else f"{objective.bound:,.10g}"
        when = "" if objective.period == WHOLE_PROJECTION else f", in “{objective.period}”"
        return f"{metric.label} at {'least' if objective.at_most is None else 'most'} {bound}{when}"

    def decision(self, name: str) -> list[Row]:
        table, is_percent = (
            self.results.objectives,
            self.results.scores.describe(self.results.goals[name].metric).is_percent,
        )

        def cell(row: dict[Any, Any]) -> Cell:
            if not row["applicable"] or pd.isna(row["value"]):
                return Cell()
            if pd.isna(row["met"]):
                return Cell("no verdict")
            mark = ("✓" if row["met"] else "✗") + ("" if row["is_sure"] else "?")
            return Cell(
                f"{shown_as(is_percent, row['value'])} {mark}", "met" if row["met"] else "missed"
            )

        return self._by_scenario(table[table["objective"] == name], cell)

    def error_overview(self) -> list[Row]:
        table = self.results.estimation_error.query("quantity == 'ssb'")
        least = table[~table["reference"]].groupby("scenario")["mare"].min()
        return self._by_scenario(
            table,
            lambda row: Cell(
                shown(row["mare"], unit="%"),
                "best" if row["mare"] == least.get(row["scenario"]) else "",
            ),
        )

    def over_scenarios(self, label: str) -> list[Row]:
        table, rows = self.results.robustness, []
        table = table[(table["set"] == label) & (table["period"] == WHOLE_PROJECTION)]
        for name in ("yield", "risk", "catch_variability", *headline_metrics(self.results)[6:]):
            metric, of_metric = self.results.scores.describe(name), table[table["metric"] == name]
            means = zip(of_metric["weighted_mean"], of_metric["standard_error"], strict=True)
            rows.append(
                Row(
                    f"{metric.label}: mean",
                    [Cell(shown_as(metric.is_percent, *pair)) for pair in means],
                )
            )
            for key, words in (("worst", "worst case"), ("regret", "greatest regret")):
                if of_metric[key].notna().any():
                    rows.append(
                        Row(
                            f"{metric.label}: {words}",
                            [Cell(shown_as(metric.is_percent, v)) for v in of_metric[key]],
                        )
                    )
        return rows

    def performance(self, scenario: str, period: str, headline: bool) -> list[Row]:
        rows, chosen = [], self._headline
        for name in (
            chosen
            if headline
            else [n for n in self.results.analysis.metrics.names if n not in chosen]
        ):
            metric = self.results.scores.describe(name)
            found = (
                self._metrics[scenario, procedure, name, period] for procedure in self._procedures
            )
            rows.append(
                Row(
                    metric.label, [Cell(shown_as(metric.is_percent, *pair)) for pair in found], name
                )
            )
        return rows

    def costs(self, scenario: str) -> list[Row]:
        table = self.results.misspecification
        of_scenario = table[(table["scenario"] == scenario) & (table["period"] == WHOLE_PROJECTION)]
        return (
            []
            if of_scenario.empty
            else [
                self._row(
                    label,
                    of_scenario[of_scenario["cost"] == key],
                    lambda row: Cell(shown_as(True, row["value"], row["standard_error"])),
                )
                for key, label in _COSTS.items()
            ]
        )

    def errors(self, scenario: str) -> list[Row]:
        table = self.results.estimation_error
        of_scenario = table[table["scenario"] == scenario]
        if of_scenario["converged"].isna().all():
            return []
        rows = [
            self._row(
                label,
                of_scenario[of_scenario["quantity"] == quantity],
                lambda row, key=key: Cell(shown(row[key], row[f"{key}_standard_error"], "%")),
            )
            for (quantity, key), label in _ERRORS.items()
        ]
        return [
            *rows,
            self._row(
                "Fits converged", of_scenario, lambda row: Cell(shown_as(True, row["converged"]))
            ),
        ]

    def parameters(self, scenario: str) -> list[Row]:
        table = self.results.parameters
        groups = table[table["scenario"] == scenario].groupby("parameter", sort=False)
        return [
            self._row(str(name), group, lambda row: Cell(f"{row['median']:,.4g}"))
            for name, group in groups
        ]

    @cached_property
    def _procedures(self) -> list[str]:
        return list(self.results.dataset["procedure"].to_numpy())

    @cached_property
    def _headline(self) -> list[str]:
        return headline_metrics(self.results)

    @cached_property
    def _metrics(self) -> dict[tuple[str, ...], tuple[float, ...]]:
        columns = ["scenario", "procedure", "metric", "period", "value", "standard_error"]
        return {
            row[:4]: row[4:]
            for row in self.results.metrics[columns].itertuples(index=False, name=None)
        }

    def _row(self, label: str, rows: pd.DataFrame, cell: Any) -> Row:
        records = {row["procedure"]: row for row in rows.to_dict("records")}
        return Row(
            label, [cell(records[name]) if name in records else Cell() for name in self._procedures]
        )

    def _by_scenario(self, table: pd.DataFrame, cell: Any) -> list[Row]:
        names = self.results.dataset["scenario"].to_numpy().tolist()
        apart = self.results.scores.sets.get("robustness", [False] * len(names))
        return [
            self._row(
                name + " †" * bool(is_apart), table[table["scenario"] == name], cell
            )._replace(key=str(number))
            for number, (name, is_apart) in enumerate(zip(names, apart, strict=True))
        ]
