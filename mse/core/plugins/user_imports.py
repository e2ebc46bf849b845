"""Importing the user's modules from the very text whose digest was taken, here or on a worker.

Python keeps a module once it is imported, and its cached bytecode can miss an edit made within the
same second. Either would put old code behind a new digest.
"""

import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

from mse.core.plugins.user_modules import ModuleSearch, Source, Sources, imports_of, is_installed

_offered: Sources = {}
_running: dict[str, tuple[ModuleSpec | None, Source]] = {}
"""The text behind each imported module. A reload gives the module another spec."""


class RunningSearch(ModuleSearch):
    """Takes an imported module as it is running, whatever has happened to its file since."""

    def read(self, name: str, file: Path) -> Source:
        if (module := sys.modules.get(name)) is None:
            return Source.read(name, file)
        file = Path(getattr(module, "__file__", None) or file).absolute()
        source = _running_source(name) or Source.read(name, file)
        _running[name] = module.__spec__, source
        return source


def offer(sources: Sources) -> None:
    """From now on these names import these texts. Modules that ran other text are forgotten."""
    sources = {
        name: source for name, source in sources.items() if not is_installed(Path(source.file))
    }
    if not sources:
        return
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
    _offered.update(sources)
    _forget(
        {name for name, source in sources.items() if name in sys.modules and _is_outdated(source)}
    )


def _running_source(name: str) -> Source | None:
    if name in sys.modules and name in _running:
        spec, source = _running[name]
        return source if sys.modules[name].__spec__ is spec else None
    return None


def _is_outdated(source: Source) -> bool:
    if running := _running_source(source.name):
        return running != source
    # The user's own program imported it, so its text is known only if the file is older than that.
    module, file = sys.modules[source.name], Path(source.file)
    if getattr(module, "__file__", None) != source.file or _is_newer_than_process(file):
        return True
    _running[source.name] = module.__spec__, source
    return False


def _is_newer_than_process(file: Path) -> bool:
    import psutil

    return not file.exists() or file.stat().st_mtime >= psutil.Process().create_time()


def _forget(names: set[str]) -> None:
    """With the rest of their packages, and all that import those, which may hold their values."""
    known = _offered | {
        name: source
        for name, (_, source) in _running.items()
        if not is_installed(Path(source.file))
    }
    while packages := {_package_of(name) for name in names}:
        for name in [name for name in sys.modules if _package_of(name) in packages]:
            del sys.modules[name]
            _running.pop(name, None)
        names = {
            name
            for name, source in known.items()
            if name in sys.modules and packages & set(map(_package_of, imports_of(source)))
        }


def _package_of(name: str) -> str:
    return name.partition(".")[0]


class _Finder(MetaPathFinder):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if (source := _offered.get(fullname)) is None:
            return None
        if target is not None:  # a reload, which asks for the file as it is now
            source = Source.read(fullname, Path(source.file))
        file, on_path = source.file, PathFinder.find_spec(fullname, path)
        # A worker may have its own copy elsewhere, with data files or compiled parts beside it.
        if on_path and on_path.origin and not Path(file).parent.is_dir():
            file = on_path.origin
        spec = ModuleSpec(fullname, _Loader(source), origin=file)
        spec.has_location = True
        if source.is_package:
            spec.submodule_search_locations = [str(Path(file).parent)]
            if on_path and not on_path.origin:  # a namespace package, which may have other parts
                spec.submodule_search_locations += on_path.submodule_search_locations or []
        return spec


class _Loader(Loader):
    def __init__(self, source: Source) -> None:
        self._source = source

    def exec_module(self, module: ModuleType) -> None:
        source = self._source
        _running[source.name] = module.__spec__, source
        exec(compile(source.text, source.file, "exec", dont_inherit=True), vars(module))


_FINDER = _Finder()
