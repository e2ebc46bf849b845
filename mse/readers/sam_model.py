"""A SAM configuration that is given as the model, and so must also shape the data."""

import tomllib
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from mse.core.errors import InputError
from mse.data.observations import IndexData, Observations
from mse.data.sam_settings import SamConfig, SamSettings
from mse.readers.formats import format_of
from mse.readers.lowestoft.configured import KIND_OF_TREATMENT
from mse.readers.lowestoft.sam_config import is_sam_config, read_sam_config
from mse.readers.shared import trimming
from mse.readers.shared.at_age import span_of
from mse.readers.shared.index_kinds import KINDS, as_kind, has_age_samples, spawning_time
from mse.readers.text import read_text


def sam_model(model: object) -> Path | None:
    """Its path, if the model is a file of SAM's. A .cfg file with keys in TOML is one of ours."""
    if not isinstance(model, str | PathLike) or not (path := Path(model)).is_file():
        return None
    if path.suffix.lower() != ".cfg":
        return path if path.suffix.lower() != ".toml" and is_sam_config(path) else None
    try:
        return None if tomllib.loads(read_text(path)) else path
    except (tomllib.TOMLDecodeError, RecursionError):
        return path


def reading_for(path: Path, model: object, reading: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `read_data`, with the model in place of any settings beside the data."""
    config = sam_model(model)
    if config is None or format_of(path)[0] != "Lowestoft":
        return reading
    beside = (path if path.is_dir() else path.parent) / config.name
    name = config.name if beside.is_file() and beside.samefile(config) else config.resolve()
    return reading | {"files": reading.get("files", {}) | {"cfg": name}}


def under_sam_model(data: Observations, model: object) -> Observations:
    """For data that were read without it. Its surveys must be their indices, in order."""
    path, earlier = sam_model(model), data.sam_settings
    if path is None or (earlier and earlier.config.path.resolve() == path.resolve()):
        return data
    config = read_sam_config(path)
    span = config.numbers("minAge") + config.numbers("maxAge")
    if len(span) != 2 or span[0] != data.ages[0] or span[1] <= span[0]:
        cause = f"its ages are {span_of(span)}, and those of the data {span_of(data.ages)}"
        raise InputError(f"{path}: {cause}; make the first ages agree")
    if earlier:
        name = earlier.config.path.name
        data = replace(data, notes=tuple(n for n in data.notes if not n.startswith(f"{name} ")))
    data = trimming.with_plus_group(data, min(span[1], int(data.ages[-1])))
    surveys = (earlier and earlier.surveys) or tuple(data.indices)
    indices, notes = dict(data.indices), list(data.notes)
    for row, name in enumerate(surveys, start=config.catch_count):
        if name in indices:
            indices[name] = _configured(name, config, row, data, notes)
    fbar = config.numbers("fbarRange")
    if len(fbar) == 2 and data.ages[0] <= fbar[0] <= fbar[1] <= data.ages[-1]:
        data = replace(data, fbar_ages=(fbar[0], fbar[1]))
        notes.append(f"{path.name} averages F over ages {span_of(fbar)}.")
    settings = SamSettings(config, surveys, earlier.of_catch if earlier else {})
    return replace(data, indices=indices, notes=tuple(notes), sam_settings=settings)


def _configured(
    name: str, config: SamConfig, row: int, data: Observations, notes: list[str]
) -> IndexData:
    index, oldest = data.indices[name], int(data.ages[-1])
    treatment = dict(enumerate(config.numbers("keyBiomassTreat"))).get(row, -1)
    if treatment >= 0 and (has_age_samples(index) or treatment not in KIND_OF_TREATMENT):
        cause = f"keyBiomassTreat = {treatment} does not suit '{name}' as it was read"
        raise InputError(f"{config.path}: {cause}; read Lowestoft files with this file as cfg")
    if treatment >= 0:
        kind = KIND_OF_TREATMENT[treatment]
        notes.append(f"{config.path.name} makes '{name}' {KINDS[kind]}.")
        timing = spawning_time(data) if kind == "ssb" else index.timing
        return replace(as_kind(name, index, kind, data, sums_its_ages=True), timing=timing)
    first, last = index.ages[0], index.ages[1] if index.plus_group is None else index.plus_group
    is_pooled = dict(enumerate(config.numbers("maxAgePlusGroup"))).get(row)
    if is_pooled is None or last == oldest:
        return index
    if is_pooled:
        notes.append(f"{config.path.name} makes the last age of '{name}' a plus group.")
        return replace(index, ages=(first, oldest), plus_group=last)
    return replace(index, ages=(first, last), plus_group=None)
