"""Laying a user's catch-at-age options over the data file's settings and the defaults."""

from mse.conditioning.setups import Table
from mse.contracts.procedure import Assessment
from mse.core.errors import joined
from mse.core.plugins.slots import find_model
from mse.study.scenarios import merge
from procedures.real_stocks.default_options import DefaultModel

_FORM_KEYS = {"model", "partition", "around"}


def laid_over(default: DefaultModel, options: Table) -> tuple[Table, list[str]]:
    """The user's options over the files' settings, and those over the defaults. Also the notes."""
    name = options.get("model", "catch_at_age")
    fields = find_model(Assessment.kind, name).model_fields
    defaults = dict(default.options)
    if name != "catch_at_age":
        kept = ("selectivity", "recruitment", "initial_numbers")
        defaults = {key: value for key, value in defaults.items() if key in kept and key in fields}
        defaults["model"] = name
    stated = {key: value for key, value in default.stated.items() if key in fields}
    notes = [] if options.get("selectivity") else list(default.notes)
    # As `mse assess` writes one: it has every option, apart from those that are off.
    if all(key in options for key, field in fields.items() if field.default is not None):
        if stated:
            notes.append("The model file is complete, so the data file's settings are not used.")
        stated = {}
        defaults.pop("initial_numbers", None)
    base, replaced = _below(options, defaults, stated)
    if replaced:
        notes.append(f"The model file takes the place of all the data file's {joined(replaced)}.")
    return merge(base, options), notes


def _below(options: Table, defaults: Table, stated: Table) -> tuple[Table, list[str]]:
    """What the user's options are laid over, and the stated settings that they replace whole."""
    base = defaults | stated
    if "catchability" in stated:
        base["catchability"] = defaults.get("catchability", {}) | stated["catchability"]
    replaced = []
    for key in base.keys() & (options.keys() - {"model", "selectivity"}):
        if _stands_alone(options[key]) and (key != "catchability" or key in stated):
            del base[key]
            replaced += [key] * (key in stated)

    given = options.get("selectivity")
    given = given if isinstance(given, dict) else {}
    # A selectivity that names its model is taken whole.
    whole = [gear for gear, form in given.items() if not isinstance(form, dict) or "model" in form]
    base["selectivity"] = {
        gear: form for gear, form in defaults["selectivity"].items() if gear not in whole
    }
    for gear, form in stated.get("selectivity", {}).items():
        if gear in given:
            replaced.append(f"selectivity.{gear}")
        else:
            base["selectivity"][gear] = form
    return base, sorted(replaced)


def _stands_alone(table: object) -> bool:
    """An empty table switches a setting off, and one that names its form starts afresh."""
    return isinstance(table, dict) and (not table or bool(table.keys() & _FORM_KEYS))
