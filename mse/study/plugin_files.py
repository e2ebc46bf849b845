"""Plug-ins in users' own files, and digests by which a change in code is noticed."""

import hashlib
import re
import sys
from functools import cache
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from mse.errors import OptionError, suggest

FILE_REFERENCE = re.compile(r"(.+\.py):(\w+)")
OWN_PACKAGES = ("mse", "operating_models", "procedures")
_PREFIX = "mse_plugin_"
_neighbours: dict[Path, dict[str, Path]] = {}
"""By plug-in file: the modules that it imported from its own folder."""


def load_reference(reference: str) -> object:
    """`file.py:Name` or `package.module:Name`. Either runs that code."""
    source, _, name = reference.rpartition(":")
    try:
        module = (
            _load_file(Path(source).resolve()) if source.endswith(".py") else import_module(source)
        )
    except (Exception, SystemExit) as error:
        line = _line_in(error, source)
        raise OptionError(
            (), f"{source}{line} cannot be loaded: {type(error).__name__}: {error}"
        ) from None
    if not hasattr(module, name):
        defined = [
            k for k, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__
        ]
        raise OptionError((), f"{source} has no '{name}'; {suggest(name, defined)}")
    return getattr(module, name)


def origin_of(plugin: Any) -> str:
    """The reference that loads a class or a function again."""
    module = plugin.__module__
    is_file = module.startswith(_PREFIX) and module in sys.modules
    source = sys.modules[module].__file__ if is_file else module
    return f"{source}:{getattr(plugin, '__qualname__', plugin)}"


def is_built_in(plugin: Any) -> bool:
    return plugin.__module__.partition(".")[0] in OWN_PACKAGES


def code_digest(plugin: Any) -> str:
    """Of the file that defines it; or in a script or a notebook, of the code that it reaches."""
    file = getattr(sys.modules.get(plugin.__module__), "__file__", None)
    if is_built_in(plugin):
        return package_digest(plugin.__module__.partition(".")[0])
    if plugin.__module__.startswith(_PREFIX):
        return str(plugin.__module__)
    if file and plugin.__module__ != "__main__":
        return _digest([Path(file).read_bytes()])
    return _digest([text.encode() for text in _reached(plugin, plugin.__module__, set())])


@cache
def package_digest(package: str) -> str:
    folder = Path(import_module(package).__file__ or "").parent
    files = sorted(folder.rglob("*.py"), key=lambda file: file.as_posix())
    return _digest([file.read_bytes().replace(b"\r\n", b"\n") for file in files])


def _digest(parts: list[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:20]


def _module_name(path: Path) -> str:
    files = path, *_neighbours.get(path, {}).values()
    return _PREFIX + _digest([file.read_bytes() for file in files])


def _load_file(path: Path) -> ModuleType:
    """Once for each content. It travels to workers by value, so they need no copy of the file."""
    import cloudpickle

    if (name := _module_name(path)) in sys.modules and sys.modules[name].__file__ == str(path):
        return sys.modules[name]
    for neighbour in _neighbours.pop(path, {}):
        sys.modules.pop(neighbour, None)
    before, module = set(sys.modules), _execute(path, _module_name(path))
    files = {
        new: getattr(sys.modules[new], "__file__", None)
        for new in sorted(set(sys.modules) - before)
    }
    _neighbours[path] = {
        new: Path(file)
        for new, file in files.items()
        if file and Path(file).parent == path.parent and new != module.__name__
    }
    if _neighbours[path]:
        # Its name holds the digest of its neighbours too, which only running it could reveal.
        del sys.modules[module.__name__]
        module = _execute(path, _module_name(path))
    for own in (module.__name__, *_neighbours[path]):
        cloudpickle.register_pickle_by_value(sys.modules[own])
    return module


def _execute(path: Path, name: str) -> ModuleType:
    spec = spec_from_file_location(name, path)
    assert spec is not None
    sys.modules[name] = module = module_from_spec(spec)
    sys.path.insert(0, str(path.parent))
    try:
        # From the source, because cached bytecode can miss an edit made within the same second.
        exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        sys.path.remove(str(path.parent))
    return module


def _line_in(error: BaseException, source: str) -> str:
    import traceback

    lines = [
        frame.lineno
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename == source
    ]
    return f", line {lines[-1]}," if lines else ""


def _reached(value: Any, module: str, seen: set[int]) -> list[str]:
    if isinstance(value, CodeType):
        inner = [text for own in value.co_consts for text in _reached(own, module, seen)]
        return [value.co_code.hex(), *value.co_names, *inner]
    if isinstance(value, int | float | str | tuple):
        return [repr(value)]
    if id(value) in seen or getattr(value, "__module__", None) != module:
        return []
    seen.add(id(value))
    parts: list[Any] = []
    if isinstance(value, FunctionType):
        parts = [
            value.__code__,
            value.__defaults__,
            *map(value.__globals__.get, value.__code__.co_names),
        ]
    elif isinstance(value, type):
        parts = [
            *value.__bases__,
            *(own for own in vars(value).values() if isinstance(own, FunctionType)),
        ]
    return [text for part in parts for text in _reached(part, module, seen)]
