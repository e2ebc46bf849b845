"""The assessments that a real stock's first study compares."""

from typing import Any

from mse.conditioning.fitted_model import FittedModel
from mse.conditioning.setups import StudyAssessments, Table
from mse.core.plugins.slots import describe_plugin, model_name

_ESTIMATORS: dict[str, list[dict[str, Any]]] = {
    "constant": [],
    "time_blocks": [{"model": "blocks", "every": 10, "sd": 0.3}],
    "random_walk": [{"model": "random_walk", "sd": 0.05}],
}
# Of a random walk in selectivity, in steps of five years: fleets x steps x ages.
_MOST_WALKING_VALUES = 800


def study_assessments(fitted: FittedModel, tracking: list[str]) -> StudyAssessments:
    return StudyAssessments(
        by_catchability(_shared_options(fitted), fitted, tracking), _notes(fitted)
    )


def by_catchability(options: Table, fitted: FittedModel, tracking: list[str]) -> dict[str, Table]:
    """They differ only in how they estimate the catchability of the `tracking` series."""
    shared = dict(options)
    in_fit = shared.pop("catchability", {})
    by_procedure: dict[str, Table] = {}
    for name, parts in _ESTIMATORS.items():
        catchability = {}
        for gear in tracking:
            noise = [part for part in in_fit.get(gear, ()) if part["model"] == "white_noise"]
            if parts or noise:
                catchability[gear] = parts + noise
        if by_procedure:
            by_procedure[name] = {"catchability": catchability}
            continue
        untracked = fitted.stock.data.indices.keys() - set(tracking)
        catchability |= {gear: given for gear, given in in_fit.items() if gear in untracked}
        by_procedure[name] = shared | ({"catchability": catchability} if catchability else {})
    return by_procedure


def _shared_options(fitted: FittedModel) -> Table:
    """Those of the fit, made cheap enough to repeat every year."""
    assessment = fitted.stock.assessment
    options = describe_plugin(assessment, defaults=False)
    if model_name(type(assessment)) != "catch_at_age":
        kept: Table = {
            key: options[key] for key in ("f_prior", "initial_numbers") if key in options
        }
        options = {"model": "catch_at_age", "selectivity": options.get("selectivity", {}), **kept}
    for selectivity in options.get("selectivity", {}).values():
        if _is_too_large_to_walk(fitted):
            selectivity.pop("walk_sd", None)
        elif "walk_sd" in selectivity:
            # Steps every five years need far fewer parameters than yearly ones.
            selectivity.setdefault("blocks", {"every": 5})
    if curve := assumed_curve(fitted, options.get("recruitment", {})):
        options["recruitment"] = curve
    return options


def _notes(fitted: FittedModel) -> tuple[str, ...]:
    notes = []
    if (name := model_name(type(fitted.stock.assessment))) != "catch_at_age":
        notes.append(f"The study's procedures use catch_at_age, and not {name}; edit them to suit.")
    if _is_too_large_to_walk(fitted):
        notes.append(
            "The model is large, so the study's assessments take selectivity as constant. Each may "
            "still take seconds, or minutes with dozens of fleets and indices; try --replicates 2."
        )
    return tuple(notes)


def _is_too_large_to_walk(fitted: FittedModel) -> bool:
    """In another program's fit. A walk for each fleet could take gigabytes in every assessment."""
    stock = fitted.stock
    values = len(stock.data.fleets) * len(fitted.years) / 5 * len(stock.data.ages)
    return values > _MOST_WALKING_VALUES and stock.estimate.objective is None


def assumed_curve(fitted: FittedModel, given: dict[str, Any]) -> dict[str, Any]:
    """For the assessments' forecasts: the same regime, and the steepness of a stated curve."""
    recruitment, curve = fitted.recruitment, given
    is_inside = given.keys() & {"sd", "partition"} and given.get("model", "mean") != "mean"
    if "since" in given or is_inside:  # a curve inside the fit takes all years
        return given
    if recruitment.stated and not given:
        form = recruitment.curve.form
        steepness = recruitment.parameters.get("steepness", 1)
        curve = {"model": "hockey_stick"}
        if form == "ricker" or steepness < 0.999:
            curve = {"model": form, "steepness": round(steepness, 4)}
    is_recent = recruitment.is_partial and recruitment.years[0] > recruitment.all_years[0]
    return curve | ({"since": int(recruitment.years[0])} if is_recent else {})
