"""The commands that explain, and run nothing at length."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from mse.cli.reading import Reading, data_or_path, takes_reading_options
from mse.core.errors import InputError


@takes_reading_options
def check(
    target: Annotated[
        str, typer.Argument(help="A study file, a stock's data, or a plug-in as file.py:Name.")
    ],
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Of the plug-in, in TOML.")
    ] = None,
    reading: Reading = None,
) -> None:
    """Check a study, a stock's data or a plug-in, and show what was understood."""
    path = Path(target)
    is_study = path.suffix.lower() == ".toml"
    is_plugin = not path.exists() and target.rpartition(":")[2].isidentifier()
    if reading and (is_study or (is_plugin and ":" in target)):
        raise InputError(f"{target}: is not a stock's data; leave out the options for reading data")
    if is_study:
        from mse.study.loading import load_study, problems_in

        study = load_study(path)

        from mse.checking.study import describe_study

        with problems_in(path):
            print("\n".join(describe_study(study)))
    elif path.suffix.lower() == ".py":
        raise InputError(f"{path}: name the class or function to check, as in {path}:Name")
    elif not is_plugin:
        from mse.checking.data import describe_data
        from mse.readers.detect import format_of, read_data, read_fit

        source = data_or_path(path, reading)
        if isinstance(source, Path):
            source = fit.data if (fit := read_fit(path)) else read_data(path)
        print("\n".join([f"Format: {format_of(path)[0]}.", *describe_data(source)]))
    else:
        from mse.checking.plugin import check_plugin

        report = check_plugin(target, **_options(option or []))
        print(report)
        raise typer.Exit(0 if report.passed else 1)


def list_models(
    name: Annotated[
        str | None, typer.Argument(help="One kind, such as rule, or one model.")
    ] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="As the reference page.")] = False,
) -> None:
    """List the models that a study can name, with their options."""
    from mse.checking.catalogue import as_markdown, as_text, catalogue

    print(as_markdown(catalogue(name)) if markdown else as_text(catalogue(name)) + "\n", end="")


def _options(given: list[str]) -> dict[str, Any]:
    from mse.core.options import NESTED_TOO_DEEPLY, refuse_deep_nesting
    from mse.study.loading import problems_in
    from mse.study.scenarios import merge

    options: dict[str, Any] = {}
    for text in given:
        key, _, value = text.partition("=")
        # The shell takes the quotes off text.
        for line in (text, f"{key} = '{value}'"):
            try:
                with problems_in("--option"):
                    refuse_deep_nesting(table := tomllib.loads(line))
                options = merge(options, table)
                break
            except RecursionError:
                raise InputError(f"--option: {key}: {NESTED_TOO_DEEPLY}") from None
            except tomllib.TOMLDecodeError:
                continue
        else:
            raise InputError(f"--option: '{text}' should be written as in rate=0.1")
    return options
