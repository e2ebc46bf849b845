"""The commands for studies and their results."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mse.cli.options import INTERRUPTED, Out, Overwrite
from mse.core.errors import InputError, RunError, suggest
from mse.core.machine.faults import describe_fault, machine_fault_in

if TYPE_CHECKING:
    from mse.results.results import Results
    from mse.study.schema import Study

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run.")]
Replicates = Annotated[int | None, typer.Option(min=1, help="In place of the study's.")]
Seed = Annotated[int | None, typer.Option(min=0, help="In place of the study's.")]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Local processes. By default, one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="An existing Dask scheduler.")
]
JudgedBy = Annotated[
    Path | None,
    typer.Option("--study", metavar="FILE", help="Judge by this study's metrics and objectives."),
]


def run(
    study: StudyFile,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write. By default results, beside STUDY."),
    ] = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    update: Annotated[
        bool, typer.Option("--update", help="Drop only the results in DIR that no longer hold.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Run a study. The same command again resumes it."""
    loaded, out = _load(study, replicates=replicates, seed=seed), out or study.parent / "results"

    from mse.cli.display import show_results
    from mse.execution import runner
    from mse.study.loading import problems_in

    try:
        with problems_in(study):
            results = runner.run(
                loaded,
                out,
                workers=workers,
                scheduler=scheduler,
                update=update,
                overwrite=overwrite,
            )
    except (KeyboardInterrupt, Exception) as error:
        if isinstance(error, KeyboardInterrupt):
            cause = INTERRUPTED
        elif fault := machine_fault_in(error):
            cause = describe_fault(fault)
        else:
            raise
        command = "The same command, without --overwrite," if overwrite else "The same command"
        raise RunError(f"{cause}. {command} resumes.") from None
    show_results(results)
    print(f"Report: {out / 'report.html'}")


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")],
    example: Annotated[
        str,
        typer.Option(metavar="NAME", help="A shipped study, or `tables` for a template of data."),
    ] = "catchability",
    overwrite: Overwrite = False,
) -> None:
    """Write an example study to edit."""
    from mse.core.files import prepare_folder, write_text

    package = Path(__file__).parents[1]
    # A wheel carries the examples in the package, and a checkout beside it.
    shipped = package / "examples" if (package / "examples").is_dir() else package.parent / "runs"
    studies = {file.stem: file for file in shipped.glob("*.toml")}
    if example == "tables":
        from mse.stocks.template import write_template

        write_template(studies["catchability"], folder, overwrite)
        print(f"Tables of a made-up stock, ready for `mse assess`: {folder}")
        return
    if (name := example.removesuffix(".toml")) not in studies:
        raise InputError(
            f"--example: there is no '{example}'; {suggest(name, [*studies, 'tables'])}"
        )
    prepare_folder(folder, ["study.toml"], overwrite)
    write_text(folder / "study.toml", studies[name].read_text(encoding="utf-8"))
    print(f"Study, ready for `mse run`: {folder / 'study.toml'}")


def tune(
    study: StudyFile,
    out: Out,
    target: Annotated[
        str | None, typer.Option(metavar="METRIC=VALUE", help="As in risk=0.05.")
    ] = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option(metavar="OPTION=LOW:HIGH", help="As in rule.target=0.1:0.5. May be repeated."),
    ] = None,
    procedure: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="May be repeated.")
    ] = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Tune procedures to a target, or for the most yield that meets the objectives."""
    loaded = _load(study)
    tuning: dict[str, Any] = dict(loaded.tuning) | ({"procedures": procedure} if procedure else {})
    if target:
        metric, (value,) = _assignment("--target", target, "risk=0.05")
        # A flag cannot name a period, so the study's own target for this metric keeps its.
        stated = loaded.tuning.target
        kept = dict(stated) if stated and stated.metric == metric else {}
        tuning["target"] = kept | {"metric": metric, "value": value}
    if parameter:
        ranges = [_assignment("--parameter", text, "multiplier=0.1:2") for text in parameter]
        tuning["parameters"] = dict(ranges)
        if len(tuning["parameters"]) < len(ranges):
            raise InputError("--parameter: an option is given twice; give each once")

    from mse.cli.display import show_table
    from mse.study.loading import problems_in
    from mse.tuning.tune import tune

    with problems_in(study):
        tuned = tune(
            study,
            out,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            tuning=tuning,
            replicates=replicates,
            seed=seed,
        )
    show_table(
        tuned.table.rename(columns=lambda name: "±" if name.endswith("standard_error") else name)
    )
    kind = "Tuned study" if tuned.table["met"].all() else "Study with the nearest settings"
    print(*tuned.remarks, f"{kind}, ready for `mse run`: {out / 'study.toml'}", sep="\n")


def metrics(folder: Folder, study: JudgedBy = None) -> None:
    """Write a run's tables again, without simulating."""
    from mse.cli.display import show_results
    from mse.results.folder import locked
    from mse.results.outputs import write_tables

    results, folder = _stored(folder, study)
    with locked(folder):
        write_tables(results, folder)
    show_results(results)
    for warning in results.warnings():
        print(f"Warning: {warning}", file=sys.stderr)
    if study:
        print("report.html is as it was. `mse report` with the same --study rewrites it.")


def report(folder: Folder, study: JudgedBy = None) -> None:
    """Write a run's report, figures and tables again, without simulating."""
    from mse.results.folder import locked
    from mse.results.outputs import write_all

    results, folder = _stored(folder, study)
    with locked(folder):
        write_all(results, folder)
    print(f"Report: {folder / 'report.html'}")


def replay(
    source: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of a run, or a study file.")
    ],
    scenario: str | None = None,
    procedure: str | None = None,
    replicate: Annotated[int | None, typer.Option(help="Counted from 0.")] = None,
    year: Annotated[int | None, typer.Option(help="Of the advice.")] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the data that it saw.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Rerun one decision in this process; by default the first that failed."""
    from mse.cli.display import show_replay
    from mse.core.files import prepare_folder
    from mse.execution.replay import replay
    from mse.readers import tidy

    if save:
        prepare_folder(save, tidy.FILES, overwrite)
    found = replay(source, scenario, procedure, replicate, year)
    show_replay(found)
    if save:
        tidy.write_tidy(found.data, save)
        print(f"Data, ready for `mse assess` or `mse.read_data`: {save}")


def _load(path: Path, **flags: int | None) -> "Study":
    from mse.study.loading import load_study

    return load_study(path, **{key: value for key, value in flags.items() if value is not None})


def _stored(path: Path, study: Path | None) -> tuple["Results", Path]:
    from mse.results.results import open_results
    from mse.study.loading import problems_in

    results = open_results(path)
    with problems_in(study):
        results = results.judged(_load(study)) if study else results
    return results, path if path.is_dir() else path.parent


def _assignment(flag: str, text: str, example: str) -> tuple[str, list[float]]:
    name, _, numbers = text.partition("=")
    try:
        values = [float(number) for number in numbers.split(":")]
    except ValueError:
        values = []
    if len(values) != example.count(":") + 1:
        raise InputError(f"{flag}: '{text}' should be written as in {example}")
    return name.strip(), values
