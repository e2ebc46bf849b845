"""The flags that say how to read a stock's data, which several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mse.core.errors import InputError

if TYPE_CHECKING:
    from mse.data.observations import Observations

Reading = dict[str, Any] | None
"""The arguments of `read_data` that the user gave."""


def _repeated(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} May be repeated.")


Texts = list[str] | None
_KINDS = "ssb, catch_rate, biomass, biomass_at_age, numbers or recruits."


def _reading(
    index: Annotated[Texts, _repeated("NAME", "Use only this index.")] = None,
    years: Annotated[
        tuple[int, int] | None, typer.Option(metavar="FIRST LAST", help="Use only these years.")
    ] = None,
    plus_group: Annotated[
        int | None, typer.Option(metavar="AGE", help="Pool the ages from this one.")
    ] = None,
    fill_short_files: Annotated[
        bool, typer.Option("--fill-short-files", help="Fill gaps in biology from the nearest year.")
    ] = False,
    natural_mortality: Annotated[
        float | None,
        typer.Option(metavar="M", help="For all ages and years, in place of the files'."),
    ] = None,
    index_kind: Annotated[Texts, _repeated("NAME=KIND", f"What it measures: {_KINDS}")] = None,
    index_timing: Annotated[
        Texts, _repeated("NAME=START[:END]", "As shares of the year, or the word spawning.")
    ] = None,
    index_plus_group: Annotated[
        Texts, _repeated("NAME", "Its last age includes all older fish.")
    ] = None,
    variances: Annotated[
        Texts, _repeated("NAME=FILE", "Yearly variances of a fleet's or an index's logs.")
    ] = None,
    cvs: Annotated[Texts, _repeated("NAME=FILE", "Yearly CVs of a fleet or an index.")] = None,
    file: Annotated[
        Texts, _repeated("ROLE=FILE", "The Lowestoft file to use, as in nm=nm_low.dat.")
    ] = None,
    fleet: Annotated[
        Texts, _repeated("NAME", "Keep this Lowestoft fleet apart, as A for cn_A.dat.")
    ] = None,
) -> Reading:
    files: dict[str, list[str]] = {}
    for role, name in (_pair(text, "--file", "nm=nm_low.dat") for text in file or ()):
        files.setdefault(role, []).append(name)
    arguments = {
        "indices": index,
        "years": years,
        "fill_short_files": fill_short_files,
        "index_kinds": _by_name(index_kind, "--index-kind", "Eggs=ssb"),
        "index_timings": _by_name(index_timing, "--index-timing", "Autumn=0.7:0.8"),
        "index_plus_groups": index_plus_group,
        "variances": _by_name(variances, "--variances", "Autumn=variances.txt"),
        "cvs": _by_name(cvs, "--cvs", "Autumn=cvs.txt"),
        "files": files,
        "fleets": fleet,
    }
    numbers = {"plus_group": plus_group, "natural_mortality": natural_mortality}
    given = {key: value for key, value in arguments.items() if value}
    return given | {key: value for key, value in numbers.items() if value is not None}


def takes_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the flags above in place of the command's parameter `reading`."""
    flags = inspect.signature(_reading).parameters
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        parameters += flags.values() if name == "reading" else [parameter]
    signature = inspect.Signature(parameters)

    @functools.wraps(command)
    def with_flags(*by_position: Any, **by_name: Any) -> None:
        given = signature.bind(*by_position, **by_name).arguments
        reading = _reading(**{name: given.pop(name) for name in flags if name in given})
        command(**given, reading=reading)

    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    vars(with_flags)["__signature__"] = signature
    return with_flags


def data_or_path(path: Path, reading: Reading, model: Path | None = None) -> "Observations | Path":
    """The path itself if no flag was given, since it may then hold a fit in place of data."""
    if not reading:
        return path
    from mse.readers.detect import read_data
    from mse.readers.sam_model import reading_for

    return read_data(path, **reading_for(path, model, reading))


def _pair(text: str, flag: str, example: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.rpartition("="))
    if not (name and value):
        raise InputError(f"{flag}: '{text}' should be written as in {example}")
    return name, value


def _by_name(texts: Texts, flag: str, example: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for name, value in (_pair(text, flag, example) for text in texts or ()):
        if values.setdefault(name, value) != value:
            raise InputError(f"{flag}: '{name}' is given twice; give it once")
    return values
