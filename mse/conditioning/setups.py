"""What `mse assess` and `mse condition` ask of the packages that own the models' keys.

Each kind of setup is an entry-point group, `fishery_mse.KIND`, whose entries name subclasses.
Where several could serve, the one with the highest `suitability` does.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, TypeVar

import xarray as xr

from mse.conditioning.assessed_stock import AssessedStock
from mse.conditioning.default_rule import Management
from mse.conditioning.fitted_model import FittedModel
from mse.conditioning.uncertainty import FitDraws
from mse.contracts.procedure import Assessment
from mse.core.errors import InputError
from mse.core.plugins.slots import registered
from mse.core.toml_text import Section
from mse.data.observations import Observations

Table = dict[str, Any]
_Setup = TypeVar("_Setup")


class Proposal(NamedTuple):
    options: Table
    """An assessment's table, with `model`."""
    words: str = ""
    """What sets it apart from the other defaults, to follow "with"."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class StudyAssessments(NamedTuple):
    by_procedure: dict[str, Table]
    """The first is a whole table. Each later one is laid over the first."""
    notes: tuple[str, ...] = ()


class AssessmentSetup(ABC):
    """The options with which one family of assessments starts on a real stock."""

    kind: ClassVar[str] = "assessment_setup"
    model: ClassVar[str]
    """The name of the assessment that it proposes."""

    @abstractmethod
    def covers(self, assessment: type[Assessment]) -> bool:
        """Whether it knows the options of this assessment."""

    @abstractmethod
    def suitability(self, data: Observations) -> float:
        """As the default for these data. Zero or less declines."""

    @abstractmethod
    def defaults(self, data: Observations) -> Iterator[Proposal]:
        """In the order in which to try them, until one converges."""

    def completed(self, options: Table, data: Observations) -> Proposal:
        """A user's options, with the defaults that they leave open."""
        return Proposal({"model": self.model} | options)

    def of_sam(self, data: Observations) -> Proposal | None:
        """The model that `data.sam_settings` describe, if this family has it."""
        return None

    def mends(self, data: Observations) -> list[str]:
        """What a user might put in a model file when no fit converges."""
        return []

    def with_corrected_catches(self, stock: AssessedStock) -> AssessedStock | None:
        """With the fit's catch multipliers moved into the data, or None if it has none."""
        return None

    @abstractmethod
    def in_study(self, fitted: FittedModel, tracking: list[str]) -> StudyAssessments:
        """The assessments to compare. `tracking` names the series that follow abundance."""


class ConditionedModel(NamedTuple):
    """An operating model that repeats a fit."""

    keys: Table
    """A study's: the first and historical `years`, and all of the operating model's."""
    best_fit: Table
    """The same, without the fit's uncertainty."""
    files: dict[str, list[Section]]
    """By name. The study includes the first, which must come to `keys`."""
    notes: tuple[str, ...] = ()
    draw_files: Mapping[str, xr.Dataset] = MappingProxyType({})
    """By name, the NetCDF files to which those refer."""


class OperatingModelSetup(ABC):
    """Writes one operating model's keys from a fit."""

    kind: ClassVar[str] = "operating_model_setup"
    file_names: ClassVar[tuple[str, ...]]
    """All that it may write."""

    @abstractmethod
    def suitability(self, fitted: FittedModel) -> float:
        """Zero or less declines."""

    @abstractmethod
    def conditioned(self, fitted: FittedModel, draws: FitDraws | None) -> ConditionedModel: ...

    @abstractmethod
    def assumed_survey(self, fitted: FittedModel, name: str) -> Section | None:
        """A new index of this name, if no real series that follows abundance goes on."""

    @abstractmethod
    def catchability_scenarios(self, fitted: FittedModel, tracking: list[str]) -> dict[str, Table]:
        """By level, the keys that change the catchability of these series after the history."""

    @abstractmethod
    def long_term_recruitment(self, fitted: FittedModel) -> Table:
        """The keys of a scenario with the recruitment of all years, where the model takes some."""


class RuleSetup(ABC):
    """Writes the rules of the first study, and of the trial projections that check it."""

    kind: ClassVar[str] = "rule_setup"

    @abstractmethod
    def suitability(self, fitted: FittedModel) -> float:
        """Zero or less declines."""

    @abstractmethod
    def first_rule(self, management: Management) -> Table: ...

    @abstractmethod
    def constant_f(self, f: float) -> Table: ...

    @abstractmethod
    def with_perfect_information(self, rule: Table) -> Table:
        """A procedure that applies the rule to the true stock."""


def default_assessment_setup(data: Observations) -> AssessmentSetup:
    setups: list[AssessmentSetup] = _installed(AssessmentSetup.kind)
    return _most_suitable(setups, lambda setup: setup.suitability(data), "assessment")


def penalised_assessment_setup(data: Observations) -> AssessmentSetup:
    """The default that takes the data's precision as it stands, whoever supplied it."""
    return default_assessment_setup(replace(data, has_assumed_precision=False))


def sam_proposal(data: Observations) -> Proposal:
    for setup in _installed(AssessmentSetup.kind):
        if isinstance(proposal := setup.of_sam(data), Proposal):
            return proposal
    raise InputError("no installed assessment takes SAM's settings; reinstall fishery-mse")


def setup_of(assessment: type[Assessment]) -> AssessmentSetup | None:
    setups: list[AssessmentSetup] = _installed(AssessmentSetup.kind)
    return next((setup for setup in setups if setup.covers(assessment)), None)


def operating_model_setup(fitted: FittedModel) -> OperatingModelSetup:
    setups: list[OperatingModelSetup] = _installed(OperatingModelSetup.kind)
    return _most_suitable(setups, lambda setup: setup.suitability(fitted), "operating model")


def operating_model_files() -> list[str]:
    """Those that any setup may write, since the folder is checked before the stock is fitted."""
    return [name for setup in _installed(OperatingModelSetup.kind) for name in setup.file_names]


def rule_setup(fitted: FittedModel) -> RuleSetup:
    setups: list[RuleSetup] = _installed(RuleSetup.kind)
    return _most_suitable(setups, lambda setup: setup.suitability(fitted), "rule")


def _installed(kind: str) -> list[Any]:
    """By name, so that a tie does not depend on the order of installation."""
    points = registered(kind)
    return [points[name].load()() for name in sorted(points)]


def _most_suitable(
    setups: list[_Setup], suitability: Callable[[_Setup], float], what: str
) -> _Setup:
    willing = [setup for setup in setups if suitability(setup) > 0]
    if not willing:
        raise InputError(f"no installed {what} offers to serve this stock; reinstall fishery-mse")
    return max(willing, key=suitability)
