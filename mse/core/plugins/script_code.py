"""The code that a plug-in reaches in a script or a notebook, where no file can stand for it."""

import dis
import sys
from types import CodeType, FunctionType, ModuleType
from typing import Any


class ScriptCode:
    def __init__(self, plugin: Any) -> None:
        self.texts: list[str] = []
        """Its bytecode and constants, with those of what it uses from the same script."""
        self.modules: list[str] = []
        """The names of the other modules that it uses."""
        self._home: str = plugin.__module__
        self._seen: set[int] = set()
        self._visit(plugin)
        # `package.module.name` reaches a module that may have been imported anywhere.
        prefixes = tuple(f"{name}." for name in self.modules)
        self.modules += [
            name
            for name in list(sys.modules)
            if name.startswith(prefixes) and name.rpartition(".")[2] in self.texts
        ]

    def _visit(self, value: Any) -> None:
        if isinstance(value, int | float | str | tuple):
            self.texts.append(repr(value))
        elif id(value) not in self._seen:
            self._seen.add(id(value))
            for part in self._parts(value):
                self._visit(part)

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, CodeType):
            self.texts += [value.co_code.hex(), *value.co_names]
            self._note_imports(value)
            return list(value.co_consts)
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, ModuleType):
            self.modules += [value.__name__]
            return []
        if (module := getattr(value, "__module__", None)) != self._home:
            self.modules += [module] if isinstance(module, str) else []
            return []
        if isinstance(value, FunctionType):
            used = map(value.__globals__.get, _names_in(value.__code__))
            return [value.__code__, value.__defaults__, *used]
        if isinstance(value, type):
            kinds = FunctionType, staticmethod, classmethod, property
            methods = (member for member in vars(value).values() if isinstance(member, kinds))
            return [*value.__bases__, *methods]
        return []

    def _note_imports(self, code: CodeType) -> None:
        module = ""
        for instruction in dis.get_instructions(code):
            if instruction.opname == "IMPORT_NAME":
                module = instruction.argval
                self.modules.append(module)
            elif instruction.opname == "IMPORT_FROM":
                self.modules.append(f"{module}.{instruction.argval}")


def _names_in(code: CodeType) -> list[str]:
    """With those of its comprehensions and inner functions."""
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for nested in inner for name in _names_in(nested))]
