"""Convex quadratic rows and objectives that hold no uncertain value, as second-order cones."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from pyomo.repn import generate_standard_repn
from scipy import sparse

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.from_pyomo import cone_members
from robustcell.uncertainty.lp.matrix import Cone, Floats, Ints, Matrix
from robustcell.uncertainty.lp.pyomo_access import not_finite, using_pyomo
from robustcell.uncertainty.lp.solver import Solution, SolveContext
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.parametric.reading import Curve

MOST_PASSES = 4
NEAR_ENOUGH = 8.0  # the factor by which the guess of a square's size may be out


@dataclass(frozen=True, eq=False)
class _Square:
    """`|root @ x[columns]|**2 + linear @ x`, which is at most `limit`, or else is part of the cost."""

    columns: Ints
    root: Floats
    linear: Floats
    limit: float
    is_cost: bool

    def size(self, values: Floats) -> float:
        return float(np.sum((self.root @ values[self.columns]) ** 2))

    def added_to(self, matrix: Matrix, guess: float) -> Matrix:
        """With w = root @ x, |w|**2 <= s is |(2 w sqrt(k), s - k)| <= s + k: most exact where k is near s."""
        rank, first = len(self.root), matrix.width
        bound, head = first + rank + 1, first + rank + 2
        wide = matrix.with_columns(np.zeros(rank + 1), -math.inf, math.inf).with_columns(
            np.zeros(2), 0, math.inf
        )
        rows = sparse.lil_array((rank + 2, wide.width))
        rows[np.ix_(np.arange(rank), self.columns)] = 2 * math.sqrt(guess) * self.root
        rows[np.arange(rank + 2), [*range(first, bound), head]] = -1
        rows[[rank, rank + 1], [bound, bound]] = 1
        limits = np.append(np.zeros(rank), [guess, -guess])
        wide = replace(
            wide.with_rows(rows, limits, limits), cones=(*wide.cones, Cone(head, tuple(range(first, bound))))
        )
        whole = np.zeros(wide.width)
        whole[: len(self.linear)], whole[bound] = self.linear, 1
        if self.is_cost:
            return replace(wide, cost=wide.cost + whole, offset=wide.offset - self.limit)
        return wide.with_rows(whole[None], np.array([-math.inf]), np.array([self.limit]))


class Quadratics:
    """The curves of a table. They are added to a matrix whose first columns are the table's."""

    def __init__(self, table: Parametric) -> None:
        self._table = table
        self._cones: list[Cone] = []
        self._squares: list[_Square] = []
        self._guesses: list[float] = []
        with using_pyomo():
            for curve in table.curves:
                self._read(curve)

    def _read(self, curve: Curve) -> None:
        table, terms = self._table, generate_standard_repn(curve.expression)
        is_cost = curve.source is table.objective
        if not is_cost and (members := cone_members(terms, curve.low, curve.high)):
            self._cones.append(Cone(table.column(members[0]), tuple(map(table.column, members[1:]))))
            return
        sign = table.sense if is_cost else 1 if curve.low == -math.inf else -1
        pairs = np.array(
            [[table.column(a), table.column(b)] for a, b in terms.quadratic_vars], dtype=np.int64
        )
        columns, places = np.unique(pairs.ravel(), return_inverse=True)
        form, linear = np.zeros((len(columns), len(columns))), np.zeros(table.width)
        np.add.at(form, (places[::2], places[1::2]), sign * np.array(terms.quadratic_coefs))
        linear[[table.column(variable) for variable in terms.linear_vars]] = terms.linear_coefs
        if not np.isfinite([form.sum(), linear.sum(), terms.constant]).all():
            raise not_finite(curve.source)
        spreads, axes = np.linalg.eigh((form + form.T) / 2)
        rounding = 1e-12 * np.abs(spreads).max(initial=0)
        two_sided = math.isfinite(curve.low) and math.isfinite(curve.high)
        if terms.nonlinear_expr is not None or two_sided or (spreads < -1e3 * rounding).any():
            raise InputError(
                f"'{curve.source.name}' multiplies variables, or is not linear in them, and is no convex "
                "quadratic. Rewrite it as a linear expression, or hand its counterpart() to a solver for it."
            )
        root = (axes[:, spreads > rounding] * np.sqrt(spreads[spreads > rounding])).T
        limit = 0.0 if is_cost else curve.high if sign > 0 else curve.low
        self._squares.append(_Square(columns, root, sign * linear, sign * (limit - terms.constant), is_cost))
        self._guesses.append(abs(limit - terms.constant) or 1.0)

    def added_to(self, matrix: Matrix) -> Matrix:
        matrix = replace(matrix, cones=(*matrix.cones, *self._cones))
        for square, guess in zip(self._squares, self._guesses, strict=True):
            matrix = square.added_to(matrix, guess)
        return matrix

    def solve(self, matrix: Matrix, context: SolveContext, share: float = 1.0) -> Solution:
        """Solve again for as long as the squares turn out far from the sizes that were guessed."""
        found = context.solve(self.added_to(matrix), share)
        for _ in range(MOST_PASSES if self._squares else 0):
            if found.values is None:
                break
            sizes = np.array([square.size(found.values) for square in self._squares])
            sizes = np.where(sizes > 1e-9 * np.array(self._guesses), sizes, self._guesses)
            if np.abs(np.log(sizes / self._guesses)).max() <= math.log(NEAR_ENOUGH):
                break
            self._guesses = sizes.tolist()
            again = context.solve(self.added_to(matrix), share)
            found = found if again.values is None else again
        return found
