"""Keeps earlier import paths working after their code has moved."""

import sys
from collections.abc import Mapping
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

Moves = Mapping[str, str | tuple[str, ...]]


class _EarlierPaths:
    """An import hook. It is asked last, so only for a module that has no file."""

    def __init__(self, moves: Moves) -> None:
        self._moves = moves

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        is_package = any(moved.startswith(f"{name}.") for moved in self._moves)
        if name not in self._moves and not is_package:
            return None
        loader: Any = self
        return ModuleSpec(name, loader, is_package=is_package)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        moved_to = self._moves.get(module.__name__, ())
        homes = [moved_to] if isinstance(moved_to, str) else moved_to
        for home in reversed(homes):
            names = vars(import_module(home))
            vars(module).update({k: v for k, v in names.items() if not k.startswith("__")})


def keep_importable(moves: Moves) -> None:
    """`moves` gives, for each earlier module, the module or modules that now hold its names."""
    sys.meta_path.append(_EarlierPaths(moves))
