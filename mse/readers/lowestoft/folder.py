"""A folder of Lowestoft files, found by their usual names."""

from pathlib import Path

from mse.contracts.observations import Observations
from mse.errors import InputError
from mse.readers.assembly import OPTIONAL, assemble
from mse.readers.lowestoft.tables import read_table
from mse.readers.lowestoft.tuning import read_tuning

_STEMS = {
    "catch numbers": ("cn", "canum"),
    "catch weights": ("cw", "weca"),
    "stock weights": ("sw", "west"),
    "maturity": ("mo", "matprop"),
    "natural mortality": ("nm", "natmor"),
    "F before spawning": ("pf", "fprop"),
    "M before spawning": ("pm", "mprop"),
    "tuning series": ("survey", "fleet"),
}


def read_lowestoft(folder: Path) -> Observations:
    notes: list[str] = []
    files = _find_files(folder, notes)
    tuning_file = files.pop("tuning series")
    tables = {role: read_table(path, notes) for role, path in files.items()}
    data = assemble(tables, read_tuning(tuning_file, notes), notes)
    if not data.indices:
        raise InputError(f"{tuning_file}: has no series within the catch's years; add one")
    return data


def _find_files(folder: Path, notes: list[str]) -> dict[str, Path]:
    candidates = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in (".dat", ".txt") and not path.name.startswith(".")
    ]
    files = {}
    for role, stems in _STEMS.items():
        found = [path for path in candidates if path.stem.lower() in stems]
        if len(found) > 1:
            names = " and ".join(path.name for path in found)
            raise InputError(f"{folder}: {names} both hold {role}; move one out of the folder")
        if found:
            files[role] = found[0]
        elif role not in OPTIONAL:
            raise InputError(f"{folder}: has no {role}; add {stems[0]}.dat or {stems[1]}.txt")
    if unused := [path.name for path in candidates if path not in files.values()]:
        notes.append(f"Not used: {', '.join(unused)}. The catch numbers count as all removals.")
    return files
