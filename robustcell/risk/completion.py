"""Complete a design at least cost: that of the plant as it stands, or one of which some tables are given."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from robustcell.cases.arguments import pins_of
from robustcell.cases.case import Case
from robustcell.common.progress import gap_between
from robustcell.common.text import percent
from robustcell.engine.effort import Effort
from robustcell.engine.problem import Problem
from robustcell.engine.procedures import Listener, follow, pricing_shortage
from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.core.model import Model
from robustcell.models.core.pins import Pin, broken, keeping
from robustcell.models.core.run import Goal
from robustcell.models.core.schema import INTEGRATED, Procedure
from robustcell.risk.after_solve import scenarios_for, treatment_and_judging
from robustcell.risk.judging import Sampling
from robustcell.solvers import SolverRequest, open_solver
from robustcell.solvers.choice import available_cores
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock, interrupted

SHARE = 0.35  # of the time left, for one design
CRISP_SECONDS, SCENARIO_SECONDS = 8.0, 20.0  # at most; more would go into the last of the proof


def baseline_of(model: Model, data: Data, design: Design) -> Procedure | None:
    """The baseline whose rules a design keeps, so that it may break the limits that are broken today."""
    kept = (p for p in model.baselines if p.rules and p.serves(data) and not broken(p.rules(data), design))
    return next(kept, None)


@dataclass(frozen=True)
class Completion:
    """`notes` gathers what was chosen, and how well."""

    case: Case
    treatment: str
    asked: Sampling
    solver: SolverRequest
    clock: Clock
    threads: int | None = None
    progress: Listener = None
    notes: list[str] = field(default_factory=list)

    def of_plant(self, procedure: Procedure) -> Design:
        return self._solved(procedure.name, "what the case leaves open", procedure, ())

    def of_tables(self, name: str, design: Design) -> Design:
        """The design itself, unless it lacks some tables."""
        model = self.case.definition
        tables = [decision for decision in model.decisions if decision.stage == "design"]
        if not (lacking := [each.name for each in tables if each.name not in design]):
            return design
        given = (keeping(d, design[d.name], f"keep its {d.name}") for d in tables if d.name in design)
        pins = (*pins_of(self.case), *(pin for each in given for pin in each))
        procedure = baseline_of(model, self.case.data, design) or INTEGRATED
        return self._solved(name, f"its {', '.join(lacking)}", procedure, pins)

    def _solved(self, name: str, what: str, procedure: Procedure, pins: tuple[Pin, ...]) -> Design:
        seconds = SCENARIO_SECONDS if self.treatment == "scenarios" else CRISP_SECONDS
        case, model, clock = self.case, self.case.definition, self.clock.part(SHARE, seconds)
        listed = self.asked.outcomes if self.treatment == "scenarios" else None
        asked = self.asked._replace(samples=0, outcomes=listed)
        treatment = treatment_and_judging(case, self.treatment, {}, asked._replace(correlation=None))[0]
        effort = Effort(threads=self.threads or available_cores(), seed=asked.seed)
        with open_solver(self.solver, threads=self.threads) as solver:
            goal, scenarios = Goal(model.terms, pins=pins), scenarios_for(case, treatment, asked)
            problem = Problem(model, case.data, treatment, goal, effort, solver, clock, scenarios)
            problem = problem if procedure.baseline else pricing_shortage(problem)
            finding, _ = follow(problem, replace(procedure, name=name), progress=self.progress)
        if finding.best is None:
            if interrupted():
                raise KeyboardInterrupt
            raise InputError(f"{name}: {what} could not be chosen.", *finding.reasons)
        gap = gap_between(finding.best.value, finding.bound)
        within = "with no bound on the best choice" if gap is None else f"to within {percent(gap, 2)}"
        self.notes.append(
            f"For {name}, {what} had to be chosen: at least cost under {treatment.name}, {within}."
        )
        self.notes.extend(procedure.baseline.lifted(case.data)[1] if procedure.baseline else ())
        return finding.best.design
