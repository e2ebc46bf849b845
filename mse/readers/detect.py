"""From a path to `Observations`, whatever the format."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import Literal

from mse.contracts.observations import Observations
from mse.errors import InputError
from mse.readers import plain_tables, trimming
from mse.readers.asap import read_asap
from mse.readers.cells import is_workbook
from mse.readers.fits.other_fit import OtherFit
from mse.readers.fits.stock_synthesis import read_stock_synthesis
from mse.readers.fits.tables import fit_beside_data, read_fitted_tables
from mse.readers.iscam import read_iscam
from mse.readers.lowestoft import folder as lowestoft
from mse.readers.lowestoft.lines import NUMBER
from mse.readers.text import read_text
from mse.readers.tidy import read_tidy

Format = Literal[
    "Lowestoft", "ASAP3", "iSCAM", "plain tables", "tidy tables", "Stock Synthesis", "fitted tables"
]
_READERS = {
    "ASAP3": read_asap,
    "iSCAM": read_iscam,
    "plain tables": plain_tables.read_plain_tables,
    "tidy tables": read_tidy,
}
_FIT_READERS = {"Stock Synthesis": read_stock_synthesis, "fitted tables": read_fitted_tables}
_FORMATS = "Lowestoft, ASAP3, iSCAM, tables in CSV or xlsx, and Report.sso"


def read_data(
    path: str | PathLike[str],
    *,
    indices: Sequence[str] | None = None,
    years: tuple[int, int] | None = None,
    plus_group: int | None = None,
    fill_short_files: bool = False,
) -> Observations:
    """Read a folder or a file. What was skipped or assumed is in the result's `notes`.

    `indices`, `years` and `plus_group` keep a part. With `fill_short_files`, a Lowestoft table of
    biology that is short of its declared years repeats its last row.
    """
    kind, source = format_of(Path(path))
    if kind == "Lowestoft":
        data = lowestoft.read_lowestoft(source, fill_short_files)
    elif kind in _READERS:
        data = _READERS[kind](source)
    else:
        raise InputError(f"{source}: holds a fit, not data; give it whole to `mse condition`")
    if not any((fleet.catch > 0).any() for fleet in data.fleets.values()):
        raise InputError(f"{source}: has no catch above 0; add it")
    data = trimming.with_indices(data, indices) if indices else data
    data = trimming.within_years(data, *years) if years else data
    data = data if plus_group is None else trimming.with_plus_group(data, plus_group)
    return replace(data, name=name_of(Path(path)))


def read_fit(
    data: Observations | str | PathLike[str], tables: tuple[Path, Path] | None = None
) -> OtherFit | None:
    """Another program's fit, if `data` is one, or `tables` of numbers and F at age give one."""
    if tables:
        return fit_beside_data(data if isinstance(data, Observations) else read_data(data), *tables)
    if isinstance(data, Observations):
        return None
    kind, source = format_of(Path(data))
    if kind not in _FIT_READERS:
        return None
    fit = _FIT_READERS[kind](source)
    return replace(fit, data=replace(fit.data, name=name_of(Path(data))))


def name_of(path: Path) -> str:
    path = path.resolve()
    is_usual = path.stem.lower() in ("index", "report")
    return path.name if path.is_dir() else path.parent.name if is_usual else path.stem


def format_of(path: Path) -> tuple[Format, Path]:
    """Also the file or folder to read."""
    if not path.exists():
        raise InputError(f"{path}: does not exist; give the folder or the file that holds the data")
    if path.is_file():
        if kind := _of_file(path):
            return kind, path
        mend = "if it is one of a set, give their folder"
        raise InputError(f"{path}: is in none of the formats ({_FORMATS}); {mend}")
    if found := _in_folder(path):
        if len(found) > 1:
            names = ", ".join(own.name for _, own in found)
            raise InputError(f"{path}: has several data files ({names}); give one of them as DATA")
        return found[0]
    below = (own for own in chain(path.glob("*"), path.glob("*/*")) if own.is_dir())
    nearby = sorted(str(own) for own in islice(below, 200) if _in_folder(own))[:10]
    mend = f"give one of these as DATA: {', '.join(nearby)}" if nearby else f"use one of {_FORMATS}"
    raise InputError(f"{path}: has no catch numbers (cn.dat, canum.txt, catch_at_age.csv); {mend}")


def _in_folder(folder: Path) -> list[tuple[Format, Path]]:
    if (kind := _of_tables(folder)) and not (
        kind == "plain tables" and lowestoft.is_lowestoft(folder)
    ):
        return [(kind, folder)]
    if lowestoft.is_lowestoft(folder):
        return [("Lowestoft", folder)]
    found: list[tuple[Format, Path]] = []
    for file in sorted(folder.iterdir()):
        is_likely = (
            file.suffix.lower() in (".dat", ".xlsx", ".xlsm") or file.name.lower() == "report.sso"
        )
        with suppress(InputError):
            if (
                is_likely
                and file.is_file()
                and file.name[0] not in ".~"
                and (kind := _of_file(file))
            ):
                found.append((kind, file))
    return [own for own in found if own[0] == "Stock Synthesis"] or found


def _of_tables(path: Path) -> Format | None:
    names = set(plain_tables.table_names(path).values())
    if names >= {"biology", "fleets"}:
        return "tidy tables"
    if names >= {"numbers_at_age", "f_at_age"} and names & {*plain_tables.NAMES["maturity"]}:
        return "fitted tables"
    catches = {*plain_tables.NAMES["catch numbers"], *plain_tables.NAMES["landed numbers"]}
    return "plain tables" if names & catches else None


def _of_file(path: Path) -> Format | None:
    if is_workbook(path):
        return _of_tables(path) or "plain tables"
    if not (text := read_text(path)).strip():
        raise InputError(f"{path}: is empty; give the file that holds the data")
    if path.suffix.lower() == ".sso" or re.search(r"^NUMBERS_AT_AGE\b", text, re.MULTILINE):
        return "Stock Synthesis"
    if lowestoft.is_index_file(path):
        return "Lowestoft"
    words = re.findall(r'[^\s,;"]+', re.sub(r"#.*", "", text[:100_000]))[:4]
    if not (words and all(re.fullmatch(r"\d{1,9}(\.0*)?", word, re.ASCII) for word in words[:2])):
        return "ASAP3" if re.match(r"\W*#.*ASAP", text) else None
    sizes = [
        float(word) if NUMBER.fullmatch(word) and "d" not in word.lower() else 0 for word in words
    ] + [0] * 3
    if sizes[0] >= 1000 or (re.search("iscam", text[:2000], re.IGNORECASE) and sizes[3] < 1000):
        return "iSCAM"
    if max(sizes[:3]) < 10 and sizes[3] >= 1000:
        raise InputError(f"{path}: has iSCAM's areas, groups and sexes; convert it to tidy tables")
    return None if sizes[2] >= 1000 else "ASAP3"
