"""Read what a caller asks for: the case, the treatment, and what is already decided."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

from robustcell.cases.case import Case
from robustcell.cases.events import events_of
from robustcell.cases.loading import load
from robustcell.common.design_tables import DesignTables
from robustcell.models import Model, all_models
from robustcell.models.core.design import Design, Records, to_records
from robustcell.models.core.own_methods import own_method
from robustcell.models.core.pins import Pin, keeping, pin_of
from robustcell.models.core.schema import Procedure
from robustcell.results.result import Result
from robustcell.solvers.requests import requested
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.events import heeded
from robustcell.uncertainty.treatments import TREATMENTS, Treatment, options_of, treatment_named

CaseSource = Case | str | PathLike[str]
DesignSource = Result | Mapping[str, Any] | str | PathLike[str]
"""A result, a design's tables by name, or a saved or typed file."""
Keep = Iterable[tuple[DesignSource, str]]
"""Pairs of an earlier result (or design, or file) and the name of a table to hold as it is there."""

TREATMENT_OPTIONS = tuple(dict.fromkeys(option for name in TREATMENTS for option in options_of(name)))
LARGEST_CASE = 20_000_000  # variables that its MILP would have


def case_with(source: CaseSource, options: Mapping[str, Any]) -> Case:
    """The case, with the options that are settings of its model applied.

    Options that only a simpler model takes reduce the case to that model.
    """
    settings = {name: x for name, x in options.items() if x is not None and name not in TREATMENT_OPTIONS}
    case = _for_options(load(source), set(settings))
    flags = flags_of(case.definition)
    for name in settings:
        if name not in flags:
            near = did_you_mean(name, [*flags, *TREATMENT_OPTIONS, "time_limit", "treatment", "procedure"])
            raise InputError(
                f"The model '{case.model}' does not use the option '{name}'.{near or ' Leave it out.'}"
            )
    case = case.with_settings(**settings) if settings else case
    if (size := case.definition.size(case.data)) > LARGEST_CASE:
        raise InputError(
            f"{case.name}: its model would have about {size:,} variables; the limit is {LARGEST_CASE:,}. "
            "Use fewer cells, or solve groups of parts one at a time."
        )
    return case


def case_for(source: CaseSource, options: Mapping[str, Any]) -> Case:
    """Like `case_with`, among options that are for something else too."""
    flags = {name for model in all_models().values() for name in flags_of(model)}
    return case_with(source, {name: x for name, x in options.items() if name in flags})


def flags_of(model: Model) -> list[str]:
    return [column.name for column in model.settings if column.flag]


def settings_of(case: Case) -> dict[str, Any]:
    """The model's own options, as an answer records them."""
    return {name: x for name in flags_of(case.definition) if (x := case.data.settings[name]) is not None}


def _for_options(case: Case, names: set[str]) -> Case:
    for model in all_models().values() if names - set(flags_of(case.definition)) else ():
        if names <= set(flags_of(model)) and model.from_other(case.data) is not None:
            return case.reduced_to(model)
    return case


def procedure_for(case: Case, name: str) -> Procedure:
    procedure = case.definition.procedure(name)
    if procedure.baseline is not None and not procedure.serves(case.data):
        raise InputError(
            f"{case.name}: it has no table {procedure.baseline.table}, so its plant is new and there is no "
            f"'{procedure.name}'. Add that table, or choose another."
        )
    return procedure


def default_treatment(case: Case) -> str:
    risky = case.definition.weighs_risk_by_default and (case.data.uncertain or events_of(case.data))
    return "scenarios" if risky else "centroid"


def treatment_for(case: Case, treatment: str | Treatment | None, options: Mapping[str, Any]) -> Treatment:
    given = {name: options[name] for name in TREATMENT_OPTIONS if options.get(name) is not None}
    if isinstance(treatment, list | tuple):
        raise InputError("Give one treatment. To set several side by side, use compare.")
    if not isinstance(treatment, Treatment):
        treatment = treatment_named(treatment or "centroid", **given)
    elif given:
        raise InputError(f"Give {', '.join(given)} inside the treatment, or name the treatment as text.")
    if treatment.name not in TREATMENTS:
        raise InputError(
            f"The treatment '{treatment.name}' is for one's own Pyomo model: see solve_uncertain."
        )
    heeded(events_of(case.data), treatment)  # refuses failures where there are no events
    if refusal := case.definition.refusal(case.data, treatment):
        raise InputError(refusal)
    return treatment


def design_from(source: Any, case: Case, *needed: str, partial: bool = False) -> Design:
    """The decisions of a result, of its tables, or of a saved or typed file, with their ids checked."""
    from robustcell.cases.designs import read_design

    if isinstance(source, Result):
        if source.design is None:
            raise InputError(f"That result has no design: its status is {source.status}.")
        source = source.design
    return read_design(source.records if isinstance(source, DesignTables) else source, case, needed, partial)


def kept(keep: Any) -> list[tuple[Any, str]]:
    pairs = list(keep) if isinstance(keep, Iterable) else [] if keep is None else [keep]
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise InputError('Give keep as a list of results and tables, as in keep=[(result, "machines")].')
    return pairs


def pins_of(case: Case, keep: Keep = (), own: bool = True) -> tuple[Pin, ...]:
    """What is kept, and the case's `own` pins, which do not bind the plant as it stands."""
    model = case.definition
    pins = [pin_of(row, model.decisions) for row in case.data.pins if own]
    names = [decision.name for decision in model.decisions if decision.whole]
    for source, table in kept(keep):
        if table not in names:
            raise InputError(
                f"'{table}' cannot be kept.{did_you_mean(table, names)} Keep one of: {', '.join(names)}."
            )
        design = design_from(source, case, table)
        origin = source if isinstance(source, str | PathLike) else "the earlier result"
        pins += keeping(model.decision(table), design[table], f"keep {table} as in {origin}")
    return tuple(pins)


def self_contained(case: Case, options: Mapping[str, Any]) -> dict[str, Any]:
    """Options of `solve` that a worker can use without this machine's files or environment."""

    def tables(source: Any, *needed: str) -> dict[str, Records]:
        design = design_from(source, case, *needed)
        return {name: to_records(case.definition.decision(name), entries) for name, entries in design.items()}

    own: dict[str, Any] = {"solver": requested(options.get("solver")) or "auto"}
    if method := own_method(options.get("method"), case.definition):
        own["method"] = method
    keep = kept(options.get("keep", ()))
    pins_of(case, keep)
    return {**options, **own, "keep": [(tables(source, table), table) for source, table in keep]}
