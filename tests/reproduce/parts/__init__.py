"""Each part names its `BLOCKS`, and its `measure(bench)` gives their text."""

from importlib import import_module
from pkgutil import iter_modules

PARTS = {
    module.name: import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__)
}
