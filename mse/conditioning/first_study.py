"""The scenarios and procedures with which a real stock's study starts."""

from typing import Any

from mse.conditioning.default_rule import Management
from mse.conditioning.fitted_model import FittedModel
from mse.core.plugins.slots import describe_plugin, model_name
from mse.core.toml_text import Section
from mse.readers.shared.assembly import INDEX_SAMPLE_SIZE, INDEX_SD

_HEADING = """Written by `mse condition`. Edit it, then: mse run study.toml --out results
The scenarios and the rule are starting points, and no agreed management plan."""
_ESTIMATORS: dict[str, list[dict[str, Any]]] = {
    "constant": [],
    "time_blocks": [{"model": "blocks", "every": 10, "sd": 0.3}],
    "random_walk": [{"model": "random_walk", "sd": 0.05}],
}
_ASSUMED = "assumed survey"
# Of a random walk in selectivity, in steps of five years: fleets x steps x ages.
_MOST_WALKING_VALUES = 800
LONG_TERM_FILE = "long_term_recruitment.toml"


def first_study(
    fitted: FittedModel, include: str, management: Management, cautions: list[str]
) -> tuple[list[Section], list[str]]:
    """Also what it assumed."""
    data, table = fitted.stock.data, fitted.table()
    top = {
        "include": include,
        "title": f"{data.name}: harvest strategies under changing catchability",
        "seed": 1,
        "replicates": 100,
        "years": {"projection": 20},
    }
    sections, notes = [Section((), top, _HEADING)], []
    if cautions:
        comment = (
            "What `mse condition` warned of. Reports repeat these, so delete any that you mend."
        )
        sections.append(Section((), {"cautions": cautions}, comment))
    tracking = list(fitted.stock.estimate.catchability)
    if all("end" in table["indices"].get(name, ()) for name in tracking):
        notes.append("No index of abundance goes on into the projection, so a survey is assumed.")
        pattern = fitted.stock.estimate.selectivity[next(iter(data.fleets))].mean(axis=0)
        survey = {
            "selectivity": {"model": "at_age", "values": pattern.round(4).tolist()},
            "sd": INDEX_SD,
            "sample_size": int(INDEX_SAMPLE_SIZE),
        }
        sections.append(Section(("indices", _ASSUMED), survey, notes[-1]))
        tracking.append(_ASSUMED)
    if (name := model_name(type(fitted.stock.assessment))) != "catch_at_age":
        notes.append(f"The study's procedures use catch_at_age, and not {name}; edit them to suit.")
    if _is_too_large_to_walk(fitted):
        notes.append(
            "The model is large, so the study's assessments take selectivity as constant. Each may "
            "still take seconds, or minutes with dozens of fleets and indices; try --replicates 2."
        )
    sections += [
        Section(("metrics",), management.metrics, management.limit_in_words),
        Section(("objectives",), {"precautionary": {"metric": "prob3", "at_most": 0.05}}),
        *_scenarios(fitted, tracking),
        *_procedures(fitted, tracking, management.rule),
    ]
    return sections, notes


def _scenarios(fitted: FittedModel, tracking: list[str]) -> list[Section]:
    last = int(fitted.years[-1])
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
        for gear in tracking:
            kind = "fleets" if gear in fitted.stock.data.fleets else "indices"
            keys.setdefault(kind, {})[gear] = {"catchability": {"changes": [change]}}
        sections.append(Section(("scenarios", "catchability", level), keys))
    if fitted.recruitment.is_partial:
        path = "scenarios", "catchability", "long_term_recruitment"
        comment = "Stable catchability, with the recruitment of all years. It is kept out of means."
        sections.append(Section(path, {"include": LONG_TERM_FILE, "robustness": True}, comment))
    return sections


def _procedures(fitted: FittedModel, tracking: list[str], rule: dict[str, Any]) -> list[Section]:
    assessment = fitted.stock.assessment
    base = describe_plugin(assessment, defaults=False)
    if model_name(type(assessment)) != "catch_at_age":
        kept: dict[str, Any] = {
            key: base[key] for key in ("f_prior", "initial_numbers") if key in base
        }
        base = {"model": "catch_at_age", "selectivity": base.get("selectivity", {}), **kept}
    for selectivity in base.get("selectivity", {}).values():
        if _is_too_large_to_walk(fitted):
            selectivity.pop("walk_sd", None)
        elif "walk_sd" in selectivity:
            # Steps every five years need far fewer parameters than yearly ones.
            selectivity.setdefault("blocks", {"every": 5})
    if curve := _assumed_curve(fitted, base.get("recruitment", {})):
        base["recruitment"] = curve
    used = base.pop("catchability", {})
    noise = {
        gear: [p for p in used.get(gear, ()) if p["model"] == "white_noise"] for gear in tracking
    }
    comment = (
        "One rule throughout. As in ICES advice, the data are two years old when a TAC applies."
    )
    sections: list[Section] = []
    for name, parts in _ESTIMATORS.items():
        own = {gear: parts + noise[gear] for gear in tracking if parts + noise[gear]}
        if sections:
            keys: dict[str, Any] = {"like": "constant", "assessment": {"catchability": own}}
        else:
            untracked = fitted.stock.data.indices.keys() - set(tracking)
            own |= {gear: given for gear, given in used.items() if gear in untracked}
            keys = {
                "assessment": base | ({"catchability": own} if own else {}),
                "rule": rule,
                "data_lag": 2,
            }
        sections.append(Section(("procedures", name), keys, "" if sections else comment))
    perfect = {"assessment": {"model": "perfect"}, "rule": rule}
    return [*sections, Section(("procedures", "perfect"), perfect)]


def _is_too_large_to_walk(fitted: FittedModel) -> bool:
    """In another program's fit. A walk for each fleet could take gigabytes in every assessment."""
    stock = fitted.stock
    values = len(stock.data.fleets) * len(fitted.years) / 5 * len(stock.data.ages)
    return values > _MOST_WALKING_VALUES and stock.estimate.objective is None


def _assumed_curve(fitted: FittedModel, given: dict[str, Any]) -> dict[str, Any]:
    """For the assessments' forecasts: the same regime, and the steepness of a stated curve."""
    recruitment, curve = fitted.recruitment, given
    is_inside = given.keys() & {"sd", "partition"} and given.get("model", "mean") != "mean"
    if "since" in given or is_inside:  # a curve inside the fit takes all years
        return given
    if recruitment.stated and not given:
        form, steepness = recruitment.curve.form, recruitment.keys().get("steepness", 1)
        curve = {"model": "hockey_stick"}
        if form == "ricker" or steepness < 0.999:
            curve = {"model": form, "steepness": round(steepness, 4)}
    is_recent = recruitment.is_partial and recruitment.years[0] > recruitment.all_years[0]
    return curve | ({"since": int(recruitment.years[0])} if is_recent else {})
