"""The page's scripts and data, packed so that one small file holds them."""

import base64
import gzip
import json
from functools import cache
from importlib.resources import files

# Each may use those before it as it loads.
_SCRIPTS = (
    *("format", "study", "verdict", "elements", "charts"),
    *("brief", "overview", "judging", "grids", "comparing", "yearly", "areas", "explaining"),
    *("monitoring", "controls", "main"),
)


@cache
def page_script() -> str:
    folder = files("mse.report") / "script"
    return "\n".join((folder / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS)


@cache
def packed_plotly() -> str:
    """As it is, plotly.js alone would take nearly 5 MB."""
    return _packed((files("plotly") / "package_data" / "plotly.min.js").read_bytes())


def packed_json(data: object) -> str:
    return _packed(json.dumps(data, separators=(",", ":"), allow_nan=False).encode())


def _packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, compresslevel=6, mtime=0)).decode("ascii")
