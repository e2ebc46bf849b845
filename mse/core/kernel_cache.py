"""Where compiled code is kept between runs."""

import hashlib
import os
import re
import sys
import tempfile
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import numba
from platformdirs import user_cache_path

_IMPORT = re.compile(r"^(?:from (\S+) )?import (\([^)]*\)|.*)", re.MULTILINE)
_PACKAGES = ("mse", "operating_models", "procedures")


@cache
def cache_root() -> Path:
    """If the usual one cannot be written, a temporary one serves this process and its children."""
    root = Path(
        os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("fishery-mse", appauthor=False)
    )
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        root = Path(tempfile.mkdtemp(prefix="fishery-mse-"))
        os.environ["NUMBA_CACHE_DIR"] = str(root)
    return root


@cache
def cache_folder(module: str) -> Path:
    """Named after the source of a module and of all that it imports, in whatever folder.

    Numba's own check does not notice a change in a function or a record from another file.
    """
    sources, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name] = _source(name)
            waiting += _imported_by(name)
    digest = hashlib.sha256(numba.__version__.encode())
    for name in sorted(sources):
        digest.update(sources[name].encode())
    return cache_root() / digest.hexdigest()[:16]


@cache
def _source(module: str) -> str:
    file = getattr(sys.modules[module], "__file__", None)
    return Path(file).read_text(encoding="utf-8") if file else ""


@cache
def _imported_by(module: str) -> list[str]:
    """The modules of this product, or of the module's own package, that it imports at its top."""
    candidates = []
    for origin, listed in _IMPORT.findall(_source(module)):
        names = re.findall(r"[\w.]+", listed)
        if origin:
            origin = resolve_name(origin, sys.modules[module].__package__)
            names = [origin, *(f"{origin}.{name}" for name in names)]
        candidates += names
    packages = (*_PACKAGES, module.partition(".")[0])
    return [n for n in candidates if n in sys.modules and n.partition(".")[0] in packages]
