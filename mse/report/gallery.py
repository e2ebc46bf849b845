"""Each scenario's figures, drawn once, for the page and as files."""

import io
from dataclasses import dataclass, field

from PIL import Image

from mse.analysis.evaluation import Evaluation
from mse.report import trajectories
from mse.report.figure_files import HEAT_MAP, MOST_SCENARIOS, FigureFiles, figure_name
from mse.report.figures import FIGURES
from mse.report.heat_map import heat_map
from mse.report.images import DOTS_PER_INCH, data_address, png_of, svg_of

# Beyond this, drawing would take minutes and the page would be too heavy to open.
MOST_COLUMNS = 300


@dataclass
class Drawn:
    charts: dict[str, str] = field(default_factory=dict)
    """As SVG, by name."""
    columns: dict[int, str] = field(default_factory=dict)
    """Of trajectories, as addresses that hold the image, by procedure."""


def draw_heat_maps(results: Evaluation, files: FigureFiles) -> dict[str, str]:
    """As SVG, by grid."""
    charts = {}
    for number, name in enumerate(results.grids, 1):
        if chart := svg_of(heat_map, results, name):
            files.write(figure_name(number, name, HEAT_MAP), chart.encode())
            charts[name] = chart
    return charts


def draw_all(results: Evaluation, files: FigureFiles) -> dict[str, Drawn]:
    """By scenario."""
    gallery, columns = {}, 0
    for number, scenario in enumerate(
        results.dataset["scenario"].to_numpy()[:MOST_SCENARIOS].tolist(), 1
    ):
        gallery[scenario] = drawn = Drawn()
        for name in (name for name in FIGURES if name != "trajectories"):
            if chart := svg_of(FIGURES[name], results, scenario):
                files.write(figure_name(number, scenario, name), chart.encode())
                drawn.charts[name] = chart
        procedures = trajectories.drawn_procedures(results, scenario)
        if procedures and (columns := columns + len(procedures)) <= MOST_COLUMNS:
            whole = png_of(trajectories.trajectories, results, scenario)
            files.write(figure_name(number, scenario, "trajectories"), whole)
            drawn.columns = dict(zip(procedures, _cut(whole, len(procedures)), strict=True))
    return gallery


def _cut(png: bytes, count: int) -> list[str]:
    """Into columns, without the key, and with a palette that makes them a third of the size."""
    image, parts = Image.open(io.BytesIO(png)).convert("RGB"), []
    width, top = (
        round(DOTS_PER_INCH * inches)
        for inches in (trajectories.COLUMN_WIDTH, trajectories.KEY_HEIGHT)
    )
    for column in range(count):
        part = io.BytesIO()
        strip = image.crop((column * width, top, (column + 1) * width, image.height))
        strip.quantize(48, Image.Quantize.MAXCOVERAGE).save(part, "png")
        parts.append(data_address(part.getvalue()))
    return parts
