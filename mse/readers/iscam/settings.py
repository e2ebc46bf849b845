"""The precision that the files state, and the notes on what they set and is not used."""

from mse.core.errors import joined
from mse.readers.iscam.contents import DataFile
from mse.readers.iscam.control import Control
from mse.readers.shared import assembly


def survey_sd(control: Control) -> float | None:
    """If the control file fixes it."""
    sds = control.sds()
    return None if sds is None or sds.are_estimated else sds.survey


def precision_note(data: DataFile, control: Control) -> str:
    """Says of each sd and sample size whether it is stated or assumed."""
    if len(data.catches[0].values) > 1:
        catch = "the data file's"
    elif control.catch_sd:
        catch = f"{control.name}'s {control.catch_sd:g}"
    else:
        catch = f"assumed to be {assembly.CATCH_SD:g}"
    note = f"The log-scale sd of the catch is {catch}."
    rows = [row for survey in data.surveys for row in survey.rows]
    if rows and len(rows[0].values) > 3:
        note += " That of a survey combines its two stated errors."
    elif rows:
        sd = survey_sd(control)
        level = f"{control.name}'s {sd:.3g}" if sd else f"assumed to be {assembly.INDEX_SD:g}"
        note += f" That of a survey is {level}, scaled by its relative weights."
    return note + _sample_size_note(data, control)


def _sample_size_note(data: DataFile, control: Control) -> str:
    multinomial = control.multinomial or (False,) * len(data.samples)
    tables = [
        (table, is_stated)
        for table, is_stated in zip(data.samples, multinomial, strict=True)
        if table.rows and table.is_by_age
    ]
    assumed = [table for table, is_stated in tables if not is_stated]
    if not assumed:
        return " Age sample sizes are the data file's." if tables else ""
    which = (
        "Age sample sizes"
        if len(assumed) == len(tables)
        else "Sizes of other than multinomial samples"
    )
    note = (
        f" {which} are assumed to be {assembly.CATCH_SAMPLE_SIZE:g} for a fleet and "
        f"{assembly.INDEX_SAMPLE_SIZE:g} for a survey"
    )
    if sizes := [
        f"{likelihood.effective_size:g}" for likelihood in assumed if likelihood.effective_size > 0
    ]:
        note += f", since the stated {joined(sizes)} would serve only a multinomial"
    return note + "."


def unused_notes(data: DataFile, control: Control) -> list[str]:
    notes = [f"Not used from the data file: {joined(list(data.unused))}."] if data.unused else []
    if control.problem:
        used = ["its natural mortality"] * bool(control.leading)
        if control.spawning_time is not None:
            used.append(f"the time of spawning ({control.spawning_time:g})")
        outcome = f"Only {joined(used)} could be read" if used else "None of it is used"
        notes.append(f"The control file is not read whole ({control.problem}). {outcome}.")
    elif control.name:
        notes.append(
            f"{control.name} gives the time of spawning, {control.spawning_time:g}. Not used from "
            f"it: {joined(_unused_controls(control))}."
        )
    return notes


def _unused_controls(control: Control) -> list[str]:
    unused = ["the levels of recruitment and the priors on them"]
    if control.mortality_varies:
        unused.append("the changes in M over time")
    # Versions differ in what these two places hold, so only a comment can tell.
    if (power := control.commented("maternal")) not in (None, 1):
        unused.append(f"the maternal power on fecundity ({power:g})")
    if years := control.commented("prospective"):
        unused.append(f"the start {years:g} years later")
    return [*unused, "the likelihoods of age samples", "the penalty on mean F"]
