"""`mse condition`: from a real stock to a study that is ready to run."""

from os import PathLike
from pathlib import Path
from typing import Any

from mse.results.files import prepare_folder, write_text
from mse.stocks.assess import DataSource, ModelSource, fit, prepare, stock_name
from mse.stocks.assessed_stock import AssessedStock
from mse.stocks.fitted_model import RECENT_YEARS, FittedModel
from mse.stocks.toml_text import Section, toml_text
from mse.study.plugins import describe_plugin

_FITTED_FILE = "fitted_stock.toml"
_FITTED_HEADING = f"""The operating model, from a catch-at-age fit. Its history repeats the fit.
The projection keeps the mean biology of the last {RECENT_YEARS} years."""
_STUDY_HEADING = """Written by `mse condition`. Edit it, then: mse run study.toml --out results
The scenarios and the rule are starting points, and no agreed management plan."""
_ESTIMATORS: dict[str, dict[str, Any]] = {
    "constant": {"model": "constant"},
    "time_blocks": {"model": "blocks", "every": 10},
    "random_walk": {"model": "random_walk", "sd": 0.05},
}


def condition(
    data: DataSource,
    out: str | PathLike[str],
    *,
    model: ModelSource = None,
    fbar_ages: tuple[int, int] | None = None,
    overwrite: bool = False,
) -> AssessedStock:
    """Fit a stock as `assess` does, and write study.toml and the file that it includes."""
    observations, assessment = prepare(data, model, fbar_ages)
    prepare_folder(Path(out), ["study.toml", _FITTED_FILE], overwrite)
    fitted = FittedModel.of(fit(observations, assessment))
    table = fitted.table()
    sections = [
        Section(("years",), table["years"], _FITTED_HEADING),
        Section(("stock",), table["stock"]),
    ]
    for kind in ("fleets", "indices"):
        sections += [Section((kind, gear), keys) for gear, keys in table[kind].items()]
    write_text(Path(out, _FITTED_FILE), toml_text(sections))
    write_text(Path(out, "study.toml"), toml_text(_study(fitted, stock_name(data))))
    return fitted.stock


def _study(fitted: FittedModel, name: str) -> list[Section]:
    limit = float(f"{fitted.curve.scale:.3g}")
    top = {
        "include": _FITTED_FILE,
        "title": f"{name}: harvest strategies under changing catchability",
        "seed": 1,
        "replicates": 100,
        "years": {"projection": 20},
    }
    return [
        Section((), top, _STUDY_HEADING),
        Section(
            ("metrics",),
            {"limit": limit, "relative_to": "absolute"},
            "The limit is the SSB below which the fitted recruitment falls.",
        ),
        *_scenarios(fitted),
        *_procedures(fitted, trigger=float(f"{1.4 * limit:.3g}")),
    ]


def _scenarios(fitted: FittedModel) -> list[Section]:
    last, data = int(fitted.years[-1]), fitted.stock.data
    changes: dict[str, dict[str, Any]] = {
        "wandering": {"model": "random_walk", "sd": 0.05, "start": last},
        "creep": {"model": "trend", "rate": 0.02, "start": last},
        "step": {"model": "step", "year": last + 5, "factor": 1.5},
        "hyperstable": {"model": "density_dependence", "power": 0.5, "start": last},
    }
    comment = (
        "What happens to catchability after the history, in every series that tracks the stock."
    )
    sections = [Section(("scenarios", "catchability", "stable"), {}, comment)]
    for level, change in changes.items():
        keys: dict[str, dict[str, Any]] = {}
        for gear in fitted.stock.estimate.catchability:
            kind = "fleets" if gear in data.fleets else "indices"
            keys.setdefault(kind, {})[gear] = {"catchability": {"changes": [change]}}
        sections.append(Section(("scenarios", "catchability", level), keys))
    return sections


def _procedures(fitted: FittedModel, trigger: float) -> list[Section]:
    rule = {
        "model": "hockey_stick",
        "target": "F35%",
        "trigger": trigger,
        "relative_to": "absolute",
    }
    used = describe_plugin(fitted.stock.assessment)
    # The simulated data state their own biology and precision, so `assume` is left behind.
    base: dict[str, Any] = {"model": "catch_at_age", "selectivity": used.get("selectivity", {})}
    for selectivity in base["selectivity"].values():
        if "walk_sd" in selectivity:
            # Steps every five years need far fewer parameters than yearly ones.
            selectivity.setdefault("blocks", {"every": 5})
    comment = (
        "One rule throughout. As in ICES advice, the data are two years old when a TAC applies."
    )
    sections: list[Section] = []
    for name, estimator in _ESTIMATORS.items():
        catchability = dict.fromkeys(fitted.stock.estimate.catchability, estimator)
        keys = {"assessment": base | {"catchability": catchability}, "rule": rule, "data_lag": 2}
        sections.append(Section(("procedures", name), keys, "" if sections else comment))
    return [
        *sections,
        Section(("procedures", "perfect"), {"assessment": {"model": "perfect"}, "rule": rule}),
    ]
