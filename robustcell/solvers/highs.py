"""HiGHS, through highspy's array interface."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from robustcell.solvers.supervision import Mailbox, supervised
from robustcell.solvers.task import Task
from robustcell.uncertainty.errors import InputError, SolverError
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Matrix
from robustcell.uncertainty.lp.scaling import Scaling
from robustcell.uncertainty.lp.solver import Solution

Ended = highspy.HighsModelStatus
LONG_LP = 20_000  # columns; below this, a callback at each simplex iteration costs more than it saves
FEW_CHOICES = 120  # whole-number columns; branching finds a design among these as soon as heuristics do
FEW_CUTS = {
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_pool_soft_limit": 1,
    "mip_pool_age_limit": 3,
    "mip_lp_age_limit": 3,
    "mip_pscost_minreliable": 1,
}
NO_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "feasibility_jump", "root_reduced_cost")
    },
}
STRICT = {
    "mip_feasibility_tolerance": 1e-9,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
OBJECTIVE_LEVELS = ("objective_bound", "objective_target")
OBJECTIVE_GAPS = ("mip_abs_gap",)
FAILURES = (Ended.kNotset, Ended.kPresolveError, Ended.kSolveError, Ended.kPostsolveError, Ended.kUnknown)
DRIFT = 64.0  # a session finds new units once its largest numbers have moved by this factor


class HighsSolver:
    def __init__(self, options: Mapping[str, Any], threads: int) -> None:
        self.options = dict(options)
        if "log_file" in options:
            quiet = {"output_flag": True, "log_to_console": False}
            self.options = quiet | self.options | {"log_file": str(options["log_file"])}
        self.threads = threads
        _configured(self.options)

    def run(self, matrix: Matrix, clock: Clock, task: Task) -> Solution:
        options: dict[str, Any] = {"threads": self.threads, "time_limit": clock.remaining}
        options |= {"mip_rel_gap": task.gap} | (STRICT if task.strict else {})
        if not task.presolve:
            options["presolve"] = "off"
        if task.nodes is not None:
            options["mip_max_nodes"] = task.nodes
        if task.interior and not task.strict and not _has_choices(matrix):
            options |= {"solver": "ipm", "run_crossover": "choose"}
        options |= task.converted(self.options, OBJECTIVE_LEVELS, OBJECTIVE_GAPS)
        hints: dict[str, Any] = {}
        if task.branching:
            soon_found = task.start is not None or matrix.integer.sum() <= FEW_CHOICES
            hints = FEW_CUTS | (NO_HEURISTICS if soon_found else {})

        # HiGHS keeps its pool of threads for each calling thread, so a fresh one takes any `threads`.
        def work(mailbox: Mailbox) -> Solution:
            highs = _configured(options, hints)
            _load(highs, matrix)
            if task.start is not None and _has_choices(matrix):
                highs.setSolution(matrix.width, np.arange(matrix.width, dtype=np.int32), task.start)
            _subscribe(highs, mailbox, matrix)
            highs.run()
            return _solution(highs, matrix)

        return supervised(work, matrix, clock, task.watch)


class HighsSession:
    """Linear programs in turn, on the caller's thread. Whole-number columns are taken as continuous."""

    def __init__(self) -> None:
        self.highs = _configured({"simplex_dual_edge_weight_strategy": 1, "threads": 1})  # Devex starts warm
        self.basis: Any = None
        self.shape = (0, 0)
        self._scaling: Scaling | None = None
        self._sizes = (0.0, 0.0)
        self._clock = Clock()

    def solve(self, matrix: Matrix, clock: Clock | None = None) -> Solution:
        self._clock = clock or Clock(heeds_ctrl_c=False)
        if self.shape != (matrix.height, matrix.width):
            added = matrix.height - self.shape[0]
            if self.basis is not None and added > 0 and matrix.width == self.shape[1]:
                self.basis.row_status = [*self.basis.row_status, *[highspy.HighsBasisStatus.kBasic] * added]
            else:
                self.basis = None
            self._scaling, self.shape = None, (matrix.height, matrix.width)
        scaling = self._scaling_for(matrix)
        scaled = scaling.applied(matrix).relaxed()
        warm = self.basis is not None
        solution = self._run(scaled, self.basis)
        if solution.status == "no-solution" and warm:  # an ill-suited basis
            solution = self._run(scaled, None)
        if solution.status == "no-solution" or (solution.status != "optimal" and not warm):
            solution = self._run(scaled, None, presolve="off")  # a warm start has had no presolve to doubt
        if solution.status == "optimal":
            self.basis = self.highs.getBasis()
        return scaling.restored(solution)

    def _scaling_for(self, matrix: Matrix) -> Scaling:
        """The programs of a session are alike, so one estimate serves until their numbers drift."""
        limits = np.abs(np.concatenate([matrix.row_lower, matrix.row_upper, matrix.lower, matrix.upper]))
        sizes = np.abs(matrix.rows.data).max(initial=0), limits.max(initial=0, where=limits < math.inf)
        steady = all(
            then / DRIFT <= now <= then * DRIFT for then, now in zip(self._sizes, sizes, strict=True)
        )
        if self._scaling is not None and steady:
            return self._scaling.with_cost(matrix.cost)
        self._scaling, self._sizes = Scaling.of(matrix), sizes
        return self._scaling

    def _run(self, matrix: Matrix, basis: Any, presolve: str = "choose") -> Solution:
        if self._clock.expired:
            return Solution("no-solution")
        _load(self.highs, matrix)
        self.highs.setOptionValue("presolve", presolve)
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + self._clock.remaining)
        if basis is not None:
            self.highs.setBasis(basis)
        # The caller's thread has one pool of threads for all uses of HiGHS, and a run that asks for another
        # size fails. So ours takes none over from the user's own runs, and leaves none to them.
        highspy.Highs.resetGlobalScheduler(True)
        self.highs.run()
        highspy.Highs.resetGlobalScheduler(True)
        return _solution(self.highs, matrix)


def _configured(options: Mapping[str, Any], hints: Mapping[str, Any] | None = None) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for name, value in (hints or {}).items():
        highs.setOptionValue(name, value)  # one that this version lacks is passed over
    for name, value in options.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS does not take the option {name} = {value}. Check its name and value.")
    return highs


def _has_choices(matrix: Matrix) -> bool:
    return bool(matrix.choices.any())


def _load(highs: Any, matrix: Matrix) -> None:
    rows = matrix.rows.tocsr()
    status = highs.passModel(
        matrix.width,
        matrix.height,
        rows.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        matrix.offset,
        matrix.cost,
        matrix.lower,
        matrix.upper,
        matrix.row_lower,
        matrix.row_upper,
        rows.indptr.astype(np.int32),
        rows.indices.astype(np.int32),
        rows.data,
        (matrix.integer & _has_choices(matrix)).astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise InputError(
            "The model holds a number that is not finite, or too large for any solver. Mend its data."
        )


def _subscribe(highs: Any, mailbox: Mailbox, matrix: Matrix) -> None:
    def heed(event: Any) -> None:
        if mailbox.cancelled:
            event.interrupt()

    def note_bound(event: Any) -> None:
        mailbox.bound = event.data_out.mip_dual_bound
        heed(event)

    def note_solution(event: Any) -> None:
        mailbox.values = np.array(event.data_out.mip_solution)

    if _has_choices(matrix):
        highs.cbMipInterrupt.subscribe(note_bound)
        highs.cbMipImprovingSolution.subscribe(note_solution)
    elif matrix.width > LONG_LP:
        highs.cbSimplexInterrupt.subscribe(heed)
        highs.cbIpmInterrupt.subscribe(heed)


def _solution(highs: Any, matrix: Matrix) -> Solution:
    ended, info = highs.getModelStatus(), highs.getInfo()
    if ended == Ended.kModelEmpty:
        holds = np.all(matrix.row_lower <= 1e-9) and np.all(matrix.row_upper >= -1e-9)
        if holds:
            return Solution("optimal", np.zeros(0), matrix.offset, matrix.offset, np.zeros(matrix.height))
    if ended in (Ended.kInfeasible, Ended.kModelEmpty):
        return Solution("infeasible", bound=math.inf)
    if ended in (Ended.kUnbounded, Ended.kUnboundedOrInfeasible):
        return Solution("unbounded")
    if ended in FAILURES:
        return Solution("no-solution", doubt=f"HiGHS failed ({highs.modelStatusToString(ended).lower()}).")
    choices = _has_choices(matrix)
    bound = info.mip_dual_bound if choices and info.valid else -math.inf
    if ended != Ended.kOptimal and info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Solution("no-solution", bound=bound)
    found, objective = highs.getSolution(), info.objective_function_value
    values = np.array(found.col_value)
    if ended != Ended.kOptimal:
        return Solution("feasible", values, objective, bound)
    if choices:
        return Solution("optimal", values, objective, min(bound, objective))
    return Solution("optimal", values, objective, objective, np.array(found.row_dual))
