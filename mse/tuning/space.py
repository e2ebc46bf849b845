"""The settings of one procedure among which tuning searches."""

from dataclasses import dataclass, replace
from itertools import permutations, product
from typing import Self

from pydantic import BaseModel, ValidationError

from mse.core.arrays import Floats
from mse.core.errors import KeyPath, OptionError, format_path, joined, suggest
from mse.core.options import MOST_LEVELS, NESTED_TOO_DEEPLY, REQUIRED, first_problem
from mse.study.procedure import Procedure
from mse.study.schema import Study
from mse.tuning.cells import grids_by_cell
from mse.tuning.option_paths import AbsentOptionError, path_of, value_at, with_value

Setting = tuple[float, ...]
"""A value for each of `tuning.parameters`."""
_PARAMETERS = ("tuning", "parameters")


@dataclass(frozen=True)
class Range:
    key: str
    path: KeyPath
    low: float
    high: float
    is_whole: bool = False

    @property
    def steps(self) -> int | None:
        """Between its ends, if it takes only whole numbers."""
        return int(self.high - self.low) if self.is_whole else None

    def at(self, share: float) -> float:
        value = self.low + share * (self.high - self.low)
        if self.is_whole:
            return round(value)
        return min(max(float(f"{value:.5g}"), self.low), self.high)


@dataclass(frozen=True)
class Space:
    study: Study
    name: str
    ranges: tuple[Range, ...]

    @classmethod
    def of(cls, study: Study, name: str) -> Self:
        """Every corner is checked, so that a search does not stop half way."""
        given, procedure = study.tuning.parameters, study.procedures[name]
        ranges = tuple(Range(key, path_of(procedure, key), *span) for key, span in given.items())
        for outer, inner in permutations(ranges, 2):
            if inner.path[: len(outer.path)] == outer.path:
                cause = f"'{outer.key}' and '{inner.key}' set the same option; keep one"
                raise OptionError(_PARAMETERS, cause)
        space = cls(study, name, ranges)
        corners = list(product(*([_plain(end) for end in span] for span in given.values())))
        for corner in corners:
            space._refuse_lost_keys(space.procedure(corner))
        wholes = [space._takes_only_whole(axis, corners[0]) for axis in range(len(ranges))]
        typed = (replace(span, is_whole=whole) for span, whole in zip(ranges, wholes, strict=True))
        return cls(study, name, tuple(typed))

    def setting(self, point: Floats) -> Setting:
        """At a point of the unit cube."""
        return tuple(span.at(float(share)) for span, share in zip(self.ranges, point, strict=True))

    def named(self, setting: Setting) -> dict[str, float]:
        return dict(zip(self.study.tuning.parameters, setting, strict=True))

    def described(self, setting: Setting) -> str:
        return joined([f"{key} = {value:.10g}" for key, value in self.named(setting).items()])

    def procedure(self, setting: Setting) -> Procedure:
        table = self.study.procedures[self.name]
        for span, value in zip(self.ranges, setting, strict=True):
            table = with_value(table, span.path, value)
        try:
            procedure = Procedure.model_validate(table)
            procedure.check(self.study.years, self.study.crossed_scenarios)
        except ValidationError as error:
            problem = first_problem(error)
        except OptionError as error:
            problem = error
        else:
            return procedure
        if problem.message.startswith(("unknown key", REQUIRED.partition(";")[0])):
            raise AbsentOptionError(problem.path, problem.message)
        cause = f"for '{self.name}' they reach {self.described(setting)}, where {problem}"
        raise OptionError(_PARAMETERS, f"{cause}; change the ranges")

    def _takes_only_whole(self, axis: int, lowest: Setting) -> bool:
        """It is asked, because a plug-in may check its numbers in its own way."""
        span = self.ranges[axis]
        if not (span.low.is_integer() and span.high.is_integer()):
            return False
        try:
            self.procedure((*lowest[:axis], span.low + 0.5, *lowest[axis + 1 :]))
        except OptionError:
            return True
        return False

    def _refuse_lost_keys(self, changed: Procedure) -> None:
        """One number may stand for a whole table, as for `tac_change_limit` and `data_lag`."""
        for span in self.ranges:
            old = value_at(self.study.procedures[self.name], span.path)
            if not isinstance(old, BaseModel):
                continue
            kept: set[str] = getattr(value_at(changed, span.path), "model_fields_set", set())
            for key in sorted(old.model_fields_set - kept):
                if value_at(old, (key,)) not in (None, {}):
                    lost = format_path((*span.path, key))
                    cause = f"a number for '{span.key}' would drop {lost} from '{self.name}'"
                    raise OptionError(_PARAMETERS, f"{cause}; tune a key within that table")


def _plain(number: float) -> float:
    return int(number) if number.is_integer() else number


def spaces_of(study: Study) -> dict[str, Space]:
    """For the procedures that `tuning` names, or else all outside grids that have its options."""
    if not study.years.projection:
        raise OptionError(("years", "projection"), "is 0, so there is nothing to tune; raise it")
    if any(key.count(".") >= MOST_LEVELS for key in study.tuning.parameters):
        raise OptionError(_PARAMETERS, f"a key {NESTED_TOO_DEEPLY}")
    cells, spaces, lacks = grids_by_cell(study), {}, []
    single = [name for name in study.procedures if name not in cells]
    if not (study.tuning.procedures or single):
        mend = f"name one, to tune each of its cells, or name a cell, such as '{next(iter(cells))}'"
        raise OptionError(("tuning", "procedures"), f"the study has only grids; {mend}")
    for name in study.tuning.procedures or single:
        if name not in study.procedures:
            valid = [*single, *study.procedure_grids, *list(cells)[:1]]
            cause = f"there is no '{name}'; {suggest(name, valid)}"
            raise OptionError(("tuning", "procedures"), cause)
        try:
            spaces[name] = Space.of(study, name)
        except AbsentOptionError as error:
            lacks.append(f"In '{name}', {error}")
    if lacks and (study.tuning.procedures or not spaces):
        wanted = joined(list(study.tuning.parameters))
        raise OptionError(_PARAMETERS, f"needs a procedure that has {wanted}. {lacks[0]}")
    return spaces
