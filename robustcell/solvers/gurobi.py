"""Gurobi, through gurobipy's matrix interface."""

from __future__ import annotations

import _thread
import math
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from robustcell.solvers.requests import Gurobi
from robustcell.solvers.supervision import Mailbox, supervised
from robustcell.solvers.task import Task
from robustcell.uncertainty.errors import SolverError
from robustcell.uncertainty.lp.clock import Clock, interrupted
from robustcell.uncertainty.lp.matrix import Floats, Matrix
from robustcell.uncertainty.lp.solver import Solution

LIMITED_SIZE = 2000  # variables, and rows, that the licence from pip takes
LIMITED_SIZE_WITH_CONES = 200
FOR_CONES = {"BarQCPConvTol": 1e-9, "FeasibilityTol": 1e-8}
FOR_WHOLE_NUMBERS_IN_CONES = {"MIQCPMethod": 1}  # with barrier solves at the nodes, it has cut off optima
STRICT = {"IntFeasTol": 1e-9, "IntegralityFocus": 1, "FeasibilityTol": 1e-9, "NumericFocus": 2}
OBJECTIVE_LEVELS = ("Cutoff", "BestObjStop", "BestBdStop")
OBJECTIVE_GAPS = ("MIPGapAbs", "PoolGapAbs")
REPEAT_SECONDS = 1.0


class GurobiSolver:
    """Holds a licence from its making until `close`."""

    def __init__(self, request: Gurobi, threads: int) -> None:
        self.threads = threads
        self.owns_env = request.env is None
        options = _spelled(request.options)
        self.env = _started(options) if self.owns_env else request.env
        self.options = {} if self.owns_env else options  # those that the environment does not hold
        self.users_own = {*options, *_named_in_env_file()}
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

    def takes(self, matrix: Matrix) -> bool:
        return not self.limited or max(matrix.width, _height(matrix)) <= LIMITED_SIZE

    def admit(self, matrix: Matrix) -> None:
        if not self.takes(matrix):
            raise SolverError(
                f"Gurobi's licence takes {LIMITED_SIZE:,} variables and rows; "
                f"this model has {matrix.width:,} and {_height(matrix):,}"
            )

    def takes_cones(self, matrix: Matrix) -> bool:
        return not self.limited or matrix.width <= LIMITED_SIZE_WITH_CONES

    def run(self, matrix: Matrix, clock: Clock, task: Task) -> Solution:
        ours = {"MIPGap": task.gap, "NodeLimit": math.inf if task.nodes is None else task.nodes}
        if task.interior and not task.strict and not matrix.integer.any():
            ours["Method"] = 2
        if not task.presolve:
            ours["Presolve"] = 0
        if task.strict:
            ours |= STRICT
        elif matrix.cones:
            ours |= FOR_WHOLE_NUMBERS_IN_CONES if matrix.choices.any() else FOR_CONES

        def work(mailbox: Mailbox, seconds: float = math.inf) -> Solution:
            with self._busy, gp.Model(env=self.env) as model:
                self._configure(model, ours | {"TimeLimit": min(seconds, clock.remaining)}, task)
                variables = _load(model, matrix)
                if task.start is not None:
                    variables.Start = task.start
                model.optimize(_callback(mailbox, variables))
                if model.Status == GRB.INTERRUPTED and not (mailbox.cancelled or interrupted()):
                    _thread.interrupt_main()  # some versions take Ctrl-C for themselves while they solve
                return _solution(model, variables, matrix)

        try:
            return supervised(work, matrix, clock, task.watch)
        except gp.GurobiError as error:
            text = str(error) or _text_of(error, lambda: work(Mailbox(), REPEAT_SECONDS))
            raise SolverError(f"Gurobi stopped: {text.rstrip('.')}") from None

    def _configure(self, model: Any, ours: dict[str, Any], task: Task) -> None:
        """Ours apply only to parameters that the user has set neither as options nor in the environment."""
        for name, value in self.options.items():
            model.setParam(name, _typed(self.env, name, value))
        for name, value in (ours | {"Threads": self.threads}).items():
            if name not in self.users_own and _is_default(model, name):
                model.setParam(name, value)
        on_objective = (*OBJECTIVE_LEVELS, *OBJECTIVE_GAPS)
        theirs = {name: model.getParamInfo(name)[2] for name in on_objective if not _is_default(model, name)}
        converted = task.converted(theirs, OBJECTIVE_LEVELS, OBJECTIVE_GAPS)
        for name in theirs:
            model.setParam(name, converted.get(name, "default"))


def _is_default(model: Any, name: str) -> bool:
    *_, current, _, _, default = model.getParamInfo(name)
    return bool(current == default)


def _text_of(error: Any, repeat: Callable[[], object]) -> str:
    """Gurobi words an error only on the thread that made the environment, so the call is repeated there."""
    try:
        repeat()
    except gp.GurobiError as again:
        if str(again):
            return str(again)
    names = (name for name in dir(GRB.Error) if getattr(GRB.Error, name) == error.errno)
    return f"error {error.errno} ({next(names, 'unknown').lower().replace('_', ' ')})"


def _spelled(options: Mapping[str, Any]) -> dict[str, Any]:
    """Options under Gurobi's own spelling of their names, which it takes in any case."""
    names = {name.lower(): name for name in dir(GRB.Param)}
    spelled = {names.get(str(name).lower().replace("_", ""), name): value for name, value in options.items()}
    if "LogFile" in spelled:  # with no output there is no log
        spelled = {"LogToConsole": 0, "OutputFlag": 1} | spelled
    return spelled


def _named_in_env_file() -> dict[str, Any]:
    """The parameters that `gurobi.env` sets. Gurobi reads it too, but cannot say which are at a default."""
    try:
        lines = Path("gurobi.env").read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return {}
    return _spelled({line.split()[0]: None for line in lines if line.split()})


def _typed(env: Any, name: str, value: Any) -> Any:
    """A value of the parameter's type. This also refuses an unknown name, of which setParam only warns."""
    return str(value) if isinstance(env.getParam(name), str) else value


def _started(options: Mapping[str, Any]) -> Any:
    env = None
    try:
        env = gp.Env(empty=True)
        env.setParam("OutputFlag", 0)
        for name, value in options.items():
            env.setParam(name, _typed(env, name, value))
        env.start()
    except (gp.GurobiError, TypeError, ValueError) as error:
        if env is not None:
            env.dispose()
        raise SolverError(f"Gurobi could not start: {str(error).rstrip('.')}") from None
    return env


def _height(matrix: Matrix) -> int:
    """The rows as the licence counts them."""
    return sum(int(rows.sum()) for rows, _, _ in _one_sided(matrix)) + len(matrix.cones)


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
    doubt = "Gurobi met numerical trouble." if model.Status in (GRB.NUMERIC, GRB.SUBOPTIMAL) else ""
    if model.SolCount == 0:
        return Solution("no-solution", bound=bound, doubt=doubt)
    values = np.array(variables.X)
    if model.Status != GRB.OPTIMAL:
        return Solution("feasible", values, model.ObjVal, bound, doubt=doubt)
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
