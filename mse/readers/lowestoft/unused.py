"""Notes on the files of a folder that were not used, with the flag that would use each."""

from contextlib import suppress
from pathlib import Path

from mse.core.errors import InputError
from mse.data.observations import Observations
from mse.readers.lowestoft import heads, precision
from mse.readers.lowestoft.file_set import FileSet
from mse.readers.lowestoft.index_file import entries_of
from mse.readers.lowestoft.names import CONFIG, SSB, TUNING, flag_for, name_of
from mse.readers.lowestoft.sam_config import is_sam_config
from mse.readers.shared.at_age import ROLES


def notes_on_unused(files: FileSet, data: Observations) -> list[str]:
    notes, unknown, by_role = list[str](), list[str](), dict[str, list[Path]]()
    spare = [file for file in files.spare() if file.suffix]
    for file in spare:
        if heads.is_index_file(file):
            if _lists_any(file, [file for file in spare if _role_of(file, files.prefix)]):
                notes.append(f"{file.name} lists other files. To use them, give it as DATA.")
        elif role := _role_of(file, files.prefix):
            by_role.setdefault(role, []).append(file)
        elif note := precision.how_to_use(file, data):
            notes.append(note)
        else:
            unknown.append(file.name)
    for role, role_files in by_role.items():
        names = ", ".join(file.name for file in role_files)
        notes.append(
            f"Not used: {names}. {_how_to_use(role, role_files, files.chosen.get(role, []))}"
        )
    if unknown:
        notes.append(f"Not used: {', '.join(unknown)}.")
    return notes


def _lists_any(index: Path, spare: list[Path]) -> bool:
    with suppress(InputError):
        return any(entry.file in spare for entry in entries_of(index))
    return False


def _role_of(file: Path, prefix: str) -> str | None:
    if file.suffix.lower() == ".cfg":
        return CONFIG if is_sam_config(file) else None
    if heads.is_tuning_file(file):
        return TUNING
    if heads.is_ssb_file(file):
        return SSB
    name = name_of(file, prefix)
    is_table = name and name.role in (*ROLES, SSB) and heads.table_code(file) is not None
    return name.role if name and is_table else None


def _how_to_use(role: str, spare: list[Path], used: list[Path]) -> str:
    which, example = ("it", "") if len(spare) == 1 else ("one", "for example ")
    if role not in (TUNING, SSB):
        return f"To take {role} from {which}, give {example}{flag_for(role, spare[0])}."
    flags = " ".join(flag_for(role, file) for file in [*used, spare[0]])
    return f"To add {role} from {which}, give {example}{flags}."
