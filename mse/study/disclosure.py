"""What a study's design hides or gives away, in words for `mse check`, the run and the report."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mse.contracts.assumptions import Assumptions
from mse.contracts.procedure import Assessment
from mse.contracts.trends import TrendRule
from mse.core.errors import joined
from mse.data.observations import Layout
from mse.study.procedure import Procedure
from mse.study.scenarios import Scenario

if TYPE_CHECKING:
    from mse.study.schema import Study

_KNOWN = {
    "natural_mortality": "natural mortality",
    "weight": "stock weights",
    "maturity": "maturity",
    "sd": "precision of totals",
    "effort_sd": "precision of effort",
    "sample_size": "sizes of age samples",
}
_LONGEST_PAUSE, _HIGHEST_VARIABILITY = 3, 2
_BY_GEAR = ("sd", "effort_sd", "sample_size")


def what_is_told(procedure: Procedure, scenarios: Sequence[Scenario] = ()) -> str:
    """Of the truth, beyond the samples."""
    assessment = procedure.assessment
    if assessment is None:
        return "It sees only the data."
    assumed = [key for key in assessment.takes_as_known if key in _assumed(assessment)]
    assumptions = f" It assumes its own {_listed(assumed)}." if assumed else ""
    if assessment.uses_truth:
        return (
            "It is given the true stock and reference points at the start of each advice year, "
            f"whatever its lags.{assumptions}"
        )
    told = [key for key in assessment.takes_as_known if key not in assumed]
    if any(key in assumed for key in _BY_GEAR):
        assumptions += " Gears that `assume` does not name keep their stated precision."
    if not told:
        return assumptions.strip() or "It sees only the data."
    truth = f"It is told the operating model's {_listed(told)}, in every scenario."
    is_averaged = any(scenario.model.traits().reports_mean_biology for scenario in scenarios)
    if is_averaged and any(key not in _BY_GEAR for key in told):
        truth += " Where `resample.reported` says so, it is told only the mean of resampled years."
    return truth + assumptions


def cautions(study: "Study") -> list[str]:
    """Each says what would mislead, and how to mend it."""
    found = list(study.cautions)
    models = {scenario.name: scenario.model for scenario in study.crossed_scenarios}
    found += type(study.crossed_scenarios[0].model).cautions(models, study.years)
    fewest = min(filter(None, (model.traits().draws for model in models.values())), default=0)
    if 0 < fewest < study.replicates:
        found.append(
            f"the {study.replicates:,} replicates share {fewest:,} draws from the fit, so standard "
            f"errors are too small. Condition again with --replicates {study.replicates}"
        )
    found += [*_of_bycatch(study), *_of_percentages(study)]
    affected: dict[str, list[str]] = {}
    for name, procedure in study.procedures.items():
        scenarios = list(filter(procedure.applies_to, study.crossed_scenarios))
        idle = _of_idle_fleets(procedure, scenarios[0].model.layout(study.years))
        divided = [
            *_of_advice_by_area(study, procedure),
            *_of_area_indices(procedure, scenarios),
            *_of_revision(procedure, scenarios[0].model.layout(study.years)),
        ]
        for caution in (*idle, *divided, *_of_procedure(procedure, scenarios)):
            affected.setdefault(caution, []).append(f"'{name}'")
    for caution, names in affected.items():
        found.append(f"in procedure{'s' * (len(names) > 1)} {', '.join(names)}, {caution}")
    return found


def first_affected_year(procedure: Procedure, scenario: Scenario, first_projected: int) -> int:
    """The first year whose SSB the procedure's advice can change."""
    is_at_once = scenario.model.traits().fishes_before_spawning
    first_advice = first_projected + procedure.waiting_years
    if procedure.assessment_years:
        first_advice = procedure.assessment_years[0] + procedure.management_lag
    if procedure.always_closed or procedure.area_shares:
        first_advice = first_projected
    return first_advice + (0 if is_at_once else 1)


def _of_bycatch(study: "Study") -> list[str]:
    layouts = (scenario.model.layout(study.years) for scenario in study.crossed_scenarios)
    names = [f"'{n}'" for layout in layouts for n, gear in layout.gears.items() if gear.is_bycatch]
    if not names:
        return []
    return [
        f"yield, catch and F leave out the bycatch of {joined(list(dict.fromkeys(names)))}, which "
        "results.nc holds as `bycatch`"
    ]


def _of_percentages(study: "Study") -> list[str]:
    """A share is refused above 1, but the variability of catch may be higher."""
    options = study.metrics
    return [
        f"the objective '{name}' has a bound of {goal.bound:,.0%}; write 20% as 0.2"
        for name, goal in study.objectives.items()
        if options.describe(goal.metric).is_percent and goal.bound > _HIGHEST_VARIABILITY
    ]


def _of_idle_fleets(procedure: Procedure, layout: Layout) -> list[str]:
    pauses = {name: layout.gears[name].idle_years for name in procedure.fleets_under_tac(layout)}
    idle = [f"'{name}'" for name, years in pauses.items() if 0 < years <= _LONGEST_PAUSE]
    if not idle or procedure.shares(layout) or not procedure.rule:
        return []
    return [
        f"no part of the TAC ever goes to {' or '.join(idle)}, which did not fish in the last "
        "historical year. Give an allocation if that was only a pause"
    ]


def _of_advice_by_area(study: "Study", procedure: Procedure) -> list[str]:
    is_by_area = procedure.closed_areas or procedure.area_shares or procedure.area_indices
    if not is_by_area or study.metrics.reference_year is not None:
        return []
    return [
        "advice by area moves the true Fmsy and SSBmsy, so ratios to them do not compare with "
        f"other procedures'. Set metrics.reference_year = {study.years.first_projected - 1} to "
        "judge all against the same ones"
    ]


def _of_area_indices(procedure: Procedure, scenarios: list[Scenario]) -> list[str]:
    names = list(dict.fromkeys(procedure.area_indices.values()))
    for scenario in scenarios if names else ():
        first, *others = (scenario.model.traits().index_scales.get(name) for name in names)
        if any(scale != first for scale in others):
            return [
                f"area_indices takes {joined([repr(name) for name in names])} to be on one scale, "
                f"but in scenario '{scenario.name}' their catchabilities differ. The shares then "
                "do not follow the stock. Give area_shares instead, unless that is the test"
            ]
    return []


def _of_revision(procedure: Procedure, layout: Layout) -> list[str]:
    """Of a rule that follows one index by name, as the built-in index rules do."""
    followed = getattr(procedure.rule, "index", None)
    if not (procedure.revision and isinstance(procedure.rule, TrendRule) and followed):
        return []
    if followed in procedure.revision.new_indices(layout):
        return []
    return [
        f"the revision sees no new value of '{followed}', which the rule follows, so it learns "
        "nothing. Follow an index that it sees, or revise in a later season"
    ]


def _of_procedure(procedure: Procedure, scenarios: list[Scenario]) -> list[str]:
    rule, assessment, found = procedure.rule, procedure.assessment, []
    if rule and rule.controls == "effort" and procedure.tac_basis == "landings":
        found.append("tac_basis has no effect, because the rule sets effort")
    if (rise := procedure.tac_change_limit.up or 0) > 1:
        found.append(
            f"tac_change_limit.up lets the TAC rise by {rise:,.0%} at once. It is a share of the "
            "last TAC, so write 25% as 0.25"
        )
    if assessment is None:
        return found
    traits = [scenario.model.traits() for scenario in scenarios]
    used = rule.reference_points_used if rule else frozenset()
    if used and assessment.has_constant_recruitment and any(t.recruits_follow_ssb for t in traits):
        found.append(_of_constant_recruitment(used))
    for key in sorted(set(_assumed(assessment)) - set(assessment.takes_as_known)):
        found.append(f"assume.{key} has no effect, because the assessment does not use it")
    is_told = "natural_mortality" in set(assessment.takes_as_known) - set(_assumed(assessment))
    differs = any(trait.natural_mortality != traits[0].natural_mortality for trait in traits)
    if is_told and differs and not assessment.uses_truth:
        found.append(
            "the assessment is told each scenario's true natural mortality, so those scenarios do "
            "not test a wrong M. Give it assume.natural_mortality for that"
        )
    return found


def _of_constant_recruitment(used: frozenset[str]) -> str:
    effects = []
    if "f_msy" in used:
        effects.append("its Fmsy is Fmax, which may be far too high")
    if "ssb_msy" in used:
        effects.append("its SSB at MSY is that at Fmax, which may be far too low")
    if "ssb0" in used:
        effects.append("its unfished SSB is too low for a depleted stock")
    return (
        f"the assessment takes recruitment as constant, so {', and '.join(effects)}. Give it "
        'recruitment.model = "beverton_holt", or give the rule a target such as "F40%" and levels '
        'that are relative_to = "absolute"'
    )


def _assumed(assessment: Assessment) -> list[str]:
    return assessment.assume.given if isinstance(assessment.assume, Assumptions) else []


def _listed(keys: list[str]) -> str:
    return joined([_KNOWN[key] for key in keys])
