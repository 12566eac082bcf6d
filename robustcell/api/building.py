"""A case's Pyomo model in a researcher's hands: to add rules to, to solve, or to write to a file."""

from __future__ import annotations

import logging
import math
import re
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn.plugins.lp_writer import LPWriter
from pyomo.repn.plugins.mps import ProblemWriter_mps

from robustcell.api.solving import result_of
from robustcell.cases.arguments import CaseSource, case_with, pins_of, treatment_for
from robustcell.cases.case import Case
from robustcell.engine.effort import DEFAULT_GAP, Effort
from robustcell.engine.milp import LARGEST_MILP
from robustcell.engine.minimise import Finding
from robustcell.engine.problem import Problem, formulate, marks_of, stand_in
from robustcell.engine.program import Program
from robustcell.engine.reformulations.choice import is_crisp, reformulate
from robustcell.engine.reformulations.static_robust import protect
from robustcell.files.atomic import check_writable, replacing
from robustcell.models.core.run import Goal
from robustcell.results.result import Result
from robustcell.solvers import ChosenSolver, SolverRequest, open_solver
from robustcell.uncertainty.answers import values_of
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock, interruptible
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.lp.pyomo_access import using_pyomo
from robustcell.uncertainty.lp.row_scaling import scale_rows
from robustcell.uncertainty.lp.solver import Solution, SolveContext
from robustcell.uncertainty.robust.counterparts import counterpart
from robustcell.uncertainty.robust.deviations import Exposure
from robustcell.uncertainty.robust.worst_cases import static_table, stressed
from robustcell.uncertainty.static import StaticProgram
from robustcell.uncertainty.treatments import Adaptive, Centroid, Defuzzify, Ellipsoid, Scenarios, Treatment
from robustcell.uncertainty.uncertain_params import load_values


@dataclass(frozen=True, eq=False)
class Built:
    """`model` is an ordinary Pyomo model, with a Var for each decision and the Expression `cost` by term."""

    case: Case
    treatment: Treatment
    model: Any
    _own: frozenset[str] = frozenset()  # the names of the model's components as it was built

    def solve(
        self,
        *,
        solver: SolverRequest = None,
        time_limit: float = 60.0,
        gap: float = DEFAULT_GAP,
        threads: int | None = None,
    ) -> Result:
        """Solve the model as it now stands, load the values into it, and check the design.

        An added rule that holds an uncertain value, as through `cost`, is protected like any other.
        """
        effort, clock = Effort("exact", time_limit, gap, 1 if threads is None else threads), Clock(time_limit)
        with interruptible(), open_solver(solver, threads=threads) as opened:
            problem, program = self._problem(effort, opened, clock), self._program()
            opened.sense = program.table.sense
            solution = program.solve(SolveContext(opened, clock, gap))
            if solution.values is None:
                status = "infeasible" if solution.status == "infeasible" else "no-solution"
                reason = f"The solver found no design of the model as it stands: {solution.status}."
                return self._result(problem, Finding(status, reasons=(f"{reason} {solution.doubt}".strip(),)))
            values = program.table.completed(solution.values, program.centre)
            load_values(values_of(program.table, values), self.model, "The solution", "")
            return self._checked(problem, program, values, solution)

    def protected(self) -> Any:
        """A copy of the model in which the added rules are protected too, to solve by other means.

        `robustcell.uncertainty.copy_back(copy, built.model)` then brings its solution back for `result`.
        """
        return counterpart(self.model, marks_of(self.model, self.case.data), self._protection)

    def result(self) -> Result:
        """The checked design of a model that was solved by other means. Nothing is known of its gap."""
        program = self._program()
        found = [variable.value for variable in program.table.variables]
        if all(value is None for value in found):
            raise InputError("The model has no values yet. Solve it first, and load the solution.")
        with open_solver("highs") as opened:
            problem = self._problem(Effort("exact"), opened, Clock())
            values = np.array([value or 0.0 for value in found], dtype=float)
            if broken := self._broken_rules(program, values):
                result = self._result(problem, Finding("no-solution", reasons=broken))
            else:
                result = self._checked(problem, program, values, None)
        return replace(result, solver="own", solver_note="Solver: the user's own.")

    @property
    def _protection(self) -> Treatment:
        return self.treatment if marks_of(self.model, self.case.data) else Centroid()

    @property
    def _added(self) -> list[str]:
        """The names of the rules that the user has added."""
        passive = (pyo.Var, pyo.Param, pyo.Expression, pyo.Set, pyo.RangeSet, pyo.Suffix, pyo.Objective)
        members = self.model.component_objects(active=True, descend_into=False) if self._own else ()
        return [each.name for each in members if each.name not in self._own and each.ctype not in passive]

    def _program(self) -> StaticProgram:
        """The rows that were protected as they were built hold plain numbers, and so stay as they are."""
        marks = marks_of(self.model, self.case.data)
        return StaticProgram(static_table(self.model, marks, self._protection, curves=True), self._protection)

    def _problem(self, effort: Effort, solver: ChosenSolver, clock: Clock) -> Problem:
        model = self.case.definition
        goal = Goal(model.terms, pins=pins_of(self.case))
        return Problem(model, self.case.data, self.treatment, goal, effort, solver, clock)

    def _result(self, problem: Problem, finding: Finding) -> Result:
        result = result_of(self.case, problem, finding)
        return replace(
            result, rules=(*result.rules, *(x for x in self._added if not x.endswith("_disjuncts")))
        )

    def _broken_rules(self, program: StaticProgram, values: Floats) -> tuple[str, ...]:
        worst = stressed(program.exposure or Exposure(program.table, self._protection), values)
        names, added = [*worst.broken, *(row.name for row in worst.rows if not row.holds)], set(self._added)
        broken = [
            f"It breaks the added rule {name}." for name in names if re.split(r"[.\[]", name)[0] in added
        ]
        mend = "In `model` an added rule stands at one outcome only. Solve `protected()` instead."
        return (*broken, mend) if broken and not worst.broken else tuple(broken)

    def _checked(
        self, problem: Problem, posed: StaticProgram, values: Floats, found: Solution | None
    ) -> Result:
        reformulation, table = reformulate(problem), posed.table
        if reformulation.crisp is None and (own := reformulation.program()) and own.translation:
            # The check needs the values in the columns of a model that has no added variables.
            by_name = dict(zip((variable.name for variable in table.variables), values, strict=False))
            checked = reformulation.judge_solution(
                own, np.array([by_name.get(variable.name, 0.0) for variable in own.translation.variables])
            )
        else:
            program = Program.over(problem.model, self.model, posed.matrix, table.column, [])
            checked = reformulation.judge_solution(program, values)
        if checked is None or checked.violations:
            broken = ("The solution breaks the case's own rules:", *(checked.violations if checked else ()))
            return self._result(problem, Finding("no-solution", reasons=broken))
        if found is None:
            return self._result(problem, Finding("feasible", checked))
        if not math.isclose(found.objective, checked.value, rel_tol=1e-5, abs_tol=1e-9):
            note = "The model's objective is not the case's total cost, so no gap is given."
            return self._result(problem, Finding("feasible", checked, None, (note,)))
        bound = found.bound if math.isfinite(found.bound) else None
        return self._result(
            problem, Finding(found.status, checked, bound, (found.doubt,) * bool(found.doubt))
        )


def build(case: CaseSource, *, treatment: str | Treatment | None = None, **options: Any) -> Built:
    """The integrated MILP of a case. It has no rows against symmetry, so added rules may name cells.

    Rows that are far out of scale are divided by a power of two. Variables and costs keep their units.

    Args:
        case: A `Case`, a path, or an example's name.
        treatment: A treatment with one fixed plan, or its name.
        **options: Those of a treatment that is named as text, or of the model.

    Returns:
        The Pyomo model, with methods to solve it and to check its solution.

    Raises:
        InputError: If the treatment re-plans, or the MILP would be too large.
    """
    if options.pop("procedure", "integrated") != "integrated":
        raise InputError(
            "build gives the integrated MILP only, since other procedures solve several. To hold a rule of "
            "your own in those, attach it to the case with case.with_rules(rule), and call solve."
        )
    case = case_with(case, options)
    model, treatment = case.definition, treatment_for(case, treatment, options)
    if isinstance(treatment, Adaptive | Scenarios):
        raise InputError(
            f"The treatment '{treatment.name}' is not one fixed model. Use solve, or take budget."
        )
    if (size := model.size(case.data)) > LARGEST_MILP:
        raise InputError(
            f"The MILP would have about {size:,} variables; the limit is {LARGEST_MILP:,}. Use solve."
        )
    goal = Goal(model.terms, pins=pins_of(case))
    outcome = stand_in(case.data, treatment)
    if not case.data.uncertain or isinstance(treatment, Defuzzify):
        milp = formulate(model, case.data.at(outcome), goal, symmetry=False)
    else:
        _, milp = protect(model, case.data, treatment, goal, symmetry=False)
        if is_crisp(model, case.data, treatment):  # the box, whose costs are those of its worst outcome
            for label in marks_of(milp, case.data).get("uncertain", ()):
                milp.uncertain[label] = outcome[label]
    scale_rows(milp)
    return Built(case, treatment, milp, frozenset(milp.component_map()))


def export(case: CaseSource, path: str | PathLike[str], **options: Any) -> None:
    """Write the model that `build` gives to an LP or MPS file.

    Args:
        case: A `Case`, a path, or an example's name.
        path: The file to write, ending in .lp or .mps.
        **options: Those of `build`.

    Raises:
        InputError: As `build` does, or if the file cannot be written.
    """
    path = Path(path)
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: end the name in .lp or .mps, to say what kind of file to write.")
    check_writable(path)
    built = build(case, **options)
    if isinstance(built.treatment, Ellipsoid):
        logging.getLogger("robustcell").info(
            "The file has quadratic rows, which Gurobi reads and HiGHS does not."
        )
    with replacing(path) as temporary, using_pyomo():
        if path.suffix.lower() == ".lp":
            with temporary.open("w", encoding="ascii") as stream:
                LPWriter().write(built.model, stream, labeler=_SafeNames())
        else:
            settings = {"labeler": _SafeNames(), "skip_objective_sense": True}
            ProblemWriter_mps(int_marker=True)(built.model, str(temporary), lambda _: True, settings)


class _SafeNames:
    """Names that every solver reads, and that stay distinct whatever the ids hold."""

    def __init__(self) -> None:
        self.used: set[str] = set()

    def __call__(self, member: Any) -> str:
        index = member.index() if member.parent_component().is_indexed() else ()
        words = [member.parent_component().name, *(index if isinstance(index, tuple) else (index,))]
        head, *ids = (re.sub(r"[^A-Za-z0-9_]", "_", str(word))[:40] for word in words if word != "")
        name = f"{head}({'.'.join(ids)})" if ids else head
        if name in self.used:
            name = f"{name}#{len(self.used)}"
        self.used.add(name)
        return name
