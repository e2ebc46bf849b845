"""report.html: one file that needs no network, and the figures beside it."""

import json
from pathlib import Path
from typing import Any

from mse.analysis.caveats import warnings_of
from mse.analysis.chunks import first_affected
from mse.analysis.evaluation import Evaluation
from mse.analysis.grid_verdict import grid_sentences
from mse.analysis.headline import REFERENCE_NOTE, error_table, headline_metrics, performance_table
from mse.analysis.verdict import conclusions, unjudged_sentences
from mse.core.files import write_text
from mse.report import bundle
from mse.report.content.areas import has_areas
from mse.report.content.estimation import answers
from mse.report.content.naming import naming_of
from mse.report.content.study import page_data
from mse.report.figure_files import FOLDER, FigureFiles
from mse.report.gallery import write_figures
from mse.report.heat_map import MOST_PANELS
from mse.report.templating import render
from mse.storage.stored import files_held_open


def write_report(whole: Evaluation, folder: Path) -> None:
    """Figures from an earlier report in `folder` are replaced."""
    files = FigureFiles(folder / FOLDER)
    files.remove_earlier()
    write_figures(whole, files)
    write_text(folder / "report.html", report_page(whole))


@files_held_open()
def report_page(whole: Evaluation) -> str:
    results = whole.abridged
    dataset, naming, is_managed = results.dataset, naming_of(results), results.has_projection
    grids = whole.grids if is_managed else {}
    return render(
        "report.html",
        title=dataset.attrs["title"] or "Management strategy evaluation",
        results=results,
        naming=naming,
        sizes=whole.dataset.sizes,
        attributes=dataset.attrs,
        warnings=warnings_of(whole),
        unjudged=unjudged_sentences(results) if is_managed else [],
        answers={} if is_managed else answers(results, naming),
        conclusions=conclusions(whole),
        headline=performance_table(results, headline_metrics(results))
        if is_managed
        else error_table(results.estimation_error),
        first_affected=int(first_affected(whole.dataset).min()),
        reference_note=REFERENCE_NOTE if dataset["reference"].any() else "",
        grids={name: (judged, grid_sentences(judged)) for name, judged in grids.items()},
        has_areas=has_areas(dataset),
        most_panels=MOST_PANELS,
        is_abridged=results is not whole,
        told=results.told(),
        study=_study_text(results),
        data=bundle.packed_json(page_data(whole, naming)),
        plotly=bundle.packed_plotly(),
        script=bundle.page_script(),
    )


def _study_text(results: Evaluation) -> str:
    study: dict[str, Any] = json.loads(results.dataset.attrs["study"])
    if "uncertainty" in study:
        study["uncertainty"] = "too long to show; results.nc has it"
    shown = set(results.dataset["procedure"].to_numpy())
    study["procedures"] = {
        name: keys for name, keys in study["procedures"].items() if name in shown
    }
    return json.dumps(study, indent=1, ensure_ascii=False)
