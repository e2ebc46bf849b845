"""What the user states about a stock's data, because its files cannot or do not."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

import numpy as np

from mse.core.errors import InputError, suggest
from mse.data.observations import IndexData, Observations
from mse.readers.shared.index_kinds import (
    KINDS,
    as_kind,
    checked_kind,
    has_age_samples,
    hint,
    spawning_time,
)

FileName = str | PathLike[str]
Timing = float | tuple[float, float] | str


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """The arguments of `read_data`, which describes them."""

    indices: Sequence[str] = ()
    years: tuple[int, int] | None = None
    plus_group: int | None = None
    fill_short_files: bool = False
    natural_mortality: float | None = None
    index_kinds: Mapping[str, str] = field(default_factory=dict)
    index_timings: Mapping[str, Timing] = field(default_factory=dict)
    index_plus_groups: Sequence[str] = ()
    variances: Mapping[str, FileName] = field(default_factory=dict)
    cvs: Mapping[str, FileName] = field(default_factory=dict)
    files: Mapping[str, FileName | Sequence[FileName]] = field(default_factory=dict)
    fleets: Sequence[str] = ()


def matching_names(given: str, names: Collection[str]) -> list[str]:
    """The start of a name will do, in any letter case."""
    if given in names:
        return [given]
    matches = [name for name in names if name.lower() == given.lower()]
    return matches or [name for name in names if given and name.lower().startswith(given.lower())]


def full_name(given: str, names: Collection[str], flag: str) -> str:
    if len(matches := matching_names(given, names)) != 1:
        raise InputError(f"{flag}: there is no '{given}'; {suggest(given, names)}")
    return matches[0]


def located(name: FileName, folder: Path, flag: str) -> Path:
    """A file is looked for beside the data, and then from the working folder."""
    for path in (folder / name, Path(name)):
        if path.is_file():
            return path
    raise InputError(f"{flag}: there is no file '{name}' in {folder}; mend the name")


def with_natural_mortality(
    data: Observations, rate: float | None, source: Path, other_mend: str
) -> Observations:
    """A reader leaves M as NaN if the files have none."""
    in_files = data.biology.natural_mortality
    is_absent = np.isnan(in_files).all()
    if rate is None:
        if is_absent:
            mend = f"state it, as in --natural-mortality 0.2, or {other_mend}"
            raise InputError(f"{source}: has no natural mortality; {mend}")
        return data
    if not 0 < rate <= 100:
        raise InputError(f"--natural-mortality: should be a yearly rate above 0, not {rate:g}")
    note = f"Natural mortality is {rate:g} at every age, as stated"
    if not is_absent:
        ends = dict.fromkeys(f"{end:.3g}" for end in (np.nanmin(in_files), np.nanmax(in_files)))
        note += f", in place of the files' {' to '.join(ends)}"
    notes = [other for other in data.notes if not other.startswith("Natural mortality is")]
    biology = replace(data.biology, natural_mortality=np.full(in_files.shape, float(rate)))
    return replace(data, biology=biology, notes=(*notes, f"{note}."))


def with_stated_indices(
    data: Observations, options: ReadingOptions, sums_its_ages: bool
) -> Observations:
    """With `sums_its_ages`, the format gives an index by age and no total."""
    kinds = {
        full_name(name, data.indices, "--index-kind"): checked_kind(kind)
        for name, kind in options.index_kinds.items()
    }
    timings = {
        full_name(name, data.indices, "--index-timing"): _period(timing, data)
        for name, timing in options.index_timings.items()
    }
    pooled = {full_name(n, data.indices, "--index-plus-group") for n in options.index_plus_groups}
    indices, notes = dict(data.indices), list(data.notes)
    changed = []
    for name, given in data.indices.items():
        index, facts = given, []
        if name in kinds:
            index = as_kind(name, index, kinds[name], data, sums_its_ages)
            notes = _without_hint(notes, "kind", name)
            facts.append(f"is {KINDS[kinds[name].partition(':')[0]]}")
            if has_age_samples(given) and not has_age_samples(index):
                notes.append(f"'{name}': its age samples are not used, as it is an index of SSB.")
            if index.unit == "ssb" and name not in timings:
                timings[name] = spawning_time(data)
        if name in timings:
            start, end = timings[name]
            index = replace(index, timing=(start, end))
            notes = _without_hint(notes, "timing", name)
            when = f"at {start:.3g}" if start == end else f"over {start:.3g} to {end:.3g}"
            facts.append(f"is timed {when} of the year")
        if name in pooled:
            facts.append(f"has a plus group at age {index.plus_group or index.ages[1]}")
            index = _with_plus_group(index, int(data.ages[-1]))
        if (index.unit, index.ages, index.fleet) != (given.unit, given.ages, given.fleet):
            changed.append(name)
        if facts:
            notes.append(f"As stated, '{name}' {' and '.join(facts)}.")
        indices[name] = index
    return _without_settings(replace(data, indices=indices, notes=tuple(notes)), changed)


def _without_settings(data: Observations, names: list[str]) -> Observations:
    """A file's selectivity and prior on catchability were meant for the index as it was."""
    model, selectivity = dict(data.stated_model), dict(data.stated_selectivity)
    keys = model.keys() & {"selectivity", "catchability_prior"}
    notes = list(data.notes)
    for name in names:
        if selectivity.pop(name, None) or any(name in model[key] for key in keys):
            notes.append(f"The file's selectivity and catchability of '{name}' no longer apply.")
    for key in keys:
        model[key] = {name: setting for name, setting in model[key].items() if name not in names}
    return replace(data, stated_model=model, stated_selectivity=selectivity, notes=tuple(notes))


def _without_hint(notes: list[str], flag: str, name: str) -> list[str]:
    start = hint(flag, name, "").removesuffix('"')
    return [note for note in notes if start not in note]


def _period(timing: Timing, data: Observations) -> tuple[float, float]:
    if isinstance(timing, str) and timing.strip().lower() == "spawning":
        return spawning_time(data)
    try:
        ends = np.array(timing.split(":") if isinstance(timing, str) else timing, float, ndmin=1)
    except ValueError:
        ends = np.array([])
    if len(ends) not in (1, 2) or not 0 <= ends[0] <= ends[-1] <= 1:
        mend = "give a share of the year such as 0.25, a period such as 0.5:0.75, or spawning"
        raise InputError(f"--index-timing: '{timing}' is no time of year; {mend}")
    return float(ends[0]), float(ends[-1])


def _with_plus_group(index: IndexData, oldest: int) -> IndexData:
    first, last = index.ages
    if last == oldest:
        return index
    if np.isnan(index.composition).all():
        return replace(index, ages=(first, oldest))
    return replace(index, ages=(first, oldest), plus_group=last)
