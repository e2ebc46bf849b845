"""The look that all figures share, and their way into files and pages."""

import base64
import io
import textwrap
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "text.parse_math": False,
    "text.usetex": False,
}


def png_of(draw: Callable[..., Figure], *arguments: object) -> bytes:
    image = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # A name in a script that the font lacks is still whole in the tables.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(*arguments).savefig(image, format="png", dpi=120)
    return image.getvalue()


def embedded(draw: Callable[..., Figure], *arguments: object) -> str:
    return "data:image/png;base64," + base64.b64encode(png_of(draw, *arguments)).decode("ascii")


def format_amounts(panel: Axes, largest: float) -> None:
    panel.yaxis.set_major_formatter(EngFormatter(sep="") if largest >= 1e4 else "{x:g}")


def wrapped(name: object, width: int) -> str:
    return textwrap.fill(str(name), width, max_lines=3, placeholder="…")
