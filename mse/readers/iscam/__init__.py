"""iSCAM's data file in any of its layouts, with its run file and control file."""

from dataclasses import replace
from pathlib import Path

from mse.data.observations import Observations
from mse.readers.iscam import settings
from mse.readers.iscam.biology import biology_of
from mse.readers.iscam.data_file import read_data_file
from mse.readers.iscam.files import control_of, data_file_of, is_iscam, is_run_file
from mse.readers.iscam.fleets import catches_of, fleets_of
from mse.readers.iscam.model import stated_model
from mse.readers.iscam.samples import samples_by_gear
from mse.readers.iscam.selectivity import copied_gear, stated_selectivity
from mse.readers.iscam.surveys import indices_of, series_of
from mse.readers.shared import assembly

__all__ = ["is_iscam", "is_run_file", "read_iscam"]


def read_iscam(path: Path) -> Observations:
    """`path` is a data file, or a run file that names one."""
    source, notes = data_file_of(path), list[str]()
    data = read_data_file(source)
    control, shape = control_of(path, source, data, notes), data.shape
    biology = biology_of(data, control, notes)

    catches = catches_of(data, notes)
    samples = samples_by_gear(data, control, {gear for gear, _ in catches}, notes)
    fleets, gears = fleets_of(catches, samples, shape, control, biology.weight, notes)

    selects_as = {gear: copied_gear(control, gear) for gear in range(1, shape.gears + 1)}
    fleet_with = {selects_as[gear]: name for name, gear in reversed(gears.items())}
    fleet_of = {
        gear: fleet_with[copied] for gear, copied in selects_as.items() if copied in fleet_with
    }
    fleet_of |= {gear: name for name, gear in reversed(gears.items())}
    series = series_of(data, settings.survey_sd(control) or assembly.INDEX_SD, notes)
    indices, index_gears = indices_of(series, samples, fleet_of, shape, notes)

    read = Observations(
        years=shape.years, ages=shape.ages, biology=biology, fleets=fleets, indices=indices
    )
    forms, options = stated_selectivity(read, gears | index_gears, data, control, notes)
    read = replace(read, stated_selectivity=forms)
    model = stated_model(read, options, series, data, control, notes)
    notes += [settings.precision_note(data, control), *settings.unused_notes(data, control)]
    return replace(read, stated_model=model, notes=tuple(dict.fromkeys(notes)))
