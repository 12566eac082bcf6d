"""A polyhedron of outcomes that the user gives: read it, check it, and list its corners."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from pyomo.core.expr import relational_expr
from scipy import sparse

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Floats, Ints
from robustcell.uncertainty.lp.pyomo_access import using_pyomo
from robustcell.uncertainty.parametric.algebra import CONSTANT
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.treatments import Polyhedron

MOST_CANDIDATES = 5_000_000  # points that are tried as corners


@dataclass(frozen=True, eq=False)
class Region:
    """The outcomes with `rows @ outcome <= limits` and `low <= outcome <= high`."""

    rows: Any  # scipy.sparse.csr_array
    limits: Floats
    low: Floats
    high: Floats

    @cached_property
    def families(self) -> tuple[Ints, Ints]:
        """A label for each row and for each value. Those that the rows link share a label."""
        from scipy.sparse.csgraph import connected_components

        graph = sparse.block_array([[None, self.rows], [self.rows.T, None]])
        labels = connected_components(graph, directed=False)[1].astype(np.int64)
        return labels[: len(self.limits)], labels[len(self.limits) :]

    def furthest(self, direction: Floats) -> Floats | None:
        """The outcome that lies furthest in a direction, or None if there is no outcome."""
        from scipy.optimize import linprog

        found = linprog(-direction, self.rows, self.limits, bounds=np.column_stack([self.low, self.high]))
        return np.asarray(found.x) if found.success else None

    def corners(self) -> Floats:
        """Every corner: some rows are tight, as many values are free, and the others are at an end."""
        rows, moving = self.rows.toarray(), np.flatnonzero(self.low < self.high).tolist()
        sizes = range(min(len(rows), len(moving)) + 1)
        choices = [math.comb(len(rows), size) * math.comb(len(moving), size) for size in sizes]
        if (
            sum(count * max(2 ** (len(moving) - size), 100) for size, count in enumerate(choices))
            > MOST_CANDIDATES
        ):
            raise InputError(
                f"A polyhedron of {len(moving)} values and {len(rows)} rows has too many corners to re-plan "
                "each. Use Adaptive(gamma), or leave out adapt= for one fixed plan."
            )
        found = [
            self._meeting(rows, list(tight), list(free), [k for k in moving if k not in free])
            for size in sizes
            for tight in combinations(range(len(rows)), size)
            for free in combinations(moving, size)
        ]
        points = np.clip(np.concatenate(found), self.low, self.high)
        fractions = (points - self.low) / np.maximum(self.high - self.low, 1e-300)
        return np.asarray(points[np.unique(fractions.round(9), axis=0, return_index=True)[1]])

    def _meeting(self, rows: Floats, tight: list[int], free: list[int], at_ends: list[int]) -> Floats:
        square = rows[np.ix_(tight, free)]
        if tight and np.linalg.matrix_rank(square) < len(tight):
            return np.empty((0, len(self.low)))
        points = np.tile(self.low, (2 ** len(at_ends), 1))
        raised = (np.arange(len(points))[:, None] >> np.arange(len(at_ends))) & 1
        points[:, at_ends] = np.where(raised, self.high[at_ends], self.low[at_ends])
        if tight:
            points[:, free] += np.linalg.solve(square, (self.limits[tight] - points @ rows[tight].T).T).T
        slack = 1e-9 * (np.abs(self.low) + np.abs(self.high))
        inside = ((points >= self.low - slack) & (points <= self.high + slack)).all(axis=1)
        return np.asarray(
            points[inside & (points @ rows.T <= self.limits + np.abs(rows) @ slack).all(axis=1)]
        )


def read_region(table: Parametric, polyhedron: Polyhedron, low: Floats, high: Floats) -> Region:
    with using_pyomo():
        lines = [line for row in polyhedron.rows for line in _at_most_zero(table, row)]
    rows = sparse.lil_array((len(lines), len(low) + 1))
    for number, line in enumerate(lines):
        for product, weight in line.items():
            rows[number, product] = weight
    rows = rows.tocsr()
    region = Region(rows[:, 1:], -rows[:, [0]].toarray().ravel(), low, high)
    if region.furthest(np.zeros(len(low))) is None if len(low) else (region.limits < -1e-9).any():
        raise InputError(
            f"The polyhedron is empty: no outcome within the values' ranges meets {_listed(polyhedron)}. "
            "Loosen a row, or widen a range."
        )
    _refuse_functions(table, region)
    return _with_equalities_pinned(table, region)


def _refuse_functions(table: Parametric, region: Region) -> None:
    """The rows limit the values themselves, so a function of one cannot stand for it."""
    for factor in table.algebra.factors[len(table.values) :]:
        for k in set(factor.positions).intersection(region.rows.indices.tolist()):
            raise InputError(
                f"'{table.marks[k].param.name}' is in the polyhedron, but the model holds a non-linear "
                "function of it. Give that function a Param of its own, and write the polyhedron in that."
            )


def _listed(polyhedron: Polyhedron) -> str:
    rows = [f"'{row}'" for row in polyhedron.rows]
    return " and ".join(rows) if len(rows) <= 4 else f"all {len(rows)} rows"


def _at_most_zero(table: Parametric, row: Any) -> list[dict[int, float]]:
    """A relation as expressions that are 0 or less, each the weights of 1 and of the values."""
    if not isinstance(row, relational_expr.RelationalExpression):
        raise InputError(
            f"The polyhedron's row '{row}' is no relation between mutable Params. "
            "Write it like m.a[1] + m.a[2] <= 7."
        )
    pairs = list(zip(row.args, row.args[1:], strict=False))
    if isinstance(row, relational_expr.EqualityExpression):
        pairs.append(pairs[0][::-1])
    lines = []
    for smaller, larger in pairs:
        terms = table.expanded(row, smaller)
        for key, weight in table.expanded(row, larger).items():
            terms[key] = terms.get(key, 0.0) - weight
        if any(column != CONSTANT or product > len(table.values) for column, product in terms):
            raise InputError(f"The polyhedron's row '{row}' must be linear in the Params, with no variable.")
        lines.append({product: weight for (_, product), weight in terms.items()})
    if not table.steady and not any(product for line in lines for product in line):
        raise InputError(
            f"The polyhedron's row '{row}' holds no uncertain Param of this model. "
            "Give each of its Params a finite range among the uncertain values."
        )
    return lines


def _with_equalities_pinned(table: Parametric, region: Region) -> Region:
    """A value that the rows hold at one point is an ordinary number, which an equality may use."""
    equalities = np.flatnonzero(table.row_lower == table.row_upper)
    factors = np.unique(table.factors_of[table.terms.product[np.isin(table.terms.row, equalities)]])
    low, high = region.low.copy(), region.high.copy()
    for k in sorted({k for f in factors[factors >= 0] for k in table.algebra.factors[f].positions}):
        least, most = (region.furthest(way * (np.arange(len(low)) == k)) for way in (-1.0, 1.0))
        if least is None or most is None or most[k] - least[k] > 1e-9 * (high[k] - low[k]):
            break
        low[k] = high[k] = most[k]
    return Region(region.rows, region.limits, low, high)
