"""The scenarios and procedures with which a real stock's study starts."""

from mse.conditioning.default_rule import Management
from mse.conditioning.fitted_model import FittedModel
from mse.conditioning.setups import (
    OperatingModelSetup,
    RuleSetup,
    Table,
    default_assessment_setup,
    setup_of,
)
from mse.core.toml_text import Section

_HEADING = """Written by `mse condition`. Edit it, then: mse run study.toml --out results
The scenarios and the rule are starting points, and no agreed management plan."""
_ASSUMED = "assumed survey"


def first_study(
    fitted: FittedModel,
    operating_model: OperatingModelSetup,
    include: str,
    rules: RuleSetup,
    management: Management,
    cautions: list[str],
) -> tuple[list[Section], list[str]]:
    """Also what it assumed. `include` is the operating model's file."""
    data = fitted.stock.data
    top = {
        "include": include,
        "title": f"{data.name}: harvest strategies under changing catchability",
        "seed": 1,
        "replicates": 100,
        "years": {"projection": 20},
    }
    sections = [Section((), top, _HEADING)]
    notes = []
    if cautions:
        comment = (
            "What `mse condition` warned of. Reports repeat these, so delete any that you mend."
        )
        sections.append(Section((), {"cautions": cautions}, comment))
    tracking = list(fitted.stock.estimate.catchability)
    if survey := operating_model.assumed_survey(fitted, _ASSUMED):
        notes.append("No index of abundance goes on into the projection, so a survey is assumed.")
        sections.append(survey._replace(comment=notes[-1]))
        tracking.append(_ASSUMED)
    setup = setup_of(type(fitted.stock.assessment)) or default_assessment_setup(data)
    assessments = setup.in_study(fitted, tracking)
    sections += [
        Section(("metrics",), management.metrics, management.limit_in_words),
        Section(("objectives",), {"precautionary": {"metric": "prob3", "at_most": 0.05}}),
        *_scenarios(fitted, operating_model, tracking),
        *_procedures(assessments.by_procedure, rules, rules.first_rule(management)),
    ]
    return sections, [*notes, *assessments.notes]


def _scenarios(
    fitted: FittedModel, operating_model: OperatingModelSetup, tracking: list[str]
) -> list[Section]:
    factor = "scenarios", "catchability"
    comment = (
        "What happens to catchability after the history, in every series that tracks the stock."
    )
    sections = [Section((*factor, "stable"), {}, comment)]
    for level, keys in operating_model.catchability_scenarios(fitted, tracking).items():
        sections.append(Section((*factor, level), keys))
    if fitted.recruitment.is_partial:
        keys = operating_model.long_term_recruitment(fitted) | {"robustness": True}
        comment = "Stable catchability, with the recruitment of all years. It is kept out of means."
        sections.append(Section((*factor, "long_term_recruitment"), keys, comment))
    return sections


def _procedures(assessments: dict[str, Table], rules: RuleSetup, rule: Table) -> list[Section]:
    first, *others = assessments
    comment = (
        "One rule throughout. As in ICES advice, the data are two years old when a TAC applies."
    )
    keys = {"assessment": assessments[first], "rule": rule, "data_lag": 2}
    sections = [Section(("procedures", first), keys, comment)]
    for name in others:
        keys = {"like": first, "assessment": assessments[name]}
        sections.append(Section(("procedures", name), keys))
    return [*sections, Section(("procedures", "perfect"), rules.with_perfect_information(rule))]
