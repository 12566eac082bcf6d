"""An exact method: the MILP for one set of open plants at a time, for the sets that the bound leaves."""

from __future__ import annotations

import math
from typing import Any

import pyomo.core as pyo

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.core.formulation import entries
from robustcell.models.core.run import Run
from robustcell.models.network.bounding import Node, PlantTree, tree_of
from robustcell.models.network.chain import size
from robustcell.models.network.milp import formulate
from robustcell.models.network.pricing import OPEN
from robustcell.models.network.search import search
from robustcell.models.network.symmetry import break_symmetry
from robustcell.models.network.tables import DECISIONS
from robustcell.uncertainty.matrix import Floats
from robustcell.uncertainty.translation import translate

LARGEST_MILP = 40_000  # variables; beyond this the time is better spent searching
NODES = 5_000  # for each MILP of a run that must repeat exactly


def prove(run: Run) -> bool:
    if (tree := tree_of(run)) is None:
        return False
    if run.best is None:
        search(run.turn(clock=run.clock if run.repeatable else run.clock.part(0.2), rounds=2))
    while (leaf := tree.lowest_leaf(run)) is not None and not leaf.solved:
        plants = {tree.arrays.plants[f] for f, state in enumerate(leaf.states) if state == OPEN}
        data = run.data.with_tables(cells=[cell for cell in run.data.cells if cell.plant in plants])
        if size(data) > LARGEST_MILP and run.best is not None:
            break
        _solve(run, tree, leaf, _milp(run, tree, data))
    return True


def _milp(run: Run, tree: PlantTree, data: Data) -> Any:
    milp, arrays = pyo.ConcreteModel(), tree.arrays
    formulate(milp, data)
    milp.symmetry = pyo.ConstraintList()
    break_symmetry(milp, data)
    milp.total = pyo.Objective(expr=sum(milp.cost[term] for term in run.goal.terms))
    if (hold := run.goal.hold) is not None:
        milp.hold = pyo.Constraint(expr=sum(milp.cost[term] for term in hold.terms) <= hold.limit)
    for opens in milp.plants.values():
        opens.setlb(1)
    for route, plant in zip(*(~arrays.open_to).nonzero(), strict=True):
        if (key := (*arrays.routes[route], arrays.plants[plant])) in milp.routes:
            milp.routes[key].setub(0)
    return milp


def _solve(run: Run, tree: PlantTree, leaf: Node, milp: Any) -> None:
    """Ask only for designs that beat the best one."""
    translation, gap = translate(milp), run.standing.gap
    matrix, cutoff = translation.matrix, run.best_value * (1 - max(0.9 * gap, 1e-7))
    if math.isfinite(cutoff):
        matrix = matrix.with_rows([matrix.cost], [-math.inf], [cutoff - matrix.offset])

    def watch(values: Floats | None, bound: float) -> None:
        if values is not None:
            translation.load(values)
            run.offer(_design(milp))
        tree.lift(run, leaf, min(bound, cutoff))

    nodes = NODES if run.repeatable else None
    solution = run.solver.solve(matrix, run.clock, gap=0.9 * gap, nodes=nodes, watch=watch)
    watch(solution.values, solution.bound)
    leaf.solved = not run.clock.expired


def _design(milp: Any) -> Design:
    return {
        decision.name: {
            key: 1 for key, chosen in entries(milp.component(decision.name)).items() if chosen.value
        }
        for decision in DECISIONS
    }
