"""The figures for papers, as files beside the report."""

from mse.analysis.evaluation import Evaluation
from mse.report import trajectories
from mse.report.figure_files import HEAT_MAP, MOST_SCENARIOS, FigureFiles, figure_name
from mse.report.figures import FIGURES
from mse.report.heat_map import heat_map
from mse.report.images import png_of, svg_of

# Beyond this, drawing would take minutes.
MOST_COLUMNS = 300


def write_figures(whole: Evaluation, files: FigureFiles) -> None:
    for number, name in enumerate(whole.grids, 1):
        if chart := svg_of(heat_map, whole, name):
            files.write(figure_name(number, name, HEAT_MAP), chart.encode())
    results, columns = whole.abridged, 0
    for number, scenario in enumerate(
        results.dataset["scenario"].to_numpy()[:MOST_SCENARIOS].tolist(), 1
    ):
        for name in (name for name in FIGURES if name not in ("trajectories", "areas")):
            if chart := svg_of(FIGURES[name], results, scenario):
                files.write(figure_name(number, scenario, name), chart.encode())
        procedures = trajectories.drawn_procedures(results, scenario)
        if procedures and (columns := columns + len(procedures)) <= MOST_COLUMNS:
            image = png_of(trajectories.trajectories, results, scenario)
            files.write(figure_name(number, scenario, "trajectories"), image)
            if chart := svg_of(FIGURES["areas"], results, scenario):
                files.write(figure_name(number, scenario, "areas"), chart.encode())
