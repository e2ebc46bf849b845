"""Which Lowestoft file holds what: by an index file, or by the usual names."""

import re
from contextlib import suppress
from pathlib import Path

from mse.contracts.observations import Observations
from mse.errors import InputError
from mse.readers.assembly import assemble
from mse.readers.at_age import ROLES
from mse.readers.lowestoft.lines import Lines
from mse.readers.lowestoft.tables import read_table
from mse.readers.lowestoft.tuning import read_ssb_indices, read_tuning

SUFFIXES = (".dat", ".txt", ".idx", ".ind", ".tun", ".vpa", "")
_TUNING, _SSB = "tuning series", "SSB indices"
_STEMS = {role: own.stems for role, own in ROLES.items()} | {
    _TUNING: ("survey", "fleet", "tun", "tuning", "surveys"),
    _SSB: ("ssb", "ssb_index"),
}
_BY_CODE = {own.code: role for role, own in ROLES.items() if own.code}
_REQUIRED = ("catch weights", "stock weights", "maturity", "natural mortality")


def read_lowestoft(path: Path, fill_short_files: bool = False) -> Observations:
    """`path` is a folder, or an index file."""
    folder, notes = path if path.is_dir() else path.parent, list[str]()
    candidates = candidates_in(folder)
    files = _by_name(folder, candidates) if path.is_dir() else {}
    if not (path.is_dir() and _is_whole(files)) and (index := _index_file(path, candidates)):
        files = _listed_in(index, notes)
        notes.insert(0, f"The files are those that {index.name} lists.")
    if not files.keys() & {"catch numbers", "landed numbers"}:
        raise InputError(f"{path}: has no catch numbers; add cn.dat or canum.txt")
    for role in (r for r in _REQUIRED if r not in files and r != "catch weights"):
        raise InputError(f"{path}: has no {role}; add {' or '.join(_examples(role))}")
    _add_series(files, folder, candidates, notes)
    tuning = read_tuning(files[_TUNING], notes) if _TUNING in files else []
    tuning += read_ssb_indices(files[_SSB], notes) if _SSB in files else []
    tables = {}
    for role in (role for role in ROLES if role in files):
        try:
            tables[role] = read_table(files[role], notes, fill_short_files, role)
        except InputError as error:
            if not ROLES[role].is_total:
                raise
            notes.append(f"Skipped, since the {role} is only a check: {error}")
    others = (file for file in candidates if file.suffix and file not in files.values())
    if unused := [file.name for file in others if not is_index_file(file)]:
        notes.append(f"Not used: {', '.join(unused)}.")
    data = assemble(tables, tuning, notes)
    if not data.indices:
        source = files.get(_TUNING, path)
        raise InputError(f"{source}: has no series within the catch's years; add one")
    return data


def candidates_in(folder: Path) -> list[Path]:
    files = (file for file in sorted(folder.iterdir()) if file.suffix.lower() in SUFFIXES)
    return [file for file in files if file.is_file() and not file.name.startswith(".")]


def is_lowestoft(folder: Path) -> bool:
    candidates = candidates_in(folder)
    catches = (_named(role, candidates) for role in ("catch numbers", "landed numbers"))
    return any(catches) or any(map(is_index_file, candidates))


def is_index_file(path: Path) -> bool:
    """A title, a number, and then names of files."""
    texts = _head(path)
    names = [
        text for text in texts[2:] if re.fullmatch(r'"?[^\t;,]*\w\.[A-Za-z]{3}"?[\s,;]*', text)
    ]
    return len(names) >= 5 and not any(re.fullmatch(r"[\d\s.,;]+", text) for text in texts[3:])


def _head(path: Path) -> list[str]:
    with suppress(InputError):
        if path.stat().st_size < 2**22:
            return Lines(path).first_texts(12)
    return []


def _examples(role: str) -> tuple[str, str]:
    return f"{_STEMS[role][0]}.dat", f"{_STEMS[role][1]}.txt"


def _named(role: str, candidates: list[Path]) -> list[Path]:
    """By the whole name, or else by its end, as in `PLE7ECN.DAT`."""
    stems, named = _STEMS[role], [file for file in candidates if file.suffix]
    exact = [file for file in named if file.stem.lower() in stems]
    others = {stem for own in _STEMS.values() for stem in own}
    named = [file for file in named if file.stem.lower() not in others]
    return exact or [file for file in named if file.stem.lower().endswith(stems)]


def _by_name(folder: Path, candidates: list[Path]) -> dict[str, Path]:
    found = {role: _named(role, candidates) for role in _STEMS}
    catches = found["catch numbers"] or found["landed numbers"]
    stem = catches[0].stem.lower() if len(catches) == 1 else ""
    # Every file must have the catch file's prefix, or `extra.dat` could pass for one of them.
    ends = (*_STEMS["catch numbers"], *_STEMS["landed numbers"])
    prefix = next((stem.removesuffix(end) for end in ends if stem.endswith(end)), "")
    files: dict[str, Path] = {}
    for role, own in found.items():
        own = [f for f in own if f.stem.lower().removeprefix(prefix) in _STEMS[role] or not stem]
        if len(own) > 1:
            names = " and ".join(file.name for file in own)
            raise InputError(f"{folder}: {names} both hold {role}; move one out of the folder")
        files |= {role: own[0]} if own else {}
    return files


def _is_whole(files: dict[str, Path]) -> bool:
    return all(role in files for role in ("catch numbers", *_REQUIRED))


def _index_file(path: Path, candidates: list[Path]) -> Path | None:
    found = list(filter(is_index_file, candidates)) if path.is_dir() else [path]
    if len(found) > 1:
        names = ", ".join(file.name for file in found)
        raise InputError(f"{path}: has several index files ({names}); give one of them as DATA")
    return found[0] if found else None


def _listed_in(index: Path, notes: list[str]) -> dict[str, Path]:
    """The first eight have their places. The rest are known by the code on their second line."""
    lines, files = Lines(index), dict[str, Path]()
    while lines.peek() is not None and not lines.is_numeric(lines.peek()):
        lines.take("the title")
    lines.take("the number after the title")
    neighbours = {file.name.lower(): file for file in index.parent.iterdir()}
    listed: list[Path | None] = []
    while lines.peek() is not None:
        name = lines.take("a name").text.strip(' \t,;"').replace("\\", "/")
        file = index.parent / name if _is_file(index.parent, name) else None
        listed.append(file or neighbours.get(name.rpartition("/")[2].lower()))
        if listed[-1] is None and name.strip("*"):
            if 2 <= len(listed) <= 8:
                raise lines.error(f"there is no file '{name[:80]}' beside it; mend the name")
            notes.append(f"{index.name}, line {lines.last_number}: '{name[:80]}' is no file here.")
    codes = [_code(file) if file else 0 for file in listed]
    by_code = len(set(codes)) >= 7 and {4, 5, 6} <= set(codes)
    for place, (file, code) in enumerate(zip(listed, codes, strict=True), start=1):
        role = _BY_CODE.get(code if by_code or (place > 8 and code > 20) else place)
        if file and (role := _TUNING if code > 100 else role):
            files.setdefault(role, file)
    # Codes 1 to 3 are of landings, which are the whole catch unless discards are listed too.
    if not files.keys() & {"catch numbers", "discarded numbers"}:
        for landed, whole in (("numbers", "numbers"), ("weights", "weights"), ("total", "total")):
            if f"landed {landed}" in files:
                files[f"catch {whole}"] = files.pop(f"landed {landed}")
    return files


def _is_file(folder: Path, name: str) -> bool:
    with suppress(OSError):  # as for a line too long to be a name
        return (folder / name).is_file()
    return False


def _code(file: Path) -> int:
    """The kind of table, or 100 more than the number of series of a tuning file."""
    for text in _head(file)[:4]:
        if found := re.fullmatch(r"(?:\d[\s,;]+(\d{1,2})|(1\d\d))[\s,;]*", text):
            return int(found[1] or found[2])
    return 0


def _add_series(
    files: dict[str, Path], folder: Path, candidates: list[Path], notes: list[str]
) -> None:
    """Index files often leave these out, and their names vary."""
    for role in (role for role in (_TUNING, _SSB) if role not in files):
        found = [file for file in candidates if file.stem.lower() in _STEMS[role]]
        if role == _TUNING and not found:
            found = [file for file in candidates if _code(file) > 100]
        if len(found) > 1:
            names = " and ".join(file.name for file in found)
            raise InputError(f"{folder}: {names} both hold {role}; name one in an index file")
        for file in found:
            files[role] = file
            notes.append(f"The {role} are those of {file.name}.")
    if not files.keys() & {_TUNING, _SSB}:
        raise InputError(f"{folder}: has no tuning series; add survey.dat or fleet.txt")
