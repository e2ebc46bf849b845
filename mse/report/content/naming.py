"""What a reader sees each procedure, scenario and objective called, and how each is described."""

import json
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from mse.analysis.evaluation import Evaluation
from mse.analysis.headline import bound_in_words
from mse.analysis.restated import restated
from mse.contracts.wording import YARDSTICKS
from mse.core.errors import InputError, joined
from mse.study.descriptions import WEIGHT, descriptions
from mse.study.labels import LABEL_KEYS
from mse.study.metric_options import WHOLE_PROJECTION
from mse.study.objectives import Objective
from mse.study.schema import Study

# A reference such as file.py:Name, as JSON holds it.
_NAMES_CODE = re.compile(r'"[^"]*:[^\W\d][\w.]*"')


class Named(NamedTuple):
    name: str
    label: str
    description: str


@dataclass(frozen=True, eq=False)
class Naming:
    """The labels are those of the study that judges the results, where it has the same options."""

    results: Evaluation

    @cached_property
    def procedures(self) -> list[Named]:
        return [self._procedure(name) for name in self._names("procedure")]

    @cached_property
    def factors(self) -> dict[str, list[Named]]:
        by_factor = zip(self._names("factor"), self.results.dataset["level"].values.T, strict=True)
        return {
            factor: [self._level(factor, level) for level in dict.fromkeys(levels.tolist())]
            for factor, levels in by_factor
        }

    @cached_property
    def scenarios(self) -> list[str]:
        """Their labels."""
        labels = [{level.name: level.label for level in own} for own in self.factors.values()]
        return [
            " / ".join(of[level] for of, level in zip(labels, levels, strict=True)) or "base"
            for levels in self.results.dataset["level"].to_numpy().tolist()
        ]

    @cached_property
    def objectives(self) -> list[Named]:
        return [
            Named(name, goal.label or name, goal.description or self.objective_in_words(goal))
            for name, goal in self.results.goals.items()
        ]

    @property
    def base(self) -> str:
        return str(self._written.get("base", ""))

    @property
    def structure(self) -> str:
        """What all scenarios share of sexes, areas and seasons."""
        return str(self._written.get("structure", ""))

    @property
    def combinations(self) -> list[str]:
        """What the study's interactions set."""
        sentences = []
        for each in self._written.get("interactions", ()):
            places = [
                f"{factor} is " + " or ".join(f"“{self._level(factor, n).label}”" for n in levels)
                for factor, levels in each["when"].items()
            ]
            where = f"Where {joined(places)}" if places else "In every scenario"
            sentences.append(f"{where}: {each['words']}")
        return sentences

    @property
    def limit(self) -> str:
        options = self.results.analysis.metrics
        if options.relative_to == "absolute":
            words = f"{options.limit:,.10g} {options.units.shown_weight}"
        else:
            words = f"{100 * options.limit:g}% of {YARDSTICKS[options.relative_to]}"
        return words + "".join(
            f", times {times:g} where {factor} is “{self._level(factor, level).label}”"
            for factor, levels in options.limit_factors.items()
            for level, times in levels.items()
            if times != 1
        )

    def objective_in_words(self, goal: Objective) -> str:
        metric, options = self.results.scores.describe(goal.metric), self.results.analysis.metrics
        bound = f"{bound_in_words(metric.is_percent, goal.bound)} {options.unit_of(goal.metric)}"
        first, last = self.results.scores.periods.get(goal.period, ("", ""))
        when = "" if goal.period == WHOLE_PROJECTION else f", in years {first} to {last}"
        side = "least" if goal.at_most is None else "most"
        return f"{metric.label} should be at {side} {bound.strip()}{when}."

    def part_of(self, procedure: str, part: str) -> Any:
        """The written account of its `rule`, say, or its `curve`."""
        return self._written.get("procedures", {}).get(procedure, {}).get(part)

    def _procedure(self, name: str) -> Named:
        given = self._given("procedures", name)
        # A rule that all share is told once, beside its picture.
        rule = ["rule"] * (len(self._rules) > 1 or self.results.dataset.sizes["procedure"] == 1)
        parts = (self.part_of(name, part) for part in ("assessment", *rule, "terms", "options"))
        written = " ".join(filter(None, parts)) or "The study's file, below, has its options."
        return Named(name, given.get("label", name), given.get("description", written))

    def _level(self, factor: str, name: str) -> Named:
        given = self._given("scenarios", factor, name)
        written = self._written.get("levels", {}).get(factor, {}).get(name)
        interactions = self._written.get("interactions", ())
        if written is None:
            written = "The study's file, below, has its options."
        elif any(name in each["when"].get(factor, ()) for each in interactions):
            alone = "The combinations below say what it changes."
            written = f"{written} See also the combinations below." if written else alone
        base = self._written.get("unchanged", {}).get(factor, "")
        default = written or f"Nothing is changed from the base model. {base}".strip()
        return Named(name, given.get("label", name), given.get("description", default))

    def _given(self, *path: str) -> dict[str, str]:
        for study in self._studies:
            table = study
            for key in path:
                table = table.get(key) or {}
            if given := {k: table[k] for k in LABEL_KEYS if isinstance(table.get(k), str)}:
                return given
        return {}

    def _names(self, dimension: str) -> list[str]:
        return list(self.results.dataset[dimension].to_numpy().tolist())

    @cached_property
    def _rules(self) -> set[str | None]:
        return {self.part_of(name, "rule") for name in self._names("procedure")}

    @cached_property
    def _studies(self) -> list[dict[str, Any]]:
        judge, own = self.results.judged_by, json.loads(self.results.dataset.attrs["study"])
        if not isinstance(judge, Study):
            return [own]
        # Words for options that were never simulated would be false.
        later, changed = json.loads(judge.to_json()), restated(self.results)
        for name in changed.procedures:
            del later["procedures"][name]
        for factor, level in changed.levels:
            del later["scenarios"][factor][level]
        return [later, own]

    @cached_property
    def _written(self) -> dict[str, Any]:
        attributes = self.results.dataset.attrs
        text = attributes.get("descriptions") or json.dumps(_written_anew(attributes["study"]))
        unit = self.results.analysis.metrics.units.shown_weight
        return dict(json.loads(text.replace(json.dumps(WEIGHT)[1:-1], json.dumps(unit)[1:-1])))


def naming_of(results: Evaluation) -> Naming:
    """Kept with the results, because every figure asks for it."""
    kept: dict[str, Naming] = vars(results)
    return kept.setdefault("naming", Naming(results))


def _written_anew(stored_study: str) -> dict[str, Any]:
    """For results that hold no descriptions. Opening results must not run a user's code."""
    left_out = ("title", "cautions", "metrics", "objectives", "tuning")
    keys = {key: value for key, value in json.loads(stored_study).items() if key not in left_out}
    if _NAMES_CODE.search(json.dumps(keys, ensure_ascii=False)):
        return {}
    try:
        return descriptions(Study.model_validate(keys))
    except (InputError, ValueError, OSError):
        return {}
