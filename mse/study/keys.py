"""Keys that are equal only for work that must give the same numbers."""

import hashlib
import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from mse.study.plugin_files import code_digest, is_built_in, package_digest
from mse.study.plugins import Plugin


def product_version() -> str:
    return f"{version('fishery-mse')}+{package_digest('mse')[:8]}"


def key_of(*parts: object) -> str:
    text = json.dumps([product_version(), *parts], default=_described)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def has_foreign_code(value: object) -> bool:
    """Whether any plug-in within it comes from outside this product."""
    if isinstance(value, Plugin) and not is_built_in(type(value)):
        return True
    if isinstance(value, BaseModel):
        return any(has_foreign_code(own) for _, own in value)
    if isinstance(value, dict | list | tuple):
        return any(map(has_foreign_code, value.values() if isinstance(value, dict) else value))
    return False


def _described(value: Any) -> Any:
    if isinstance(value, Plugin):
        files = [hashlib.sha256(file.read_bytes()).hexdigest() for file in value.files()]
        return [type(value).__qualname__, code_digest(type(value)), files, dict(value)]
    if isinstance(value, BaseModel):
        return dict(value)
    if isinstance(value, Path):
        return value.name  # its content counts through `files`, and its folder may move
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)
