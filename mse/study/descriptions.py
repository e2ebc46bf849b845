"""A plain account of each procedure and scenario, written from their options.

A run stores it, so that a report can be written later without the code of any plug-in.
"""

import inspect
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

from mse.contracts.operating_model import OperatingModel
from mse.contracts.wording import (
    built_in_wording,
    curve_of,
    named_with_options,
    percent,
    phrase_of,
    value_in_words,
    wording_key,
)
from mse.core.errors import joined
from mse.core.plugins.slots import Plugin
from mse.study.labels import LABEL_KEYS
from mse.study.limits import Conditional
from mse.study.procedure import Procedure
from mse.study.revision import TacRevision
from mse.study.scenario_facts import Where, sorted_facts
from mse.study.scenarios import Table, changes_of, key_paths
from mse.study.schema import Study, as_json

WEIGHT = "\x1fweight\x1f"
"""Stands for the unit of weight, which a later report may be given anew."""
_MOST_CLAUSES = 6
_OVER_TIME = ("changes", "technology", "power", "power_offset")


def descriptions(study: Study) -> dict[str, Any]:
    models = [scenario.model for scenario in study.crossed_scenarios]
    facts = sorted_facts(study.crossed_scenarios)
    interactions = [
        {"when": each.when, "words": words}
        for each in study.interactions
        if (words := _of_changes(models, each.model_extra or {})) or not each.model_extra
    ]
    interactions += [
        {"when": dict(where), "words": " ".join(said)}
        for where, said in facts.items()
        if len(where) > 1
    ]
    unchanged = {
        factor: _of_changes(models, _base_values(study.model_extra or {}, own))
        for factor, own in study.scenarios.items()
    }
    levels = {
        factor: {
            name: _of_level(models, keys, _facts_of(facts, factor, name), unchanged[factor])
            for name, keys in own.items()
        }
        for factor, own in study.scenarios.items()
    }
    return {
        "procedures": _of_procedures(study),
        "base": _of_base(models, study.model_extra or {}),
        **({"structure": " ".join(facts[()])} if () in facts else {}),
        "levels": levels,
        "unchanged": unchanged,
        "interactions": interactions,
    }


def _of_level(models: Sequence[OperatingModel], keys: Table, facts: str, unchanged: str) -> str:
    """It is empty if there is nothing to say but that the base model holds."""
    if not (changes := changes_of(type(models[0]), keys)):
        return facts and f"{facts} {unchanged}".strip()
    words = f"{facts} {_of_changes(models, changes)}".strip()
    # Its changes may be too fine for the facts to show, or may rest on another factor too.
    return words or _as_sentences([], [_clause(*setting) for setting in _settings(changes)])


def _facts_of(facts: Mapping[Where, list[str]], factor: str, level: str) -> str:
    """The facts that rest on this factor alone."""
    return " ".join(
        sentence
        for where, said in facts.items()
        if len(where) == 1 and level in dict(where).get(factor, ())
        for sentence in said
    )


def _of_procedures(study: Study) -> dict[str, dict[str, Any]]:
    described, alike = {}, dict[tuple[str, ...], list[str]]()
    for name, procedure in study.procedures.items():
        curve = curve_of(procedure.rule, WEIGHT) if procedure.rule else None
        words = {
            "assessment": _of_plugin(procedure.assessment) or "It uses no assessment.",
            "rule": _of_plugin(procedure.rule),
            "terms": " ".join(_terms(procedure, bool(study.years.projection))),
        }
        described[name] = {**words, "curve": curve._asdict() if curve else None, "options": ""}
        alike.setdefault(tuple(words.values()), []).append(name)
    written = json.loads(as_json(study.procedures))
    for names in (names for names in alike.values() if len(names) > 1):
        tables = [written[name] for name in names]
        for name, words_on_options in zip(names, _what_sets_apart(tables), strict=True):
            described[name]["options"] = words_on_options
    return described


def _of_plugin(plugin: Plugin | None) -> str:
    """A user's own is told by its name, its options, and the first paragraph of its docstring."""
    if plugin is None:
        return ""
    if phrase := phrase_of(plugin, WEIGHT):
        return phrase
    summary = inspect.cleandoc(type(plugin).__doc__ or "").partition("\n\n")[0]
    return f"Its {plugin.kind} is {named_with_options(plugin)}. {' '.join(summary.split())}".strip()


def _terms(procedure: Procedure, has_projection: bool) -> Iterator[str]:
    if procedure.only_in:
        where = (
            f"{factor} is {' or '.join(levels)}" for factor, levels in procedure.only_in.items()
        )
        yield f"It is tested only where {joined(list(where))}."
    if not has_projection:
        return
    if procedure.assessment_years:
        yield f"It decides in {len(procedure.assessment_years)} listed years."
    elif procedure.interval > 1:
        yield f"Each advice stands for {procedure.interval} years."
    if lag := procedure.management_lag:
        yield f"Advice comes into force {lag} year{'s' * (lag > 1)} after it is given."
    limit = procedure.tac_change_limit
    ways = (("fall", limit.down), ("rise", limit.up))
    if moves := [f"{way} by at most {percent(share)}" for way, share in ways if share is not None]:
        yield f"The advice may {joined(moves)} at a time{_while(limit)}."
    if banking := procedure.banking:
        shares = f"bank {percent(banking.bank)} and borrow {percent(banking.borrow)} of the TAC"
        yield f"In alternate years the fleets {shares}{_while(banking)}."
    if procedure.tac_floor:
        yield f"The TAC is at least {value_in_words(procedure.tac_floor)} {WEIGHT}."
    if procedure.tac_cap is not None:
        yield f"The TAC is at most {value_in_words(procedure.tac_cap)} {WEIGHT}."
    if procedure.effort_fleets:
        yield f"Effort is limited in place of catch for {value_in_words(procedure.effort_fleets)}."
    yield from _by_area(procedure)
    if procedure.revision:
        yield from _within_the_year(procedure.revision)


def _by_area(procedure: Procedure) -> Iterator[str]:
    if closed := procedure.closed_areas:
        when = "" if procedure.closed_below is None else " while the stock is low"
        yield f"It closes {_quoted(closed)} to fishing{when}."
    if shares := procedure.area_shares:
        parts = [f"{percent(share)} to {value_in_words(area)}" for area, share in shares.items()]
        yield f"It gives the TAC by area: {joined(parts)}."
    if indices := procedure.area_indices:
        count = procedure.area_index_years
        latest = "the last value" if count == 1 else f"the mean of the last {count} values"
        yield (
            f"It shares the TAC among the areas by their size times {latest} of "
            f"{_quoted(indices.values())}, as if these had the same catchability."
        )


def _within_the_year(revision: TacRevision) -> Iterator[str]:
    if revision.initial_share < 1:
        yield f"The year opens with {percent(revision.initial_share)} of the advised TAC."
    surveys = _quoted(revision.indices) if revision.indices else "earlier surveys"
    way = ", and can only rise" if revision.direction == "up" else ""
    season = value_in_words(revision.season)
    yield f"The TAC is revised at the start of {season} with that year's {surveys}{way}."


def _quoted(names: Iterable[str]) -> str:
    return joined([value_in_words(name) for name in dict.fromkeys(names)])


def _while(measure: Conditional) -> str:
    return "" if measure.above is None else ", unless the stock is low"


def _what_sets_apart(tables: list[Table]) -> list[str]:
    """For procedures whose sentences are the same, the options in which they differ."""
    flat = [
        {path: value for path, value in _settings(table) if path[0] not in LABEL_KEYS}
        for table in tables
    ]
    paths = dict.fromkeys(path for settings in flat for path in settings)
    differing = [path for path in paths if any(own.get(path) != flat[0].get(path) for own in flat)]
    return [
        _as_sentences(
            [], [_clause(path, own[path]) for path in differing if own.get(path, {}) != {}]
        )
        for own in flat
    ]


def _settings(table: Table) -> Iterator[tuple[tuple[str, ...], Any]]:
    for path in key_paths(table):
        yield (
            tuple(map(str, path)),
            reduce(lambda part, key: part[key], path, dict[Any, Any](table)),
        )


def _special_clauses(models: Sequence[OperatingModel], table: Table) -> Iterator[str | None]:
    """For each setting, the operating model's own words on it, if it has any."""
    words = built_in_wording().changes.get(wording_key(type(models[0])))
    for path, value in _settings(table):
        try:
            yield words(path, value, models) if words else None
        except ValueError:
            # A value that every scenario replaces has never been checked.
            yield None


def _of_base(models: Sequence[OperatingModel], keys: Table) -> str:
    """Only what changes over the years, which is what a study is about."""
    pairs = zip(_special_clauses(models, keys), _settings(keys), strict=True)
    return _as_sentences([words for words, (path, _) in pairs if words and path[-1] in _OVER_TIME])


def _base_values(base: Table, levels: Mapping[str, Table]) -> Table:
    """The part of the base that any of these levels replaces."""
    replaced = {path for keys in levels.values() for path, _ in _settings(keys)}
    values: dict[str, Any] = {}
    for path, value in _settings(base):
        if path in replaced:
            reduce(lambda table, key: table.setdefault(key, {}), path[:-1], values)[path[-1]] = (
                value
            )
    return values


def _of_changes(models: Sequence[OperatingModel], changes: Mapping[str, Any]) -> str:
    pairs = list(zip(_special_clauses(models, changes), _settings(changes), strict=True))
    plain = [_clause(*setting) for special, setting in pairs if special is None]
    return _as_sentences([special for special, _ in pairs if special], plain)


def _clause(path: tuple[str, ...], value: Any) -> str:
    return f"{'.'.join(path)} to {value_in_words(value)}"


def _as_sentences(clauses: Sequence[str], settings: Sequence[str] = ()) -> str:
    """The settings are those for which there are no better words than their keys."""
    shown = list(settings[:_MOST_CLAUSES])
    if more := len(clauses[_MOST_CLAUSES:]) + len(settings[_MOST_CLAUSES:]):
        shown.append(f"{more} more option{'s' * (more > 1)}")
    sentences = list(clauses[:_MOST_CLAUSES])
    if shown:
        sentences.append(f"the study sets {joined(shown)}")
    return " ".join(f"{sentence[0].upper()}{sentence[1:]}." for sentence in sentences)
