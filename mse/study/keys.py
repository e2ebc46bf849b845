"""Keys that are equal only for work that must give the same numbers."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from mse.core.errors import InputError
from mse.core.plugins.files import code_digest, helpers_of, is_built_in, package_digest
from mse.core.plugins.slots import Plugin
from mse.core.plugins.user_modules import Sources


def product_version() -> str:
    return f"{version('fishery-mse')}+{package_digest('mse')[:8]}"


def key_of(*parts: object) -> str:
    text = json.dumps([product_version(), *parts], default=_described)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def has_foreign_code(value: object) -> bool:
    """Whether any plug-in within it comes from outside this product."""
    return any(_foreign_models(value))


def helpers_within(*values: object) -> Sources:
    """The user's modules that the plug-ins within these values import."""
    helpers: Sources = {}
    for model in dict.fromkeys(_foreign_models(values)):
        for name, source in helpers_of(model).items():
            if (other := helpers.setdefault(name, source)).text != source.text:
                raise InputError(
                    f"{source.file}: plug-ins that run together import both this and {other.file} "
                    f"as '{name}'; rename one"
                )
    return helpers


def _foreign_models(value: object) -> Iterator[type[Plugin]]:
    if isinstance(value, Plugin) and not is_built_in(type(value)):
        yield type(value)
    parts: Iterable[object] = ()
    if isinstance(value, BaseModel):
        parts = dict(value).values()
    elif isinstance(value, dict | list | tuple):
        parts = value.values() if isinstance(value, dict) else value
    for part in parts:
        if not isinstance(part, float):  # most are, in a long table
            yield from _foreign_models(part)


def _described(value: Any) -> Any:
    if isinstance(value, Plugin):
        files = [hashlib.sha256(file.read_bytes()).hexdigest() for file in value.files()]
        return [type(value).__qualname__, code_digest(type(value)), files, dict(value)]
    if isinstance(value, BaseModel):
        return dict(value)
    if isinstance(value, Path):
        return value.name  # its content counts through `files`, and its folder may move
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)
