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


def png_of(draw: Callable[..., Figure | None], *arguments: object) -> bytes:
    """Empty if there is nothing to draw."""
    image = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # A name in a script that the font lacks is still whole in the tables.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if figure := draw(*arguments):
            figure.savefig(image, format="png", dpi=120)
    return image.getvalue()


def embedded(draw: Callable[..., Figure | None], *arguments: object) -> str:
    image = png_of(draw, *arguments)
    return "data:image/png;base64," + base64.b64encode(image).decode("ascii") if image else ""


def panel_grid(
    count: int, columns: int, size: tuple[float, float], **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """`size` is that of one panel, in inches."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(size[0] * columns + 0.6, size[1] * rows + 0.4), layout="constrained")
    spacing = {"hspace": 0.08}
    panels = list(
        figure.subplots(rows, columns, squeeze=False, gridspec_kw=spacing, **sharing).ravel()
    )
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def format_amounts(panel: Axes, largest: float) -> None:
    panel.yaxis.set_major_formatter(EngFormatter(sep="") if largest >= 1e4 else "{x:g}")


def wrapped(name: object, width: int) -> str:
    return textwrap.fill(str(name), width, max_lines=3, placeholder="…")
