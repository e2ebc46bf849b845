"""The base of every table in a study file, and the kinds of number that it holds."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from mse.core.errors import OptionError, suggest

MOST_LEVELS = 50
NESTED_TOO_DEEPLY = f"is nested too deeply, by over {MOST_LEVELS} levels; flatten it"


class Options(BaseModel):
    """Frozen, checked settings. An unknown key is refused, with the nearest valid one."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and cls.model_config["extra"] == "forbid":
            refuse_unknown_keys(given, set(cls.model_fields))
        return given


def refuse_unknown_keys(given: Mapping[str, Any], valid: set[str]) -> None:
    for key in given:
        if key not in valid:
            mend = suggest(str(key), valid) if valid else "remove it: this model has no options"
            raise OptionError(str(key), f"unknown key; {mend}")


def refuse_deep_nesting(table: Mapping[str, Any]) -> None:
    """Level by level, because whatever recurses through such a table would overflow the stack."""
    for key, value in table.items():
        level = [value]
        for _ in range(MOST_LEVELS):
            level = [inner for container in level for inner in _contents(container)]
        if level:
            raise OptionError(str(key), NESTED_TOO_DEEPLY)


def _contents(value: object) -> Iterable[object]:
    if isinstance(value, dict):
        return value.values()
    return value if isinstance(value, list | tuple) else ()


def _refuse_boolean(given: Any) -> Any:
    if isinstance(given, bool):
        raise ValueError(f"should be a number, not {str(given).lower()}")
    return given


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"should be [low, high], not [{pair[0]}, {pair[1]}]; swap the two")
    return pair


def _printable(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError(f"the name {name!r} should be visible text on one line")
    return name


Number = Annotated[float, BeforeValidator(_refuse_boolean)]
Whole = Annotated[int, BeforeValidator(_refuse_boolean)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_refuse_boolean)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_refuse_boolean)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_refuse_boolean)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_refuse_boolean)]
Name = Annotated[str, AfterValidator(_printable)]
Ascending = AfterValidator(_ascending)
WholeRange = Annotated[tuple[Whole, Whole], Ascending]

REQUIRED = "is required; add it"
_EXPECTED = {
    "dict_type": "a table, { key = value }",
    "model_type": "a table, { key = value }",
    "tuple_type": "a list, [a, b]",
    "list_type": "a list, [a, b]",
    "float_parsing": "a number",
    "float_type": "a number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "text in quotes",
}


def first_problem(error: ValidationError) -> OptionError:
    """The first of pydantic's complaints, in a study file's terms."""
    details = error.errors()[0]
    path = tuple(part for part in details["loc"] if part != "[key]")
    cause = details.get("ctx", {}).get("error")
    if isinstance(cause, OptionError):
        return cause.below(*path)
    return OptionError(path, str(cause) if cause else _describe(details))


def _describe(details: ErrorDetails) -> str:
    kind, context = details["type"], details.get("ctx", {})
    if kind == "missing":
        return REQUIRED
    if kind == "too_short":
        return f"needs at least {context['min_length']} item(s)"
    if kind == "too_long":
        return f"takes at most {context['max_length']} item(s)"
    wanted = f"should be {_EXPECTED[kind]}" if kind in _EXPECTED else details["msg"]
    return f"{wanted.removeprefix('Input ')}, not {abbreviate(details['input'])}"


def abbreviate(given: object) -> str:
    text = repr(given)
    return text if len(text) <= 60 else f"{text[:57]}..."
