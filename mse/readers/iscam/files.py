"""Telling iSCAM's files from others, and finding those that belong together."""

import re
from contextlib import suppress
from difflib import SequenceMatcher
from pathlib import Path

from mse.core.errors import InputError, joined
from mse.readers.admb import MOST_GEARS, first_numbers
from mse.readers.iscam.contents import ROE, DataFile
from mse.readers.iscam.control import Control, read_control
from mse.readers.iscam.data_file import MOST_AREAS
from mse.readers.shared.at_age import MOST_YEARS, OLDEST_AGE
from mse.readers.text import read_text

_LARGEST_RUN_FILE = 10_000
_OWN_COMMENT = re.compile(r"#.*\bnit_nobs\b")
_USUAL_COMMENT = re.compile(r"#.*\b(iscam|ngear|sage)\b", re.IGNORECASE)


def is_iscam(path: Path) -> bool:
    """A run file counts only in a folder with no data file, so that a set is not found twice."""
    if is_run_file(path):
        return not any(_is_data_file(file) for file in _beside(path, ".dat"))
    return _is_data_file(path)


def is_run_file(path: Path) -> bool:
    """Whether it names a data file and then a control file, as the file that iSCAM opens does."""
    return _names_in(path) is not None


def data_file_of(path: Path) -> Path:
    """The file itself, or the one that it names."""
    if (names := _names_in(path)) is None:
        return path
    if found := _find(path.parent, names[0]):
        return found
    mend = "put it there, or give the data file itself"
    raise InputError(f"{path}: names the data file {names[0]}, which does not exist; {mend}")


def control_of(given: Path, path: Path, data: DataFile, notes: list[str]) -> Control:
    """The one that a run file names, or else the best match beside the data file at `path`."""
    runs = [given] if given != path else _beside(path, ".dat")
    named, others = [], []
    for run in sorted(runs, key=lambda file: file.stem.lower() not in ("run", "iscam")):
        if (names := _names_in(run)) is None:
            continue
        source, control = (_find(run.parent, name) for name in names)
        if source is not None and not source.samefile(path):
            others.append(control)
        elif source is not None and control is None:
            notes.append(f"{run.name} names the control file {names[1]}, which does not exist.")
        elif source is not None and control is not None and control not in named:
            named.append(control)
    paths = named or [file for file in _beside(path, ".ctl") if file not in others]
    controls = [_read(file, data) for file in paths]
    if not controls:
        return Control()
    best = controls[0] if named else max(controls, key=lambda control: _match(control, path))
    if passed := [control.name for control in controls if control is not best]:
        notes.append(
            f"The control file is taken to be {best.name}, not {joined(passed)}. To choose, list "
            f"{path.name} and the control file on two lines of a file named RUN.dat."
        )
    return best


def _read(path: Path, data: DataFile) -> Control:
    try:
        return read_control(path, data)
    except InputError as refusal:
        return Control(name=path.name, problem=str(refusal).partition("; ")[0])


def _match(control: Control, path: Path) -> tuple[bool, bool, float]:
    """The same name first, then one that fits the data's gears, then the most similar name."""
    likeness = SequenceMatcher(None, Path(control.name).stem.lower(), path.stem.lower()).ratio()
    return likeness == 1, not control.problem, likeness


def _beside(path: Path, suffix: str) -> list[Path]:
    files = (file for file in path.parent.iterdir() if file.suffix.lower() == suffix)
    return sorted(file for file in files if file.is_file() and file.name[0] not in ".~")


def _find(folder: Path, name: str) -> Path | None:
    """Names may come from a system that ignores case, or from before the files were moved."""
    stated = folder / name.replace("\\", "/")
    for parent in stated.parent, folder:
        with suppress(OSError):
            same = [file for file in parent.iterdir() if file.name.lower() == stated.name.lower()]
            if files := [file for file in same if file.is_file()]:
                return min(files, key=lambda file: file.name != stated.name)
    return None


def _names_in(path: Path) -> tuple[str, str] | None:
    with suppress(InputError, OSError):
        if path.stat().st_size <= _LARGEST_RUN_FILE:
            words = re.findall(r'[^\s,;"]+', re.sub(r"#.*", "", read_text(path)))
            # Stock Synthesis's starter file opens in the same way, but goes on with numbers.
            are_names = all(re.search(r"[A-Za-z]", word) for word in words)
            if len(words) >= 2 and words[1].lower().endswith(".ctl") and are_names:
                return words[0], words[1]
    return None


def _is_data_file(path: Path) -> bool:
    """By a comment that only iSCAM has, or by its dimensions together with one more sign."""
    try:
        text = read_text(path)[:200_000]
    except InputError:
        return False
    if _OWN_COMMENT.search(text):
        return True
    # Only whole numbers matter here, and -1 stands for any other word.
    counts = [int(number) if number.is_integer() else -1 for number in first_numbers(text, 5000)]
    has_parts = len(counts) > 3 and all(1 <= count <= MOST_AREAS for count in counts[:3])
    dimensions = counts[3:8] if has_parts else counts[:5]
    if len(dimensions) < 5:
        return False
    first, last, youngest, oldest, gears = dimensions
    if not (
        1000 <= first < last <= first + MOST_YEARS
        and 0 <= youngest < oldest <= OLDEST_AGE
        and 1 <= gears <= MOST_GEARS
    ):
        return False
    if _USUAL_COMMENT.search(text):
        return True
    if has_parts:
        return _has_a_row_of_catch(counts, range(first, last + 1), gears)
    # The catch follows 13 values and one or two for each gear, give or take a slip.
    starts = range(11 + gears, min(16 + 2 * gears, len(counts) - gears - 1))
    return any((counts[start], counts[start + gears + 1]) == (first, first + 1) for start in starts)


def _has_a_row_of_catch(counts: list[int], years: range, gears: int) -> bool:
    """That is, a year, a gear, an area, a group, a sex and a type."""
    areas, groups = counts[:2]
    codes = [years, *(range(1, most + 1) for most in (gears, areas, groups))]
    codes += [range(3), range(1, ROE + 1)]
    return any(
        all(counts[start + column] in allowed for column, allowed in enumerate(codes))
        for start in range(len(counts) - len(codes))
    )
