"""A stock from its Lowestoft files."""

from dataclasses import replace
from pathlib import Path

from mse.core.errors import InputError
from mse.data.observations import Observations
from mse.readers.lowestoft import heads
from mse.readers.lowestoft.configured import Ages, configured_ages, configured_series
from mse.readers.lowestoft.file_set import FileSet, catch_files, find_files
from mse.readers.lowestoft.file_set import candidates_in as candidates_in
from mse.readers.lowestoft.fleet_files import with_fleets
from mse.readers.lowestoft.heads import is_index_file as is_index_file
from mse.readers.lowestoft.names import CONFIG, SSB, STEMS, TUNING, flag_for
from mse.readers.lowestoft.sam_config import read_sam_config
from mse.readers.lowestoft.tables import read_table
from mse.readers.lowestoft.tuning import read_ssb_indices, read_tuning
from mse.readers.lowestoft.unused import notes_on_unused
from mse.readers.shared import gaps, trimming
from mse.readers.shared.assembly import assemble
from mse.readers.shared.at_age import ROLES, Table, TuningSeries, unique_names
from mse.readers.shared.index_kinds import checked_kind, guessed_kind, hint
from mse.readers.shared.stated import ReadingOptions, matching_names, with_natural_mortality

MORTALITY_MEND = "add nm.dat or natmor.txt"


def is_lowestoft(folder: Path) -> bool:
    """Whether it has an index file, or Lowestoft tables with a catch among them."""
    candidates = candidates_in(folder)
    codes = {heads.table_code(file) for file in candidates} - {None}
    has_telling_codes = bool(codes & {2, 25}) and {4, 6} <= codes
    if has_telling_codes or (codes and catch_files(candidates)):
        return True
    return any(map(is_index_file, candidates))


def read_lowestoft(path: Path, fill_short_files: bool = False) -> Observations:
    """`path` is a folder, or an index file."""
    data, options = read_set(path, ReadingOptions(fill_short_files=fill_short_files))
    data = with_natural_mortality(data, None, path, MORTALITY_MEND)
    data = gaps.closed(data, path, options.plus_group, fill_short_files)
    return trimming.with_plus_group(data, options.plus_group or int(data.ages[-1]))


def read_set(path: Path, options: ReadingOptions) -> tuple[Observations, ReadingOptions]:
    """The data, and the options that remain to be applied, which SAM's settings may add to."""
    notes: list[str] = []
    files = find_files(path, options, notes)
    tables, fleets = with_fleets(files, _tables(files, options, notes), options, notes)
    for role in (role for role in ("stock weights", "maturity") if role not in tables):
        short, long = STEMS[role][:2]
        mend = f"add {short}.dat or {long}.txt, or name it with {flag_for(role, 'FILE')}"
        raise InputError(f"{path}: has no {role}; {mend}")
    tuning = [
        survey for file in files.chosen.get(TUNING, []) for survey in read_tuning(file, notes)
    ]
    separate = [
        survey for file in files.chosen.get(SSB, []) for survey in read_ssb_indices(file, notes)
    ]
    series = _with_stated_kinds([*tuning, *separate], options)
    tuning, separate, ages = series[: len(tuning)], series[len(tuning) :], Ages()
    settings = None
    for config in map(read_sam_config, files.chosen.get(CONFIG, [])):
        catch = tables.get("catch numbers") or tables["landed numbers"]
        ages = configured_ages(config, catch, options.plus_group, notes)
        options = replace(options, plus_group=ages.plus_group)
        tuning, settings = configured_series(config, tuning, notes)
    series = [_timed(survey, notes) for survey in (*tuning, *separate)]
    data = assemble(tables, series, notes, fleets, ages.first)
    if not data.indices:
        sources = [*files.chosen.get(TUNING, []), *files.chosen.get(SSB, [])]
        if not sources:
            mend = f"add survey.dat or fleet.txt, or name one with {flag_for(TUNING, 'FILE')}"
            raise InputError(f"{files.folder}: has no tuning series; {mend}")
        raise InputError(f"{sources[0]}: has no index of the stock's years and ages; add one")
    *read, assumed = data.notes
    all_notes = (*read, *notes_on_unused(files, data), assumed)
    return replace(data, fbar_ages=ages.fbar, notes=all_notes, sam_settings=settings), options


def _tables(files: FileSet, options: ReadingOptions, notes: list[str]) -> dict[str, Table]:
    tables = {}
    for role, file in files.tables().items():
        try:
            tables[role] = read_table(file, notes, options.fill_short_files, role)
        except InputError as error:
            if not ROLES[role].is_total:
                raise
            notes.append(f"Skipped, since the {role} is only a check: {error}")
    return tables


def _with_stated_kinds(tuning: list[TuningSeries], options: ReadingOptions) -> list[TuningSeries]:
    """Early, since a series' kind decides whether it is skipped and how it is timed."""
    names = unique_names([series.name for series in tuning])
    kinds = {}
    for given, kind in options.index_kinds.items():
        if len(matches := matching_names(given, names)) == 1:
            kinds[matches[0]] = checked_kind(kind)
    return [
        replace(series, name=name, kind=kinds.get(name, series.kind))
        for name, series in zip(names, tuning, strict=True)
    ]


def _timed(series: TuningSeries, notes: list[str]) -> TuningSeries:
    """SAM compares an index of SSB with the SSB at spawning, whatever time the file gives."""
    guess = guessed_kind(series)
    kind = series.kind or (guess[0] if guess else "numbers")
    if kind != "ssb" or series.timing is None:
        return series
    if any(series.timing):
        start, end = series.timing
        flag = hint("timing", series.name, f"{start:g}:{end:g}")
        notes.append(f"The file's timing of '{series.name}' is not used. To use it, give {flag}.")
    return replace(series, timing=None)
