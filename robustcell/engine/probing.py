"""What the relaxation rules out: yes-or-no choices that are the same in every design as cheap as the best."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from robustcell.engine.program import Program
from robustcell.models.core.design import Design, Key
from robustcell.models.core.schema import Decision
from robustcell.uncertainty.lp.matrix import Ints, Matrix
from robustcell.uncertainty.lp.solver import Solution


def narrowed(
    program: Program,
    relaxed: Program,
    merges: str,
    best: Design,
    cost: float,
    solve: Callable[[Matrix], Solution],
) -> Matrix:
    """The program with those choices held. The relaxation's entries are sums over the key `merges`.

    It is asked for a solution that costs no more than `best` and differs in a choice not yet seen to vary,
    until there is none. If that cannot be shown in time, nothing is held.
    """
    columns, members, values = [], [], []
    for decision in (each for each in relaxed.columns if each.value is None):
        chosen = {_merged(decision, key, merges) for key in best[decision.name]}
        groups = defaultdict(list)
        for key, column in program.columns[decision].items():
            groups[_merged(decision, key, merges)].append(column)
        for key, column in relaxed.columns[decision].items():
            columns.append(column)
            members.append(groups[_merged(decision, key, merges)])
            values.append(int(_merged(decision, key, merges) in chosen))
    steady = _steady(relaxed.matrix, np.array(columns, dtype=np.int64), np.array(values), cost, solve)
    held = [(c, values[n]) for n in steady for c in members[n] if not values[n] or len(members[n]) == 1]
    return program.matrix.fixed(
        np.array([c for c, _ in held], dtype=np.int64), np.array([x for _, x in held])
    )


def _merged(decision: Decision, key: Key, merges: str) -> Key:
    return tuple(part for name, part in zip(decision.key, key, strict=True) if name != merges)


def _steady(
    matrix: Matrix, columns: Ints, values: Ints, cost: float, solve: Callable[[Matrix], Solution]
) -> Ints:
    steady = np.arange(len(columns))
    while len(steady):
        differs = np.zeros(matrix.width)
        differs[columns[steady]] = 1 - 2 * values[steady]
        least = np.array([-np.inf, 1 - values[steady].sum()])
        most = np.array([cost + 1e-7 * abs(cost) - matrix.offset, np.inf])
        found = solve(matrix.with_rows(np.array([matrix.cost, differs]), least, most))
        if found.values is None:
            return steady if found.status == "infeasible" else steady[:0]
        steady = steady[np.round(found.values[columns[steady]]) == values[steady]]
    return steady
