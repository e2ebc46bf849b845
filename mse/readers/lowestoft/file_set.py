"""Which Lowestoft file holds what: as the user states, by name, by an index file, or by code."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from mse.core.errors import InputError, joined, suggest
from mse.readers.lowestoft import heads, names
from mse.readers.lowestoft.index_file import listed_in
from mse.readers.lowestoft.names import CATCHES, CONFIG, SSB, STEMS, TUNING, flag_for, name_of
from mse.readers.lowestoft.sam_config import is_sam_config
from mse.readers.shared.at_age import ROLES
from mse.readers.shared.stated import ReadingOptions, located

SUFFIXES = (".dat", ".txt", ".idx", ".ind", ".low", ".tun", ".vpa", ".cfg", "")
WHOLE_CATCH_TAGS = ("all", "sum", "tot", "total")
_BIOLOGY = ("stock weights", "maturity", "natural mortality")
_USUAL = ("catch weights", *_BIOLOGY, "F before spawning", "M before spawning")


@dataclass
class FileSet:
    folder: Path
    candidates: list[Path]
    prefix: str = ""
    """That the names of the stock's files share, in lower case."""
    chosen: dict[str, list[Path]] = field(default_factory=dict)
    """By role. Only series may have several files, and a role that the user left out has none."""
    index: Path | None = None

    def tables(self) -> dict[str, Path]:
        return {role: self.chosen[role][0] for role in ROLES if self.chosen.get(role)}

    def spare(self) -> list[Path]:
        used = [file for files in self.chosen.values() for file in files]
        return [file for file in self.candidates if file not in used and file != self.index]

    def tagged(self, role: str) -> dict[str, Path]:
        """The spare tables of this role, by the tag in their names."""
        found = {file: name_of(file, self.prefix) for file in self.spare()}
        return {
            name.tag: file
            for file, name in found.items()
            if name and name.role == role and name.tag and heads.table_code(file) is not None
        }


def candidates_in(folder: Path) -> list[Path]:
    files = (file for file in sorted(folder.iterdir()) if file.is_file() and file.name[0] != ".")
    return [file for file in files if file.suffix.lower() in SUFFIXES or _is_saved_as_csv(file)]


def _is_saved_as_csv(file: Path) -> bool:
    """A spreadsheet keeps the layout, and changes only the separator and the name."""
    is_csv = file.suffix.lower() == ".csv"
    return is_csv and (heads.table_code(file) is not None or heads.is_tuning_file(file))


def catch_files(candidates: list[Path]) -> list[Path]:
    """Those named as catch numbers, or else as landings, with the plainest names there are."""
    ranks = {}
    for file in (file for file in candidates if file.suffix.lower() not in ("", ".cfg")):
        name = name_of(file)
        if name and name.role in CATCHES:
            is_usual = not (name.prefix or name.tag)
            if is_usual or heads.table_code(file) is not None:
                ranks[file] = (bool(name.tag), not is_usual, CATCHES.index(name.role))
    return [file for file, rank in ranks.items() if rank == min(ranks.values())]


def find_files(path: Path, options: ReadingOptions, notes: list[str]) -> FileSet:
    """`path` is a folder, or an index file."""
    folder = path if path.is_dir() else path.parent
    files = FileSet(folder, candidates_in(folder), chosen=_stated(options, folder))
    stated = set(files.chosen)
    catches = [file for role in CATCHES for file in files.chosen.get(role, [])]
    catches = [file for file in catches if name_of(file)] or catch_files(files.candidates)
    if first := catches and name_of(catches[0]):
        files.prefix = first.prefix
    named = _by_name(files, catches) if path.is_dir() else {}
    is_whole = {"catch numbers", "catch weights", *_BIOLOGY} <= named.keys() | stated
    files.index = None if is_whole and path.is_dir() else _index_file(path, files.candidates)
    if files.index:
        notes.append(f"The files are those that {files.index.name} lists.")
        listed = listed_in(files.index, stated, notes)
        named = {role: [file] for role, file in listed.items()}
        prefixes = [name.prefix for name in map(name_of, listed.values()) if name]
        files.prefix = max(prefixes, key=prefixes.count, default="")
    if files.chosen.get("catch numbers") and not _has_own_catch(files, named):
        # Landings and discards made up the catch, so the user's file takes their place.
        named = {role: paths for role, paths in named.items() if not role.endswith("numbers")}
    for role in (role for role in named if role not in stated):
        files.chosen[role] = _only_one(named[role], role, folder)
    _add_tables(files, notes)
    names.check_codes({r: file for r, file in files.tables().items() if r not in stated}, notes)
    _add_series(files, notes)
    _add_config(files)
    return files


def _stated(options: ReadingOptions, folder: Path) -> dict[str, list[Path]]:
    known = names.ROLE_OF_STEM | {"cfg": CONFIG}
    chosen: dict[str, list[Path]] = {}
    for stem, given in options.files.items():
        if stem.lower() not in known:
            usual = [*(stems[0] for stems in STEMS.values()), "cfg"]
            raise InputError(f"--file: there is no role '{stem}'; {suggest(stem, usual)}")
        role = known[stem.lower()]
        listed = [given] if isinstance(given, str | PathLike) else given
        paths = [located(name, folder, "--file") for name in listed if name != "none"]
        chosen[role] = list(dict.fromkeys([*chosen.get(role, []), *paths]))
        if len(chosen[role]) > 1 and role not in (TUNING, SSB):
            raise InputError(f"--file: names several files for {role}; give one")
    return chosen


def _by_name(files: FileSet, catches: list[Path]) -> dict[str, list[Path]]:
    """Every file must have the catch file's prefix, or `kiln.dat` could pass for one of them."""
    found: dict[str, list[Path]] = {}
    for file in (file for file in files.candidates if file.suffix.lower() not in ("", ".cfg")):
        name = name_of(file, None if file in catches else files.prefix)
        # Weights that the user gives for another role keep their own too.
        if file not in files.spare() and not (name and name.role.endswith("weights")):
            continue
        if name and not name.tag:
            found.setdefault(name.role, []).append(file)
    return found


def _has_own_catch(files: FileSet, named: dict[str, list[Path]]) -> bool:
    name = name_of(files.chosen["catch numbers"][0])
    return "catch numbers" in named or not (name and name.tag)


def _only_one(found: list[Path], role: str, folder: Path) -> list[Path]:
    if len(found) > 1:
        hold = "both hold" if len(found) == 2 else "all hold"
        raise InputError(
            f"{folder}: {joined([file.name for file in found])} {hold} {role}; choose one, as in "
            f"{flag_for(role, found[0])}"
        )
    return found


def _index_file(path: Path, candidates: list[Path]) -> Path | None:
    found = list(filter(heads.is_index_file, candidates)) if path.is_dir() else [path]
    if len(found) > 1:
        listed = ", ".join(file.name for file in found)
        raise InputError(f"{path}: has several index files ({listed}); give one of them as DATA")
    return found[0] if found else None


def _add_tables(files: FileSet, notes: list[str]) -> None:
    """Tables that the usual names or the index file left out."""
    roles = ("catch numbers", *_USUAL)
    for role in (role for role in roles if role not in files.chosen):
        if role.replace("catch", "landed") in files.chosen:
            continue
        found, reason = _stand_ins(files, role)
        # Several catches may be those of fleets, which the caller looks into.
        if role.startswith("catch") and len(found) > 1 and len(files.tagged("catch numbers")) > 1:
            continue
        for file in _only_one(found, role, files.folder):
            files.chosen[role] = [file]
            notes.append(f"{file.name} is used for {role}, {reason}.")


def _stand_ins(files: FileSet, role: str) -> tuple[list[Path], str]:
    spare = {file: name_of(file, files.prefix) for file in files.spare() if file.suffix}
    plain = [file for file, name in spare.items() if name and name.role == role and not name.tag]
    if files.index and plain:
        return plain, f"though {files.index.name} does not list it"
    tagged = files.tagged(role)
    catch = name_of(files.tables().get("catch numbers", Path()), files.prefix)
    if catch and catch.tag in tagged:
        return [tagged[catch.tag]], "since it is named as the catch is"
    if wholes := [file for tag, file in tagged.items() if tag.lower() in WHOLE_CATCH_TAGS]:
        return wholes, "since its name says that it is of all fleets"
    if tagged:
        return list(tagged.values()), "as the only such file"
    unnamed = [file for file in spare if not ((name := name_of(file)) and name.is_plain)]
    codes = {file: heads.table_code(file) for file in unnamed if not spare[file]}
    wanted = (ROLES[role].code, ROLES[role.replace("catch", "landed")].code)
    by_code = [[file for file in codes if codes[file] == code] for code in wanted]
    return by_code[0] or by_code[1], "because of the code on its second line"


def _add_series(files: FileSet, notes: list[str]) -> None:
    """Index files often leave these out, and their names vary."""
    for role in (role for role in (TUNING, SSB) if role not in files.chosen):
        spare = files.spare()
        usual = [prefix + stem for prefix in ("", files.prefix) for stem in STEMS[role]]
        found = [file for file in spare if file.stem.lower() in usual]
        if role == TUNING and not found:
            found = list(filter(heads.is_tuning_file, spare))
        elif not found and not files.chosen.get(TUNING):
            found = list(filter(heads.is_ssb_file, spare))
        if len(found) > 1:
            raise InputError(
                f"{files.folder}: {joined([file.name for file in found])} hold {role}; give "
                f"{flag_for(role, found[0])}, and so on for each one to use"
            )
        for file in found:
            files.chosen[role] = [file]
            notes.append(f"The {role} are those of {file.name}.")


def _add_config(files: FileSet) -> None:
    found = [file for file in files.spare() if file.suffix.lower() == ".cfg"]
    found = list(filter(is_sam_config, found))
    usual = [file for file in found if file.name.lower() == "model.cfg"]
    if CONFIG not in files.chosen and len(usual or found) == 1:
        files.chosen[CONFIG] = usual or found
