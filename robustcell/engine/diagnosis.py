"""Why a problem has no design, in the planner's terms."""

from __future__ import annotations

from dataclasses import replace

from robustcell.engine.problem import Problem
from robustcell.engine.reformulations.base import Reformulation
from robustcell.engine.reformulations.ccg import ColumnAndConstraintGeneration
from robustcell.engine.reformulations.choice import reformulate
from robustcell.engine.reformulations.deterministic import Deterministic
from robustcell.engine.survival import why_no_survivor
from robustcell.models.core.own_rules import own_rules, with_rules
from robustcell.models.core.pins import Pin
from robustcell.uncertainty.lp.elastic import elastic, freed
from robustcell.uncertainty.treatments import Box, Chance

SECONDS = 10.0  # at most, and within the time limit


def obstacles_of(reformulation: Reformulation) -> list[str]:
    """Quick proofs that there is no design, with the treatment named where it is the cause."""
    problem, reasons = reformulation.problem, reformulation.obstacles()
    cautious = isinstance(problem.treatment, Box | Chance)
    if reasons and cautious and not any(problem.model.obstacles(problem.data.at({}))):
        return _too_protected(problem, reasons)
    return reasons


def _too_protected(problem: Problem, reasons: list[str]) -> list[str]:
    lead = f"No design is safe under the treatment {problem.treatment}. Protect less, or add room."
    return [lead, *(f"At the adverse values: {reason}" for reason in reasons)]


def why_infeasible(reformulation: Reformulation) -> list[str]:
    problem = replace(reformulation.problem, clock=reformulation.problem.clock.part(at_most=SECONDS))
    if problem.goal.hold is not None:
        problem = replace(problem, goal=replace(problem.goal, hold=None))
        if breaks_pins(problem):
            return why_infeasible(reformulate(problem))
        return [
            "Phase two has no design: no choice of suppliers can serve what phase one decided. "
            "Deciding both together may still find one."
        ]
    if isinstance(reformulation, ColumnAndConstraintGeneration) and (
        fatal := why_no_survivor(reformulation, problem)
    ):
        return fatal
    if rules := _conflicting_rules(problem):
        under = f"under {problem.treatment}" + ", with the pins" * bool(problem.goal.pins)
        return [f"No design keeps these rules of your own {under}: {', '.join(rules)}."]
    problem = replace(problem, model=with_rules(problem.model, ()))
    if problem.goal.pins and _has_design(problem, ()) is not False:
        return ["These pins cannot all hold:", *(f"  {text}" for text in _conflict(problem))]
    crisp = Deterministic(replace(problem, goal=replace(problem.goal, pins=())))
    reasons = list(problem.model.obstacles(crisp.crisp)) or _overruns(crisp)
    if reformulation.crisp is None:
        return _too_protected(problem, reasons)
    return reasons or ["No design keeps every rule of the case."]


def breaks_pins(problem: Problem) -> bool:
    """Whether there are pins, and it is proven that no design keeps them."""
    return bool(problem.goal.pins) and _has_design(problem, problem.goal.pins) is False


def _has_design(problem: Problem, pins: tuple[Pin, ...]) -> bool | None:
    """None if there was no time to tell."""
    if problem.clock.expired:
        return None
    program = reformulate(replace(problem, goal=replace(problem.goal, pins=pins))).program()
    assert program is not None
    solution = problem.solver.solve(replace(program.matrix, cost=0 * program.matrix.cost), problem.clock)
    return None if solution.status == "no-solution" else solution.status != "infeasible"


def _conflicting_rules(problem: Problem) -> list[str]:
    """Drop each of the user's rules that the conflict does not need. None is left if it needs none."""
    needed = list(own_rules(problem.model))
    for rule in list(needed):
        others = [each for each in needed if each is not rule]
        if _has_design(replace(problem, model=with_rules(problem.model, others)), problem.goal.pins) is False:
            needed = others
    return [rule.name for rule in needed]


def _conflict(problem: Problem) -> list[str]:
    """Drop each pin that the conflict does not need."""
    needed = list(dict.fromkeys(pin.text for pin in problem.goal.pins))
    for text in list(needed):
        others = tuple(pin for pin in problem.goal.pins if pin.text in needed and pin.text != text)
        if _has_design(problem, others) is False:
            needed.remove(text)
    return needed


def _overruns(reformulation: Deterministic) -> list[str]:
    """Let the model's declared limits be passed, as little as possible, and name those that are."""
    problem = reformulation.problem
    if problem.clock.expired or (program := reformulation.program()) is None or program.translation is None:
        return []
    constraints, limits = program.translation.constraints, problem.model.limits
    names = [row.parent_component().local_name for row in constraints]
    rows = [n for n, name in enumerate(names) if name in limits]
    cuts = [n for n, name in enumerate(names) if name in problem.model.limit_cuts]
    eased = elastic(freed(program.matrix, cuts), rows)
    values = problem.solver.solve(eased, problem.clock, gap=0.01).values
    if values is None:
        return []
    overruns = []
    for row, amount in zip(rows, values[program.matrix.width :], strict=True):
        if amount > 1e-6:
            index = constraints[row].index()
            template = limits[names[row]]
            overruns.append(
                f"{template.format(*index if isinstance(index, tuple) else (index,))} by {amount:,.6g}"
            )
    listed = "; ".join(overruns)
    return [f"No design keeps within every capacity. The nearest one overloads {listed}."] if overruns else []
