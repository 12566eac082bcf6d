"""Gurobi, through gurobipy's matrix interface."""

from __future__ import annotations

import math
import threading
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from robustcell.solvers.requests import Gurobi
from robustcell.solvers.supervision import Mailbox, supervised
from robustcell.uncertainty.errors import SolverError
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats, Matrix
from robustcell.uncertainty.lp.solver import Solution, Watcher

LIMITED_SIZE = 2000  # variables, and rows, that the licence from pip takes
LIMITED_SIZE_WITH_CONES = 200


class GurobiSolver:
    """Holds a licence from its making until `close`."""

    def __init__(self, request: Gurobi, threads: int) -> None:
        self.threads = threads
        self.owns_env = request.env is None
        self.env = _started(request.options) if self.owns_env else request.env
        self.options = {} if self.owns_env else dict(request.options)
        self._busy = threading.Lock()  # an environment serves one thread at a time
        try:
            self.limited = self._refuses(LIMITED_SIZE + 1)
        except gp.GurobiError as error:
            self.close()
            raise SolverError(f"Gurobi could not start: {error}") from None

    def close(self) -> None:
        with self._busy:
            if self.owns_env:
                self.env.dispose()

    def _refuses(self, width: int) -> bool:
        with gp.Model(env=self.env) as model:
            model.Params.OutputFlag = 0
            model.addMVar(width)
            try:
                model.optimize()
            except gp.GurobiError as error:
                if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
                    raise
                return True
        return False

    def admit(self, matrix: Matrix) -> None:
        height = sum(int(rows.sum()) for rows, _, _ in _one_sided(matrix))
        if self.limited and max(matrix.width, height) > LIMITED_SIZE:
            raise SolverError(
                f"Gurobi's licence takes {LIMITED_SIZE:,} variables and rows; "
                f"this model has {matrix.width:,} and {height:,}"
            )

    def takes_cones(self, matrix: Matrix) -> bool:
        return not self.limited or matrix.width <= LIMITED_SIZE_WITH_CONES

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
        self.admit(matrix)
        options = {"MIPGap": gap, "NodeLimit": math.inf if nodes is None else nodes}
        if interior and not matrix.integer.any():
            options["Method"] = 2
        if matrix.cones:
            options |= {"BarQCPConvTol": 1e-9, "FeasibilityTol": 1e-8}

        def work(mailbox: Mailbox) -> Solution:
            with self._busy, gp.Model(env=self.env) as model:
                try:
                    self._configure(model, options | {"TimeLimit": clock.remaining})
                    variables = _load(model, matrix)
                    if start is not None:
                        variables.Start = start
                    model.optimize(_callback(mailbox, variables))
                    return _solution(model, variables, matrix)
                except gp.GurobiError as error:
                    raise SolverError(f"Gurobi stopped: {str(error).rstrip('.')}") from None

        return supervised(work, matrix, clock, watch)

    def _configure(self, model: Any, options: dict[str, Any]) -> None:
        """Ours apply only where the user's environment and options leave a parameter at its default."""
        for name, value in (options | {"Threads": self.threads}).items():
            *_, current, _, _, default = model.getParamInfo(name)
            if current == default:
                model.setParam(name, value)
        for name, value in self.options.items():
            model.setParam(name, value)


def _started(options: Any) -> Any:
    env = None
    try:
        env = gp.Env(empty=True)
        env.setParam("OutputFlag", 0)
        for name, value in options.items():
            env.getParam(name)  # setParam only warns of an unknown name
            env.setParam(name, value)
        env.start()
    except (gp.GurobiError, TypeError, ValueError) as error:
        if env is not None:
            env.dispose()
        raise SolverError(f"Gurobi could not start: {str(error).rstrip('.')}") from None
    return env


def _one_sided(matrix: Matrix) -> list[tuple[Any, str, Floats]]:
    equal = matrix.row_lower == matrix.row_upper
    return [
        (equal, "=", matrix.row_upper),
        (~equal & np.isfinite(matrix.row_upper), "<", matrix.row_upper),
        (~equal & np.isfinite(matrix.row_lower), ">", matrix.row_lower),
    ]


def _load(model: Any, matrix: Matrix) -> Any:
    kinds = np.where(matrix.integer, GRB.INTEGER, GRB.CONTINUOUS)
    variables = model.addMVar(matrix.width, matrix.lower, matrix.upper, matrix.cost, kinds)
    model.ObjCon = matrix.offset
    for rows, sense, limits in _one_sided(matrix):
        if rows.any():
            model.addMConstr(matrix.rows[np.flatnonzero(rows)], variables, sense, limits[rows])
    for cone in matrix.cones:
        tail, head = variables[list(cone.tail)], variables[cone.head]
        model.addConstr(tail @ tail <= head * head)
    return variables


def _callback(mailbox: Mailbox, variables: Any) -> Any:
    def report(model: Any, where: int) -> None:
        if where == GRB.Callback.MIP:
            mailbox.bound = _finite(model.cbGet(GRB.Callback.MIP_OBJBND))
        elif where == GRB.Callback.MIPSOL and (
            model.cbGet(GRB.Callback.MIPSOL_OBJ) <= model.cbGet(GRB.Callback.MIPSOL_OBJBST)
        ):
            mailbox.values = np.array(model.cbGetSolution(variables))
        if mailbox.cancelled:
            model.terminate()

    return report


def _finite(bound: float) -> float:
    return bound if abs(bound) < GRB.INFINITY else -math.inf


def _solution(model: Any, variables: Any, matrix: Matrix) -> Solution:
    if model.Status == GRB.INFEASIBLE:
        return Solution("infeasible", bound=math.inf)
    if model.Status in (GRB.UNBOUNDED, GRB.INF_OR_UNBD):
        return Solution("unbounded")
    bound = _finite(getattr(model, "ObjBound", -math.inf)) if model.IsMIP else -math.inf
    if model.SolCount == 0:
        return Solution("no-solution", bound=bound)
    values = np.array(variables.X)
    if model.Status != GRB.OPTIMAL:
        return Solution("feasible", values, model.ObjVal, bound)
    if model.IsMIP:
        return Solution("optimal", values, model.ObjVal, min(bound, model.ObjVal))
    return Solution(
        "optimal", values, model.ObjVal, model.ObjVal, None if matrix.cones else _duals(model, matrix)
    )


def _duals(model: Any, matrix: Matrix) -> Floats:
    duals = np.zeros(matrix.height)
    order = np.concatenate([np.flatnonzero(rows) for rows, _, _ in _one_sided(matrix)])
    np.add.at(duals, order, model.getAttr("Pi", model.getConstrs()))
    return duals
