"""Slots that a named model fills. Built-in models register as any other package's do."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, ClassVar

from pydantic import GetCoreSchemaHandler
from pydantic_core import core_schema

from mse.errors import OptionError, suggest
from mse.study.options import Options, abbreviate


class Plugin(Options):
    """A model that a study names. `kind` is its entry-point group, after `fishery_mse.`."""

    kind: ClassVar[str]


@cache
def registered(kind: str) -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=f"fishery_mse.{kind}")}


def find_model(kind: str, name: object) -> type[Plugin]:
    if isinstance(name, type) and issubclass(name, Plugin) and name.kind == kind:
        return name
    available = registered(kind)
    if not isinstance(name, str) or name not in available:
        label = kind.replace("_", " ")
        raise OptionError("model", f"unknown {label} '{name}'; {suggest(str(name), available)}")
    model: type[Plugin] = available[name].load()
    return model


@cache
def model_name(model: type[Plugin]) -> str:
    target = f"{model.__module__}:{model.__qualname__}"
    names = (name for name, point in registered(model.kind).items() if point.value == target)
    return next(names, target)


def build_plugin(kind: str, given: object) -> Plugin:
    """Take a plug-in, a table with `model` and its options, or a bare name."""
    if isinstance(given, Plugin) and given.kind == kind:
        return given
    if isinstance(given, str):
        given = {"model": given}
    if not isinstance(given, Mapping):
        raise ValueError(f'should be a table, {{ model = "name" }}, not {abbreviate(given)}')
    if "model" not in given:
        raise OptionError("model", f"is required; {suggest('', registered(kind))}")
    options = {key: value for key, value in given.items() if key != "model"}
    return find_model(kind, given["model"]).model_validate(options)


def describe_plugin(plugin: Plugin) -> dict[str, Any]:
    """The table that rebuilds this plug-in, defaults included."""
    return {"model": model_name(type(plugin)), **plugin.model_dump(mode="json", exclude_none=True)}


@dataclass(frozen=True)
class Slot:
    """Marks a field that a plug-in fills: `Annotated[Rule, Slot()]`."""

    def __get_pydantic_core_schema__(
        self, source: type[Plugin], handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            lambda given: build_plugin(source.kind, given),
            serialization=core_schema.plain_serializer_function_ser_schema(describe_plugin),
        )
