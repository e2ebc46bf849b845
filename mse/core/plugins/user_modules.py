"""Finding the modules of the user's that a plug-in imports, by reading its source."""

import ast
import csv
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec
from importlib.util import resolve_name
from pathlib import Path

OWN_PACKAGES = ("mse", "operating_models", "procedures")
_IMPORT_FUNCTIONS = ("import_module", "__import__")
_ANY = "*"


@dataclass(frozen=True)
class Source:
    """A module's code at one moment."""

    name: str
    file: str
    """For a package with no `__init__.py`, where that would be."""
    text: bytes

    @property
    def is_package(self) -> bool:
        return Path(self.file).name == "__init__.py"

    @classmethod
    def read(cls, name: str, file: Path) -> "Source":
        return cls(name, str(file), file.read_bytes() if file.is_file() else b"")


Sources = dict[str, Source]
"""By the module's name."""


class ModuleSearch:
    """Follows imports from module to module, and stops at installed libraries."""

    def __init__(self, folder: Path | None = None, installed_package: str = "") -> None:
        """`folder` is searched first. `installed_package` is followed although it is a library."""
        self._folder, self._installed_package = folder, installed_package
        self._tried: set[str] = set()
        self.found: Sources = {}

    def follow(self, names: Iterable[str]) -> Sources:
        waiting = list(names)
        while waiting:
            for name in _with_parents(waiting.pop()):
                if name not in self._tried:
                    self._tried.add(name)
                    if file := self._locate(name):
                        self.found[name] = self.read(name, file)
                        waiting += imports_of(self.found[name])
        return self.found

    def read(self, name: str, file: Path) -> Source:
        return Source.read(name, file)

    def _locate(self, name: str) -> Path | None:
        parent, _, last = name.rpartition(".")
        if not parent:
            return self._locate_top_level(name)
        if parent not in self.found or not self.found[parent].is_package:
            return None
        folder = Path(self.found[parent].file).parent
        return _module_in(folder, last) or _bare_package_in(folder, last)

    def _locate_top_level(self, name: str) -> Path | None:
        """In the order of Python's own search."""
        if name in (*OWN_PACKAGES, "__main__", *sys.builtin_module_names):
            return None
        loaded = _file_of(getattr(sys.modules.get(name), "__spec__", None))
        if name in sys.modules and not (loaded and self._is_followed(name, loaded)):
            return None
        if self._folder and (beside := _module_in(self._folder, name)):
            return beside
        if spec := spec_on_path(name):
            file = _file_of(spec)
            return file if file and self._is_followed(name, file) else None
        if self._folder and (bare := _bare_package_in(self._folder, name)):
            return bare
        # As when a plug-in changed `sys.path` only while it imported.
        return loaded if loaded and loaded.is_file() else None

    def _is_followed(self, name: str, file: Path) -> bool:
        is_beside = self._folder is not None and self._folder in file.parents[:2]
        return is_beside or name == self._installed_package or not is_installed(file)


def imports_of(source: Source) -> list[str]:
    """Every module that it may import, at its top or inside a function."""
    package = source.name if source.is_package else source.name.rpartition(".")[0]
    names = []
    for written in _written_imports(source.text):
        if written == _ANY:
            folder = Path(source.file).parent
            names += [f"{package}.{name}".lstrip(".") for name in _modules_in(folder)]
            continue
        with suppress(ImportError):  # a relative import that has no package
            names.append(resolve_name(written, package))
    return names


def is_installed(file: Path) -> bool:
    is_third_party = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    if is_third_party or file.is_relative_to(_standard_library()):
        return True
    return any(path.name in _installed_in(path.parent) for path in (file, *file.parents))


def spec_on_path(name: str) -> ModuleSpec | None:
    """Where a top-level module would be found now, whatever has been imported already."""
    for finder in sys.meta_path:
        is_ours = type(finder).__module__.startswith("mse.")
        if not is_ours and hasattr(finder, "find_spec") and (spec := finder.find_spec(name, None)):
            return spec
    return None


@lru_cache(maxsize=1024)
def _written_imports(text: bytes) -> tuple[str, ...]:
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return ()  # importing it will say what is wrong
    return tuple(name for node in ast.walk(tree) for name in _imported_by(node))


def _imported_by(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        dots, module = "." * node.level, node.module or ""
        yield dots + module
        # Each name may be a submodule.
        yield from (dots + f"{module}.{alias.name}".lstrip(".") for alias in node.names)
    elif isinstance(node, ast.Call):
        function = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
        if function in _IMPORT_FUNCTIONS:
            given = getattr(node.args[0], "value", None) if node.args else None
            # A name that is computed could be that of any module nearby.
            yield given if isinstance(given, str) else _ANY


def _with_parents(name: str) -> list[str]:
    parts = name.split(".")
    names = [".".join(parts[: count + 1]) for count in range(len(parts))]
    return [dotted for dotted in names if all(dotted.split("."))]


def _modules_in(folder: Path) -> Iterator[str]:
    """With those of the regular packages there."""
    for path in sorted(folder.glob("[!.]*")):
        if path.suffix == ".py" and path.stem != "__init__":
            yield path.stem
        elif (path / "__init__.py").is_file():
            yield path.name
            yield from (f"{path.name}.{name}" for name in _modules_in(path))


def _module_in(folder: Path, name: str) -> Path | None:
    candidates = folder / name / "__init__.py", folder / f"{name}.py"
    return next((file for file in candidates if file.is_file()), None)


def _bare_package_in(folder: Path, name: str) -> Path | None:
    return folder / name / "__init__.py" if (folder / name).is_dir() else None


def _file_of(spec: ModuleSpec | None) -> Path | None:
    """None unless it is Python source, or a package with no `__init__.py`."""
    if spec is None:
        return None
    if spec.origin:
        return Path(spec.origin).absolute() if spec.origin.endswith(".py") else None
    folders = list(spec.submodule_search_locations or ())
    return Path(folders[0], "__init__.py").absolute() if folders else None


@cache
def _installed_in(folder: Path) -> frozenset[str]:
    """The names of the files and folders that an installer put there, as `pip --target` does."""
    names = set()
    with suppress(OSError):  # a folder that may not be listed
        for record in folder.glob("*.dist-info/RECORD"):
            rows = csv.reader(record.read_text(encoding="utf-8").splitlines())
            names |= {row[0].partition("/")[0] for row in rows if row}
    return frozenset(names - {""})


@cache
def _standard_library() -> Path:
    return Path(sysconfig.get_path("stdlib"))
