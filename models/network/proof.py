"""An exact method: the MILP for one set of open plants at a time, for the sets that the bound leaves."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.core as pyo

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.core.formulation import entries
from robustcell.models.core.run import Run
from robustcell.models.network.arrays import ChainArrays, Flags
from robustcell.models.network.chain import Chain, size
from robustcell.models.network.lagrangian import Node, PlantTree, tree_of
from robustcell.models.network.milp import break_symmetry, formulate
from robustcell.models.network.pricing import OPEN
from robustcell.models.network.search import search
from robustcell.models.network.tables import DECISIONS
from robustcell.uncertainty.lp.from_pyomo import translate
from robustcell.uncertainty.lp.matrix import Floats

LARGEST_MILP = 40_000  # variables; beyond this the time is better spent searching
SMALL_MILP = 3_000  # cutting planes gain little below this
NODES = 5_000  # for each MILP of a run that must repeat exactly


def prove(run: Run) -> bool:
    if (tree := tree_of(run)) is None:
        return False
    if run.best is None:
        search(_for(run, 0.2).turn(rounds=2))
    if run.best is None:
        return False  # with no design to beat, one MILP over all plants is quicker than one for each set
    while (leaf := tree.lowest_leaf(run)) is not None and not leaf.solved:
        plants = {tree.arrays.plants[f] for f, state in enumerate(leaf.states) if state == OPEN}
        data = run.data.with_tables(cells=[cell for cell in run.data.cells if cell.plant in plants])
        if size(data) > LARGEST_MILP:
            break
        kept = tree.worthwhile(_for(run, 0.4), leaf)
        if not run.done:
            _solve(run, tree, leaf, _milp(run, tree.arrays, data, kept))
    return True


def _for(run: Run, share: float) -> Run:
    return run if run.repeatable else run.turn(clock=run.clock.part(share))


def _milp(run: Run, arrays: ChainArrays, data: Data, kept: Flags) -> Any:
    milp = pyo.ConcreteModel()
    formulate(milp, Chain(data))
    milp.symmetry = pyo.ConstraintList()
    break_symmetry(milp, data)
    milp.total = pyo.Objective(expr=sum(milp.cost[term] for term in run.goal.terms))
    if (hold := run.goal.hold) is not None:
        milp.hold = pyo.Constraint(expr=sum(milp.cost[term] for term in hold.terms) <= hold.limit)
    for opens in milp.plants.values():
        opens.setlb(1)
    for route, plant in zip(*(~kept).nonzero(), strict=True):
        if (key := (*arrays.routes[route], arrays.plants[plant])) in milp.routes:
            milp.routes[key].setub(0)
    return milp


def _solve(run: Run, tree: PlantTree, leaf: Node, milp: Any) -> None:
    """Ask only for designs that beat the best one."""
    translation, gap = translate(milp), run.incumbent.gap
    matrix, cutoff = translation.matrix, run.best_value * (1 - max(0.9 * gap, 1e-7))
    matrix = matrix.with_rows([matrix.cost], np.array([-np.inf]), np.array([cutoff - matrix.offset]))

    def watch(values: Floats | None, bound: float) -> None:
        if values is not None:
            translation.load(values)
            run.offer(_design(milp))
        tree.lift(run, leaf, min(bound, cutoff))

    nodes, small = NODES if run.repeatable else None, matrix.width <= SMALL_MILP
    solution = run.solver.solve(
        matrix, run.clock, gap=0.9 * gap, nodes=nodes, branching=small, watch=watch, confirm=run.best is None
    )
    watch(solution.values, solution.bound)
    leaf.solved = not run.clock.expired


def _design(milp: Any) -> Design:
    return {
        decision.name: {
            key: 1 for key, chosen in entries(milp.component(decision.name)).items() if chosen.value
        }
        for decision in DECISIONS
    }
