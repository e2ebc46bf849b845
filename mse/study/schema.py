"""The study: what a study file holds, checked in full before anything runs."""

import hashlib
import json
from collections.abc import Mapping
from importlib.metadata import version
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from mse.contracts.operating_model import OperatingModel, Years
from mse.contracts.procedure import Assessment, Rule
from mse.errors import OptionError, suggest
from mse.population.reference_points import Yardstick, check_level
from mse.study.options import (
    Count,
    Name,
    NonNegative,
    Options,
    Share,
    Whole,
    WholeRange,
    refuse_unknown_keys,
)
from mse.study.plugins import Plugin, Slot, describe_plugin, find_model, model_name
from mse.study.scenarios import (
    Interaction,
    Scenario,
    Selection,
    check_selection,
    cross,
    merge,
    selects,
)

WHOLE_PROJECTION = "projection"
# Each factor becomes a column beside these.
_TABLE_COLUMNS = {
    *("scenario", "procedure", "reference", "applicable"),
    *("metric", "period", "value", "standard_error"),
    *("quantity", "mre", "mare", "converged", "mre_standard_error", "mare_standard_error"),
    *("parameter", "median", "lower_quartile", "upper_quartile", "truth", "coverage"),
    *("mean", "mean_absolute_deviation", "bias", "bias_standard_error", "relative_bias"),
}


class ChangeLimit(Options):
    """The most by which a TAC may differ from the one in force, as a share of it."""

    down: Share | None = None
    up: NonNegative | None = None


def _both_ways(given: Any) -> Any:
    if isinstance(given, int | float) and not isinstance(given, bool):
        if not 0 <= given <= 1:
            raise ValueError(f"should be a share from 0 to 1, not {given}; write 20% as 0.2")
        return {"down": given, "up": given}
    return given


class Checks(Options):
    """Made on a replicate's last converged fit, and stored among its parameters."""

    peels: Annotated[Whole, Field(ge=0, le=50)] = 0
    posterior_replicates: Annotated[Whole, Field(ge=0)] = 0
    """How many replicates, from the first, have their posterior sampled for DIC."""


class Procedure(Options):
    assessment: Annotated[Assessment, Slot()] | None = None
    rule: Annotated[Rule, Slot()] | None = None
    data_lag: Count = 1
    """Advice for year t rests on data up to year t - data_lag."""
    interval: Count = 1
    """The years for which each advice stands."""
    tac_change_limit: Annotated[ChangeLimit, BeforeValidator(_both_ways)] = ChangeLimit()
    checks: Checks | None = None
    only_in: Selection = Field(default_factory=dict)
    """In other scenarios the procedure is not run, and is marked as not applicable."""

    def applies_to(self, scenario: Scenario) -> bool:
        return selects(self.only_in, scenario.levels)

    @property
    def is_reference(self) -> bool:
        return self.assessment is not None and self.assessment.uses_truth

    def check(self, years: Years, scenarios: tuple[Scenario, ...]) -> None:
        if years.projection and self.rule is None:
            raise OptionError("rule", "is required in a study with projection years; add it")
        if self.data_lag >= years.history:
            raise OptionError("data_lag", f"should be below the {years.history} historical years")
        if self.checks and self.checks.peels > years.history - self.data_lag - 2:
            raise OptionError(("checks", "peels"), "leaves under three years of data; use fewer")
        if self.checks and (self.assessment is None or self.is_reference):
            raise OptionError("checks", "need an assessment that fits data; remove them")
        needs_estimate = not years.projection or (self.rule and self.rule.needs_estimate)
        if self.assessment is None and needs_estimate:
            reason = "by this rule" if years.projection else "without projection years"
            raise OptionError("assessment", f"is required {reason}; add it")
        for scenario in filter(self.applies_to, scenarios):
            layout = scenario.model.layout(years)
            for key, step in (("assessment", self.assessment), ("rule", self.rule)):
                try:
                    if step is not None:
                        step.check(layout)
                except OptionError as error:
                    message = error.message
                    if scenario is not scenarios[0]:
                        message = f"in scenario '{scenario.name}', {message}; or set only_in"
                    raise OptionError((key, *error.path), message) from None


def _inherited(procedures: Any) -> Any:
    """A procedure with `like` is laid over an earlier one."""
    if not isinstance(procedures, Mapping):
        return procedures
    built: dict[str, Any] = {}
    for name, own in procedures.items():
        if isinstance(own, Mapping) and "like" in own:
            if not isinstance(own["like"], str) or own["like"] not in built:
                mend = suggest(str(own["like"]), built)
                raise OptionError((name, "like"), f"should name an earlier procedure; {mend}")
            own = merge(built[own["like"]], {key: own[key] for key in own if key != "like"})
        built[name] = own
    return built


class MetricOptions(Options):
    limit: NonNegative = 0.2
    """The SSB below which the stock counts as at risk, in units of `relative_to`."""
    relative_to: Yardstick = "ssb0"
    periods: dict[Name, WholeRange] = Field(default_factory=dict)
    """First and last year, reported beside the whole projection."""

    def check(self, years: Years) -> None:
        check_level("limit", self.limit, self.relative_to)
        for name, period in self.periods.items():
            if name == WHOLE_PROJECTION:
                raise OptionError(("periods", name), "is always reported; use another name")
            if not all(year in years.projected for year in period):
                span = f"{years.projection} years from {years.first_projected}"
                raise OptionError(("periods", name), f"should lie within the projection, {span}")


class Study(Options):
    """Keys that are not fields here, such as `stock` and `fleets`, go to the operating model."""

    model_config = ConfigDict(extra="allow")

    title: str = ""
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    replicates: Annotated[Whole, Field(ge=1, le=10_000_000)] = 100
    years: Years
    operating_model: Any = "age_structured"
    scenarios: dict[Name, Annotated[dict[Name, dict[str, Any]], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    interactions: tuple[Interaction, ...] = ()
    procedures: Annotated[dict[Name, Procedure], Field(min_length=1), BeforeValidator(_inherited)]
    metrics: MetricOptions = MetricOptions()
    _crossed: tuple[Scenario, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _check_shared_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            model = _operating_model(given.get("operating_model", "age_structured"))
            refuse_unknown_keys(given, {*cls.model_fields, *model.model_fields})
        return given

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        for factor in self.scenarios.keys() & _TABLE_COLUMNS:
            raise OptionError(("scenarios", factor), "names a column of the results; rename it")
        model = _operating_model(self.operating_model)
        self._crossed = cross(
            model, self.model_extra or {}, self.scenarios, self.interactions, self.years
        )
        for name, procedure in self.procedures.items():
            with OptionError.within("procedures", name):
                with OptionError.within("only_in"):
                    check_selection(procedure.only_in, self.scenarios)
                procedure.check(self.years, self._crossed)
        for scenario in self._crossed:
            if not any(procedure.applies_to(scenario) for procedure in self.procedures.values()):
                message = f"none applies to scenario '{scenario.name}'; widen an only_in"
                raise OptionError("procedures", message)
        with OptionError.within("metrics"):
            self.metrics.check(self.years)
        return self

    @property
    def crossed_scenarios(self) -> tuple[Scenario, ...]:
        return self._crossed

    def updated(self, **changes: Any) -> Self:
        """A checked copy with other values for these top-level keys."""
        return self.model_validate(dict(self) | changes)

    def to_json(self) -> str:
        """The study in the shape of its file. `Study.model_validate_json` reads it back."""
        return json.dumps(dict(self), default=_plain, ensure_ascii=False)

    def fingerprint(self) -> str:
        """Equal for two runs only if they ask the same of the same version."""
        text = version("fishery-mse") + self.to_json()
        return hashlib.sha256(text.encode()).hexdigest()


def _operating_model(name: object) -> type[OperatingModel]:
    try:
        model = find_model(OperatingModel.kind, name)
    except OptionError as error:
        raise OptionError("operating_model", error.message) from None
    assert issubclass(model, OperatingModel)
    return model


def _plain(value: Any) -> Any:
    if isinstance(value, Plugin):
        return describe_plugin(value)
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_none=True)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return model_name(value) if isinstance(value, type) else list(value)
