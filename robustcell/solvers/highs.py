"""HiGHS, through highspy's array interface."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from robustcell.solvers.supervision import Mailbox, supervised
from robustcell.uncertainty.errors import InputError, SolverError
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats, Matrix
from robustcell.uncertainty.lp.solver import Solution, Watcher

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


class HighsSolver:
    def __init__(self, options: Mapping[str, Any], threads: int) -> None:
        self.options = dict(options)
        self.threads = threads
        _configured(self.options)

    def solve(
        self,
        matrix: Matrix,
        clock: Clock,
        *,
        gap: float = 0.0,
        start: Floats | None = None,
        nodes: int | None = None,
        interior: bool = False,
        branching: bool = False,
        watch: Watcher | None = None,
    ) -> Solution:
        options: dict[str, Any] = {"threads": self.threads, "time_limit": clock.remaining, "mip_rel_gap": gap}
        if nodes is not None:
            options["mip_max_nodes"] = nodes
        if interior and not _has_choices(matrix):
            options |= {"solver": "ipm", "run_crossover": "choose"}
        hints: dict[str, Any] = {}
        if branching:
            hints = FEW_CUTS | (
                NO_HEURISTICS if start is not None or matrix.integer.sum() <= FEW_CHOICES else {}
            )

        # HiGHS keeps its pool of threads for each calling thread, so a fresh one takes any `threads`.
        def work(mailbox: Mailbox) -> Solution:
            highs = _configured(options | self.options, hints)
            _load(highs, matrix)
            if start is not None and _has_choices(matrix):
                highs.setSolution(matrix.width, np.arange(matrix.width, dtype=np.int32), start)
            _subscribe(highs, mailbox, matrix)
            highs.run()
            return _solution(highs, matrix)

        return supervised(work, matrix, clock, watch)


class HighsSession:
    """Linear programs in turn, on the caller's thread. Whole-number columns are taken as continuous."""

    def __init__(self) -> None:
        self.highs = _configured({"simplex_dual_edge_weight_strategy": 1})  # Devex: cheap to start warm
        self.basis: Any = None
        self.shape = (0, 0)

    def solve(self, matrix: Matrix) -> Solution:
        matrix = matrix.relaxed()
        _load(self.highs, matrix)
        if self.basis is not None and self.shape == (matrix.height, matrix.width):
            self.highs.setBasis(self.basis)
        self.highs.run()
        solution = _solution(self.highs, matrix)
        if solution.status == "no-solution" and self.basis is not None:  # an ill-suited basis
            self.basis = None
            return self.solve(matrix)
        if solution.status == "optimal":
            self.basis, self.shape = self.highs.getBasis(), (matrix.height, matrix.width)
        return solution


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
            "The model holds a number of 1e15 or more, which no solver can use. Take larger units."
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
