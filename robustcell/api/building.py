"""A case's Pyomo model in a researcher's hands: to add rules to, to solve, or to write to a file."""

from __future__ import annotations

import logging
import re
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.repn.plugins.lp_writer import LPWriter
from pyomo.repn.plugins.mps import ProblemWriter_mps

from robustcell.api.solving import result_of
from robustcell.cases.arguments import CaseSource, case_with, pins_of, treatment_for
from robustcell.cases.case import Case
from robustcell.common.progress import gap_between
from robustcell.engine.effort import DEFAULT_GAP, Effort
from robustcell.engine.milp import LARGEST_MILP
from robustcell.engine.minimise import Finding
from robustcell.engine.problem import Problem, formulate, stand_in
from robustcell.engine.program import Program
from robustcell.engine.reformulations.choice import is_crisp, reformulate
from robustcell.engine.reformulations.static_robust import protect
from robustcell.files.atomic import check_writable, replacing
from robustcell.models.core.run import Goal
from robustcell.results.result import Result
from robustcell.solvers import SolverRequest, open_solver
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock, interruptible
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.treatments import Adaptive, Ellipsoid, Scenarios, Treatment


@dataclass(frozen=True, eq=False)
class Built:
    """`model` is an ordinary Pyomo model, with a Var for each decision and the Expression `cost` by term."""

    case: Case
    treatment: Treatment
    model: Any

    def solve(
        self,
        *,
        solver: SolverRequest = None,
        time_limit: float = 60.0,
        gap: float = DEFAULT_GAP,
        threads: int | None = None,
    ) -> Result:
        """Solve the model as it now stands, load the values into it, and check the design."""
        effort, clock = Effort("exact", time_limit, gap, 1 if threads is None else threads), Clock(time_limit)
        with interruptible(), open_solver(solver, threads=threads) as opened:
            problem = self._problem(effort, opened, clock)
            program = Program.of(self.case.definition, self.model)
            solution = opened.solve(program.matrix, clock, gap=gap)
            if solution.values is None:
                status = "infeasible" if solution.status == "infeasible" else "no-solution"
                reason = f"The solver found no design of the model as it stands: {solution.status}."
                return result_of(self.case, problem, Finding(status, reasons=(reason,)))
            assert program.translation is not None
            program.translation.load(solution.values)
            return self._checked(problem, program, solution.values, solution.bound)

    def result(self) -> Result:
        """The checked design of a model that was solved by other means. Nothing is known of its gap."""
        program = Program.of(self.case.definition, self.model)
        assert program.translation is not None
        found = [variable.value for variable in program.translation.variables]
        if all(value is None for value in found):
            raise InputError("The model has no values yet. Solve it first, and load the solution.")
        with open_solver("highs") as opened:
            values = np.array([value or 0.0 for value in found], dtype=float)
            result = self._checked(self._problem(Effort("exact"), opened, Clock()), program, values, None)
        return replace(result, solver="own", solver_note="Solver: the user's own.")

    def _problem(self, effort: Effort, solver: Any, clock: Clock) -> Problem:
        model = self.case.definition
        goal = Goal(model.terms, pins=pins_of(self.case))
        return Problem(model, self.case.data, self.treatment, goal, effort, solver, clock)

    def _checked(self, problem: Problem, program: Program, values: Floats, bound: float | None) -> Result:
        reformulation = reformulate(problem)
        if (
            reformulation.crisp is None
            and (own := reformulation.program())
            and own.translation
            and program.translation
        ):
            # The check needs the values in the columns of a model that has no added variables.
            by_name = dict(zip((v.name for v in program.translation.variables), values, strict=True))
            checked = reformulation.judge_solution(
                own, np.array([by_name.get(v.name, 0.0) for v in own.translation.variables])
            )
        else:
            checked = reformulation.judge_solution(program, values)
        if checked is None or checked.violations:
            broken = ("The solution breaks the case's own rules:", *(checked.violations if checked else ()))
            return result_of(self.case, problem, Finding("no-solution", reasons=broken))
        notes: tuple[str, ...] = ()
        if not np.isclose(program.matrix.objective(values), checked.value, rtol=1e-5):
            bound, notes = None, ("The model's objective is not the case's total cost, so no gap is given.",)
        gap = gap_between(checked.value, bound)
        status = "optimal" if gap is not None and gap <= problem.effort.gap + 1e-6 else "feasible"
        return result_of(self.case, problem, Finding(status, checked, None if gap is None else bound, notes))


def build(case: CaseSource, *, treatment: str | Treatment | None = None, **options: Any) -> Built:
    """The integrated MILP of a case. It has no rows against symmetry, so added rules may name cells.

    Args:
        case: A `Case`, a path, or an example's name.
        treatment: A treatment with one fixed plan, or its name.
        **options: Those of a treatment that is named as text, or of the model.

    Returns:
        The Pyomo model, with methods to solve it and to check its solution.

    Raises:
        InputError: If the treatment re-plans, or the MILP would be too large.
    """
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
    if is_crisp(model, case.data, treatment):
        milp = formulate(model, case.data.at(stand_in(case.data, treatment)), goal, symmetry=False)
    else:
        _, milp = protect(model, case.data, treatment, goal, symmetry=False)
    return Built(case, treatment, milp)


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
    with replacing(path) as temporary:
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
