"""The one way in which functions are compiled."""

import hashlib
import inspect
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# Lets sums be vectorised, but keeps NaN and infinity, which mark missing data and bad steps.
_FAST_MATH = {"reassoc", "contract"}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code in the user's cache folder."""
    config: Any = numba.config
    usual_folder = config.CACHE_DIR
    config.CACHE_DIR = _cache_folder(Path(inspect.getfile(function)).parent)
    try:
        compiler = numba.njit(cache=True, error_model="numpy", fastmath=_FAST_MATH, nogil=True)
        return cast(Function, compiler(function))
    finally:
        config.CACHE_DIR = usual_folder


@cache
def _cache_folder(kernel_folder: Path) -> str:
    # Numba's cache does not notice a change in a function called from another file, so the
    # folder is named after every source file that a kernel may call.
    digest = hashlib.sha256(numba.__version__.encode())
    for folder in (Path(__file__).parent, kernel_folder):
        for source in sorted(folder.glob("*.py")):
            digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("fishery-mse", appauthor=False)
    return str(Path(root) / digest.hexdigest()[:16])
