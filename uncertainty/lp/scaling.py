"""Units in which a solver's absolute tolerances suit a model, whatever units its data came in.

The size of each column's values is estimated by least squares on the logarithms of the entries (Curtis and
Reid, 1972), reweighted so that a big M or a loose bound counts for little. A column, a row or the objective
is rescaled only as far as the edge of a band of ordinary sizes, so a well-scaled model is left as it is.
Units are powers of two, which lose no digit.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, Matrix
from robustcell.uncertainty.lp.solver import Solution


class Band:
    """The ordinary sizes, as powers of two."""

    values = (-2, 13)  # of a continuous column
    entries = (-4, 9)  # the geometric mean of a row
    costs = (-2, 14)  # the median of the objective
    any_entry = (-24, 24)  # HiGHS drops an entry below 2**-30
    any_cost = (-12, 30)
    untouched = (-10, 17)  # a model whose entries, limits and bounds all lie here needs no estimate


NO_LIMIT = 1e20  # solvers take a bound this far out as none, and modellers write it so
_REWEIGHTINGS = 3
_GRADIENT_STEPS = 20
_SUM_DEPTH = 2  # sums of sums, such as a worst cost over a protected one
_BOUND_WEIGHT = 0.5  # a bound may be loose, so it says less of a column's size than a row does
_PULL_TO_ONE = 1e-4  # settles the columns of whose size nothing tells


@dataclass(frozen=True, eq=False)
class Scaling:
    """The unit of each column, of each row and of the objective. Scaling divides a number by its unit."""

    columns: Floats
    rows: Floats
    objective: float = 1.0

    @classmethod
    def of(cls, matrix: Matrix, columns: bool = True) -> Scaling:
        """Without `columns`, the values keep their units. Whole numbers always do."""
        column_units, row_units = np.ones(matrix.width), np.ones(matrix.height)
        if not _is_ordinary(matrix):
            entries = _Entries.of(matrix)
            powers = _column_powers(matrix, entries) if columns else np.zeros(matrix.width)
            column_units, row_units = np.exp2(powers), np.exp2(_row_powers(matrix, entries, powers))
        return cls(column_units, row_units).with_cost(matrix.cost)

    def with_cost(self, cost: Floats) -> Scaling:
        """The same units of columns and rows, for another objective."""
        sizes = np.sort(np.abs(cost * self.columns)[cost != 0])
        if not len(sizes):
            return replace(self, objective=1.0)
        least, median, most = (math.log2(sizes[k]) for k in (0, len(sizes) // 2, -1))
        power = median - min(max(median, Band.costs[0]), Band.costs[1])
        # Dear penalties may be the majority, so the cheapest cost is not scaled down out of sight.
        power = min(power, max(least - Band.any_cost[0], 0))
        return replace(self, objective=2.0 ** round(max(power, most - Band.any_cost[1])))

    def applied(self, matrix: Matrix) -> Matrix:
        if self.objective != 1:
            matrix = replace(matrix, cost=matrix.cost / self.objective, offset=matrix.offset / self.objective)
        if (self.columns == 1).all() and (self.rows == 1).all():
            return matrix
        rows = matrix.rows.tocsr(copy=True)  # scipy sorts indices in place, so none may be shared
        rows.data = rows.data * self.columns[rows.indices] / np.repeat(self.rows, np.diff(rows.indptr))
        return replace(
            matrix,
            cost=matrix.cost * self.columns,
            rows=rows,
            row_lower=matrix.row_lower / self.rows,
            row_upper=matrix.row_upper / self.rows,
            lower=np.where(matrix.lower <= -NO_LIMIT, -math.inf, matrix.lower / self.columns),
            upper=np.where(matrix.upper >= NO_LIMIT, math.inf, matrix.upper / self.columns),
        )

    def restored(self, solution: Solution) -> Solution:
        """A solution of the scaled matrix, in the model's own units."""
        return replace(
            solution,
            values=None if solution.values is None else solution.values * self.columns,
            objective=solution.objective * self.objective,
            bound=solution.bound * self.objective,
            duals=None if solution.duals is None else solution.duals * self.objective / self.rows,
        )


def centred_row_units(matrix: Matrix) -> Floats:
    """Units for the rows alone. An unusual row gets its least and largest entry on either side of 1."""
    entries, units = _Entries.of(matrix), np.ones(matrix.height)
    filled, starts = np.unique(entries.row, return_index=True)
    if len(filled):
        least, most = np.minimum.reduceat(entries.power, starts), np.maximum.reduceat(entries.power, starts)
        odd = (least < Band.untouched[0]) | (most > Band.untouched[1])
        units[filled[odd]] = np.exp2(np.round((least + most) / 2))[odd]
    return units


def _is_ordinary(matrix: Matrix) -> bool:
    numbers = [matrix.rows.data, matrix.row_lower, matrix.row_upper, matrix.lower, matrix.upper]
    sizes = np.abs(np.concatenate(numbers))
    least, most = (2.0**power for power in Band.untouched)
    return not (((sizes < least) & (sizes > 0)) | ((sizes > most) & (sizes < math.inf))).any()


@dataclass(frozen=True, eq=False)
class _Entries:
    """The entries that are not 0, in order of row."""

    row: Ints
    column: Ints
    number: Floats
    power: Floats  # the logarithm of its size

    @classmethod
    def of(cls, matrix: Matrix) -> _Entries:
        rows = matrix.rows.tocsr()
        kept = rows.data != 0
        row = np.repeat(np.arange(matrix.height), np.diff(rows.indptr))[kept]
        return cls(
            row, rows.indices[kept].astype(np.int64), rows.data[kept], np.log2(np.abs(rows.data[kept]))
        )


def _row_powers(matrix: Matrix, entries: _Entries, column_powers: Floats) -> Floats:
    power = entries.power + column_powers[entries.column]
    filled, starts, counts = np.unique(entries.row, return_index=True, return_counts=True)
    powers = np.zeros(matrix.height)
    if len(filled):
        mean = np.add.reduceat(power, starts) / counts
        # A row too wide for the band keeps its large entries, since those decide whether it holds.
        wanted = np.minimum(
            mean - np.clip(mean, *Band.entries), np.minimum.reduceat(power, starts) - Band.any_entry[0]
        )
        largest = np.maximum.reduceat(power, starts)
        powers[filled] = np.maximum(wanted, largest - Band.any_entry[1])
    return np.round(powers)


def _column_powers(matrix: Matrix, entries: _Entries) -> Floats:
    reach = np.maximum(np.abs(matrix.lower), np.abs(matrix.upper))
    reach = np.minimum(np.where(reach < NO_LIMIT, reach, math.inf), _packing_bounds(matrix, entries))
    known = (reach > 0) & (reach < math.inf)
    ceiling = np.log2(reach, where=known, out=np.full(matrix.width, math.inf))
    # A column whose bound is ordinary is left alone: its small values are those of a small share.
    plain = known & (ceiling >= Band.values[0]) & (ceiling <= Band.values[1]) & ~_in_cones(matrix)
    sizes = np.where(plain, ceiling, np.minimum(_estimated_sizes(matrix, entries, ceiling, known), ceiling))
    for _ in range(_SUM_DEPTH):
        sizes = np.minimum(sizes + _shortfalls(matrix, entries, sizes), ceiling)
        for cone in matrix.cones:  # a cone is the same in any one unit
            members = [cone.head, *cone.tail]
            sizes[members] = sizes[members].max()
    return np.where(matrix.integer | plain, 0.0, np.round(sizes - np.clip(sizes, *Band.values)))


def _shortfalls(matrix: Matrix, entries: _Entries, sizes: Floats) -> Floats:
    """How much larger each column must be for its rows to hold, as a power of two.

    Least squares takes a column that bounds a sum for as large as the sum's typical term, not its largest.
    """
    terms = np.abs(entries.number) * np.exp2(sizes)[entries.column]
    rises, falls = matrix.upper[entries.column] > 0, matrix.lower[entries.column] < 0
    shortfalls = np.zeros(matrix.width)
    for sign, limit in ((1, matrix.row_upper), (-1, -matrix.row_lower)):
        positive = sign * entries.number > 0
        helps = np.where(positive, falls, rises)
        hurts = np.where(positive, rises, falls) & ~helps
        needed = np.bincount(entries.row, terms * hurts, matrix.height) - limit
        given = np.bincount(entries.row, terms * helps, matrix.height)
        short = helps & (needed > given)[entries.row]
        rows = entries.row[short]
        np.maximum.at(shortfalls, entries.column[short], np.log2(needed[rows] / given[rows]))
    return shortfalls


def _in_cones(matrix: Matrix) -> Flags:
    inside = np.zeros(matrix.width, dtype=bool)
    inside[[column for cone in matrix.cones for column in (cone.head, *cone.tail)]] = True
    return inside


def _packing_bounds(matrix: Matrix, entries: _Entries) -> Floats:
    """The upper bounds that follow from rows in which nothing offsets a column."""
    bounds = np.full(matrix.width, math.inf)
    for sign, limit in ((1, matrix.row_upper), (-1, -matrix.row_lower)):
        offsets = (sign * entries.number < 0) | (matrix.lower[entries.column] < 0)
        packs = ((np.bincount(entries.row, offsets, matrix.height) == 0) & (limit > 0))[entries.row]
        np.minimum.at(bounds, entries.column[packs], limit[entries.row[packs]] / abs(entries.number[packs]))
    return bounds


def _estimated_sizes(matrix: Matrix, entries: _Entries, ceiling: Floats, known: Flags) -> Floats:
    """The logarithm of each column's size, such that a row's terms and its limit are most nearly alike.

    Rows and columns are the nodes of a graph, with one more column, of size 1, for the limits.
    """
    width, lengths = matrix.width, np.bincount(entries.row, minlength=matrix.height)
    needed = np.maximum(matrix.row_lower, -matrix.row_upper)  # above 0 where the row needs some column
    limit = np.where(needed > 0, needed, np.minimum(abs(matrix.row_lower), abs(matrix.row_upper)))
    limited = np.flatnonzero((limit > 0) & (limit < math.inf) & (lengths > 0))
    binary = matrix.integer & (ceiling == 0)
    live = (matrix.lower != 0) | (matrix.upper != 0) | matrix.integer
    kept = live[entries.column]
    row = np.append(entries.row[kept], limited)
    column = np.append(entries.column[kept], np.full(len(limited), width))
    power = np.append(entries.power[kept], np.log2(limit[limited]))
    trust = np.append(np.ones(kept.sum()), np.where(needed > 0, lengths, 1)[limited])
    free = np.append(~binary, False)
    target, pull = np.append(np.where(known, ceiling, 0), 0), np.append(_BOUND_WEIGHT * known, 0)
    sizes, weight, bound_weight = np.zeros(width + 1), trust, pull
    for _ in range(_REWEIGHTINGS):
        graph = _Graph(row, column, weight, matrix.height, width + 1)
        sizes = graph.fitted(power, target, bound_weight + _PULL_TO_ONE, free, sizes)
        weight = trust / np.maximum(1, np.abs(graph.less_row_means(power + sizes[column])))
        bound_weight = pull / np.maximum(1, np.abs(sizes - target))
    return sizes[:width]


class _Graph:
    """Weighted least squares over entries, with each row's own size eliminated as its weighted mean."""

    def __init__(self, row: Ints, column: Ints, weight: Floats, height: int, width: int) -> None:
        self.row, self.column, self.weight, self.width = row, column, weight, width
        self.row_weight = np.maximum(np.bincount(row, weight, height), 1e-300)
        self.column_weight = np.bincount(column, weight, width)
        self.links = sparse.csr_array((weight, (row, column)), (height, width))
        self.transposed = self.links.T

    def less_row_means(self, terms: Floats) -> Floats:
        means = np.bincount(self.row, self.weight * terms, len(self.row_weight)) / self.row_weight
        return np.asarray(terms - means[self.row])

    def fitted(self, power: Floats, target: Floats, pull: Floats, free: Flags, sizes: Floats) -> Floats:
        """The `free` sizes of least squares, by preconditioned conjugate gradients."""
        diagonal = self.column_weight + pull

        def times(vector: Floats) -> Floats:
            return np.asarray(
                free * (diagonal * vector - self.transposed @ (self.links @ vector / self.row_weight))
            )

        wanted = pull * target - np.bincount(
            self.column, self.weight * self.less_row_means(power), self.width
        )
        residual = free * wanted - times(sizes)
        direction = residual / diagonal
        left = residual @ direction
        for _ in range(_GRADIENT_STEPS):
            if left < 1e-3:
                break
            change = times(direction)
            step = left / (direction @ change)
            sizes, residual = sizes + step * direction, residual - step * change
            before, left = left, residual @ (residual / diagonal)
            direction = residual / diagonal + left / before * direction
        return sizes
