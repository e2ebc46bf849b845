"""report.html: one file that needs no network, and the figures beside it."""

import json
from pathlib import Path
from typing import Any

from mse.analysis.caveats import warnings_of
from mse.analysis.chunks import first_affected
from mse.analysis.evaluation import Evaluation
from mse.analysis.headline import REFERENCE_NOTE, marked
from mse.analysis.verdict import conclusions
from mse.core.files import write_text
from mse.report import tables
from mse.report.figure_files import FOLDER, FigureFiles
from mse.report.gallery import draw_all, draw_heat_maps
from mse.report.heat_map import MOST_PANELS
from mse.report.templating import render

_YARDSTICKS = {"ssb0": "unfished SSB", "ssb_msy": "SSB at MSY"}


def write_report(whole: Evaluation, folder: Path) -> None:
    """Figures from an earlier report in `folder` are replaced."""
    results, files = whole.abridged, FigureFiles(folder / FOLDER)
    files.remove_earlier()
    dataset, options = results.dataset, results.analysis.metrics
    names, references = (dataset[key].to_numpy().tolist() for key in ("procedure", "reference"))
    absolute = options.relative_to == "absolute"
    study: dict[str, Any] = json.loads(dataset.attrs["study"])
    if "uncertainty" in study:
        study["uncertainty"] = "too long to show; results.nc has it"
    if results is not whole:
        study["procedures"] = {name: study["procedures"][name] for name in names}
    page = render(
        "report.html",
        title=dataset.attrs["title"] or "Management strategy evaluation",
        results=results,
        warnings=warnings_of(whole),
        conclusions=conclusions(whole),
        sizes=whole.dataset.sizes,
        attributes=dataset.attrs,
        limit=f"{options.limit:,.10g}"
        if absolute
        else f"{100 * options.limit:g}% of {_YARDSTICKS[options.relative_to]}",
        first_affected=int(first_affected(whole.dataset).min()),
        scenarios=dataset["scenario"].to_numpy().tolist(),
        procedures=list(map(marked, names, references)),
        reference_note=REFERENCE_NOTE if any(references) else "",
        tables=tables.ReportTables(results),
        gallery=draw_all(results, files),
        grids=whole.grids,
        heat_maps=draw_heat_maps(whole, files),
        most_panels=MOST_PANELS,
        is_abridged=results is not whole,
        told={name: text for name, text in results.told().items() if name in names},
        metrics=[results.scores.describe(name) for name in options.names if results.has_projection],
        study=json.dumps(study, indent=1, ensure_ascii=False),
    )
    write_text(folder / "report.html", page)
