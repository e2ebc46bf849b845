"""Where a dotted key such as `assessment.catchability.survey[2].sd` lies within a procedure."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from mse.core.errors import KeyPath, OptionError, suggest
from mse.study.procedure import Procedure
from mse.study.scenarios import merge

_POSITION = re.compile(r"\[(\d+)\]")


class AbsentOptionError(OptionError):
    """The procedure has no such option, though another may."""


def path_of(procedure: Procedure, key: str) -> KeyPath:
    """A key of the rule needs no `rule.`, and a list of one table needs no `[1]`."""
    first = re.split(r"[.\[]", key)[0]
    of_rule = type(procedure.rule).model_fields if procedure.rule else {}
    if first in of_rule:
        return _walked(procedure.rule, f".{key}", ("rule",))
    if first not in Procedure.model_fields:
        mend = suggest(first, [*of_rule, *Procedure.model_fields])
        raise AbsentOptionError(first, f"unknown key; {mend}")
    if first == "assessment" and procedure.assessment is None:
        raise AbsentOptionError(first, "there is none")
    return _walked(procedure, f".{key}", ())


def _walked(holder: Any, rest: str, path: KeyPath) -> KeyPath:
    if not rest:
        return path
    if isinstance(holder, list | tuple):
        written = _POSITION.match(rest)
        if not (1 <= int(written[1]) <= len(holder) if written else len(holder) == 1):
            cause = f"is a list of {len(holder)}; name one of its items, as in [1]"
            raise AbsentOptionError(path, cause)
        position, rest = (int(written[1]) - 1, rest[written.end() :]) if written else (0, rest)
        return _walked(holder[position], rest, (*path, position))
    if rest[0] != "." or not isinstance(holder, BaseModel | Mapping | None):
        raise AbsentOptionError(path, f"has no part '{rest.removeprefix('.')}'")
    # A gear's name may itself have a dot.
    parts, rest = dict(holder or {}), rest[1:]
    known = [name for name in parts if re.match(rf"{re.escape(str(name))}($|[.\[])", rest)]
    name = max(known, key=lambda name: len(str(name)), default=re.split(r"[.\[]", rest)[0])
    return _walked(parts.get(name), rest[len(str(name)) :], (*path, name))


def value_at(holder: Any, path: KeyPath) -> Any:
    """In options, or in their plain tables. None if it is not set."""
    for part in path:
        if isinstance(holder, list | tuple):
            holder = holder[int(part)]
        else:
            holder = dict(holder).get(part) if isinstance(holder, BaseModel | Mapping) else None
    return holder


def with_value(holder: Any, path: KeyPath, value: object) -> Any:
    """As tables that are still to be checked."""
    if not path:
        return value
    changed = with_value(value_at(holder, path[:1]), path[1:], value)
    if isinstance(holder, list | tuple):
        return [changed if position == path[0] else item for position, item in enumerate(holder)]
    return {**merge(holder, {}), path[0]: changed}
