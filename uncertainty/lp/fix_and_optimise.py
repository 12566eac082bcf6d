"""Fix-and-optimise: improve a solution of a MILP by solving for a few of its whole numbers at a time."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from robustcell.uncertainty.lp.matrix import Floats, Ints, Matrix
from robustcell.uncertainty.lp.solver import SolveContext

NODES = 200  # for each block


def fix_and_optimise(
    matrix: Matrix, values: Floats, among: Ints, blocks: Iterable[Ints], context: SolveContext
) -> Floats:
    """Each block in turn is freed, while the other columns `among` keep their values."""
    for block in blocks:
        held = np.setdiff1d(among, block)
        found = context.solver.solve(
            matrix.fixed(held, values[held].round()),
            context.clock,
            gap=context.gap,
            start=values,
            nodes=NODES,
            branching=True,
            confirm=False,
        )
        values = values if found.values is None else found.values
    return np.where(matrix.integer, values.round(), values)
