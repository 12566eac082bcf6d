"""Find the design that a user names, and check that it fits the case."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from robustcell.cases.arguments import design_from, procedure_for
from robustcell.cases.case import Case
from robustcell.common.design_tables import DesignTables
from robustcell.engine.reformulations.base import broken_pins
from robustcell.files.plain import read_table
from robustcell.models.core.design import Design, to_records
from robustcell.models.core.pins import Pin
from robustcell.models.core.run import Goal
from robustcell.results.result import Result
from robustcell.results.serialisation import Reportable, read_saved
from robustcell.risk.completion import Completion, baseline_of
from robustcell.risk.monte_carlo import LimitedSolver, MonteCarlo, held_design_of, is_linear
from robustcell.risk.replanning import HeldDesign
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.solver import Solver

MOST_FAULTS = 12


def shipped_designs(case: Case) -> dict[str, Path]:
    """The designs that come with the model's examples, those of the example of this name first."""
    examples = sorted(case.definition.examples.items(), key=lambda example: example[0] == case.name)
    return {path.stem: path for _, folder in examples for path in sorted(folder.glob("designs/*"))}


def solved_with(source: Any) -> dict[str, Any]:
    """The model's options in a result or a saved answer: its design is judged under the same."""
    suffix = Path(source).suffix.lower() if isinstance(source, str | PathLike) else ""
    with suppress(InputError):  # a typed design is no result, and `named_design` reports a damaged one
        if suffix == ".json":
            settings = read_saved(source, "result", "evaluation").get("settings")
            return settings if isinstance(settings, dict) else {}
        if suffix == ".xlsx":
            rows = read_table(source, ids=["option", "value"], numbers=[], sheet="options")
            return {row["option"]: row["value"] for row in rows}
    return source.settings if isinstance(source, Result) else {}


def rules_of(source: Any) -> list[str]:
    """The names of the user's own rules under which a result, or a saved one, was found."""
    if isinstance(source, str | PathLike) and Path(source).suffix.lower() == ".json":
        with suppress(InputError):
            return list(map(str, read_saved(source, "result").get("rules") or ()))
    return list(source.rules) if isinstance(source, Result) else []


def named_design(source: Any, case: Case, completion: Completion) -> tuple[str, Design]:
    """A design with its name. That of today's plant, and one that lacks some tables, are completed."""
    if isinstance(source, str) and not Path(source).exists():
        for procedure in (each for each in case.definition.procedures if each.baseline):
            if source.casefold() == procedure.name:
                return procedure.name, completion.of_plant(procedure_for(case, procedure.name))
    name, design = _given(source, case)
    return name, completion.of_tables(name, design)


def _given(source: Any, case: Case) -> tuple[str, Design]:
    if isinstance(source, Result):
        if source.model != case.model:
            raise InputError(f"That result is of the model '{source.model}', and the case of '{case.model}'.")
        name = f"the {source.procedure} {source.treatment} design"
        return name, _read(name, source, case)
    if isinstance(source, Reportable):
        raise InputError(
            "Give one design: a result, such as comparison.results['integrated'], or its tables."
        )
    if not isinstance(source, str | PathLike):
        return "this design", _read("this design", source, case)
    if Path(source).exists():
        return str(source), _read(str(source), source, case)
    shipped = shipped_designs(case)
    if str(source) not in shipped:
        also = f", or one that is shipped: {', '.join(shipped)}" if shipped else ""
        raise InputError(
            f"{source}: there is no such design.{did_you_mean(str(source), shipped)} Name a saved result, "
            f"a workbook or a folder of tables{also}."
        )
    return str(source), _read(str(source), shipped[str(source)], case)


def _read(name: str, source: Any, case: Case) -> Design:
    try:
        return design_from(source, case, partial=case.definition.completes_designs)
    except InputError as error:
        if len(error.faults) <= MOST_FAULTS:
            raise
        raise _misfit(name, ["Is it the design of another case?", *error.faults]) from None


def _misfit(name: str, faults: list[str]) -> InputError:
    more = [f"And {len(faults) - MOST_FAULTS} more."] * (len(faults) > MOST_FAULTS)
    return InputError(f"{name}: it does not fit the case.", *faults[:MOST_FAULTS], *more)


def fitted(name: str, trial: MonteCarlo, pins: Iterable[Pin] = ()) -> DesignTables:
    """The design's tables, with a plan for the centre of the data where one is quickly made and checked."""
    model, data, design = trial.judging.model, trial.judging.data, trial.design
    if (standing := baseline_of(model, data, design)) and standing.baseline:
        data, pins = standing.baseline.lifted(data)[0], () if standing in model.procedures else pins
        trial = MonteCarlo(replace(trial.judging, data=data), design, trial.solver)
    if not any(design.values()) and model.cost(data.at({}), design).violations:  # with no demand it may do
        raise InputError(f"{name}: it lists no {', '.join(trial.held)}.")
    held = Goal(model.terms, pins=tuple(pin for pin in pins if pin.decision in trial.held))
    if faults := broken_pins(held, design):
        raise _misfit(name, [*faults, "Change the design, or judge it against a case without that pin."])
    with LimitedSolver(trial.solver, Clock(heeds_ctrl_c=False)) as solver:
        if model.replanner(data, design, solver) is None:
            design = _checked(name, trial, solver) or design
    centre = data.at({})
    described = {} if model.cost(centre, design).violations else model.describe(centre, design)
    decided = {d.name: to_records(d, design[d.name]) for d in model.decisions if d.name in design}
    return DesignTables.of(model, decided | described)


def _checked(name: str, trial: MonteCarlo, solver: Solver) -> Design | None:
    """The design with a plan, unless it breaks a rule whatever the outcome."""
    model, data = trial.judging.model, trial.judging.data
    if is_linear(trial.judging):
        held_design = held_design_of(trial)
    else:  # what it breaks at the kindest ends, it breaks in every outcome
        ends = {k: x.value.low if x.adverse == "high" else x.value.high for k, x in data.uncertain.items()}
        held_design = HeldDesign(model, data.at(ends), trial.design)
    planned, rules = held_design.with_plan(solver), held_design.broken_rules()
    worded = model.cost(held_design.data.at({}), planned).violations if planned else []
    if faults := worded or rules:
        due = [
            decision.name
            for decision, columns in held_design.recourse_model.design_columns.items()
            if columns
        ]
        absent = [f"It lists no {table}." for table in due if not trial.held[table]]
        raise _misfit(name, [*absent, *faults])
    return planned
