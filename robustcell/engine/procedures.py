"""A procedure as one or two minimisations."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from robustcell.common.progress import Progress, gap_between
from robustcell.engine.minimise import Finding, Teller, minimise
from robustcell.engine.problem import Problem, stand_in
from robustcell.models.core.design import Design
from robustcell.models.core.own_rules import own_rules
from robustcell.models.core.pins import keeping
from robustcell.models.core.run import Goal, ObjectiveCap
from robustcell.models.core.schema import Procedure
from robustcell.results.result import Phase
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.solver import NOISE
from robustcell.uncertainty.treatments import Scenarios, Wasserstein

PHASE_ONE_SHARE = 0.6  # of the time limit
HOLD_TOLERANCE = 1e-6

Listener = Callable[[Progress], None] | None


def follow(
    problem: Problem, procedure: Procedure, start: Design | None = None, progress: Listener = None
) -> tuple[Finding, tuple[Phase, ...]]:
    """The best design by a procedure, and its phases if it has two."""
    warnings: list[str] = []
    if procedure.rules is not None:
        rules = procedure.rules(problem.data.at(stand_in(problem.data, problem.treatment)))
        problem = replace(problem, goal=replace(problem.goal, pins=(*problem.goal.pins, *rules)))
    if procedure.baseline is not None:
        data, warnings = procedure.baseline.lifted(problem.data)
        problem = pricing_shortage(replace(problem, data=data))
    if isinstance(problem.treatment, Wasserstein):
        return _hedged(problem, procedure, start, _teller(progress, procedure.name, problem.clock), warnings)
    if procedure.first:
        return _in_two_phases(problem, procedure, start, progress)
    solve: Callable[[Problem, Design | None, Teller | None], Finding] = minimise
    if isinstance(problem.treatment, Scenarios) and procedure.baseline is None:
        from robustcell.engine.stochastic import minimise_over_scenarios as solve
    finding = solve(problem, start, _teller(progress, procedure.name, problem.clock))
    return replace(finding, notes=(*warnings, *finding.notes)), ()


def _hedged(
    problem: Problem, procedure: Procedure, start: Design | None, tell: Teller | None, warnings: list[str]
) -> tuple[Finding, tuple[Phase, ...]]:
    from robustcell.engine.wasserstein import minimise_worst_mean

    if procedure.first:
        raise InputError(
            f"'{procedure.name}' has two phases, and wasserstein takes one. Use scenarios for it."
        )
    finding = minimise_worst_mean(problem, start, tell)
    return replace(finding, notes=(*warnings, *finding.notes)), ()


def pricing_shortage(problem: Problem) -> Problem:
    """The problem with demand allowed to go unmet at its price, as it always is under `scenarios`."""
    if isinstance(problem.treatment, Scenarios | Wasserstein) or not problem.model.allows_shortage:
        return problem
    return replace(problem, goal=replace(problem.goal, terms=(*problem.goal.terms, "shortage")))


def _teller(progress: Listener, name: str, clock: Clock) -> Teller | None:
    if progress is None:
        return None

    def tell(stage: str, cost: float, bound: float) -> None:
        known = [number if math.isfinite(number) else None for number in (cost, min(bound, cost))]
        progress(Progress(f"{name}: {stage}", clock.elapsed, *known))

    return tell


def _in_two_phases(
    problem: Problem, procedure: Procedure, start: Design | None, progress: Listener
) -> tuple[Finding, tuple[Phase, ...]]:
    clock, name = problem.clock, procedure.name
    start = None if procedure.sees else start  # it was made for other data
    one = minimise(_phase_one(problem, procedure), start, _teller(progress, f"{name}, phase one", clock))
    phases: tuple[Phase, ...] = (_phase(one, procedure.first, clock.elapsed),)
    if one.best is None:
        return replace(one, bound=None), phases
    goal, start = _phase_two(problem, procedure, one.best.offered or one.best.design, one.best.value)
    with_time = replace(problem, goal=goal, clock=_time_for_phase_two(clock))
    two = minimise(with_time, start, _teller(progress, f"{name}, phase two", clock))
    phases += (_phase(two, goal.terms, clock.elapsed - phases[0].seconds),)
    if two.status == "infeasible" and procedure.holds:
        reason = (
            f"Phase two has no design with the {', '.join(procedure.holds)} that phase one chose. "
            "Deciding everything together may still find one."
        )
        two = replace(two, reasons=(reason, *two.reasons))
    status = "feasible" if two.status == "optimal" and one.status != "optimal" else two.status
    return replace(two, status=status), phases


def _phase_one(problem: Problem, procedure: Procedure) -> Problem:
    data, pins = problem.data, problem.goal.pins
    # A pin on what phase one does not see waits for phase two.
    if procedure.sees is not None:
        data, pins = procedure.sees(data), tuple(pin for pin in pins if pin.decision in procedure.holds)
    elif procedure.without:
        data = data.without(procedure.without)
        tables = (table for table in data.schema.values() if table.name not in (*procedure.without, "pins"))
        seen = {column.name for table in tables for column in table.columns}
        pins = tuple(pin for pin in pins if seen >= set(problem.model.decision(pin.decision).key))
    clock = problem.time_for(PHASE_ONE_SHARE)
    model = problem.model
    if own_rules(model) and data is not problem.data:  # a user's rule may have to wait too
        from robustcell.engine.reformulations.with_rules import for_phase_one

        model = for_phase_one(model, problem.data, data)
    return replace(problem, model=model, data=data, goal=Goal(procedure.first, pins=pins), clock=clock)


def _phase_two(
    problem: Problem, procedure: Procedure, design: Design, value: float
) -> tuple[Goal, Design | None]:
    """Its goal and its start. It holds some tables of phase one's design, or else that phase's value."""
    goal = problem.goal
    if procedure.holds:
        tables = (problem.model.decision(name) for name in procedure.holds)
        held = (keeping(d, design.get(d.name, {}), f"keep the {d.name} of phase one") for d in tables)
        return replace(goal, pins=(*goal.pins, *(pin for pins in held for pin in pins))), None
    cap = ObjectiveCap(procedure.first, value + HOLD_TOLERANCE * (abs(value) if abs(value) > NOISE else 1.0))
    start = {table: entries for table, entries in design.items() if entries or not procedure.without}
    return replace(goal, hold=cap), start


def _time_for_phase_two(clock: Clock) -> Clock:
    """After Ctrl-C, or with no time left, a moment is still spent on making phase one's design whole."""
    return Clock(1.5, heeds_ctrl_c=False) if clock.remaining < 1 else clock


def _phase(finding: Finding, terms: tuple[str, ...], seconds: float) -> Phase:
    value = None if finding.best is None else finding.best.value
    return Phase(
        finding.status, list(terms), value, finding.bound, gap_between(value, finding.bound), seconds
    )
