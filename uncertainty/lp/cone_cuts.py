"""Second-order cones for a solver that takes only linear rows, by cutting planes.

A cone |tail| <= head is split into tail[k]**2 <= part[k] * head with sum(part) <= head (Vielma and
others, 2017). Tangents to those parabolas close in on it far sooner than tangents to the cone itself.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, Matrix
from robustcell.uncertainty.lp.solver import Solution, Watcher, relative_gap

_TOLERANCE = 2e-7  # of a cone, relative to its head where that is above 1
_NOISE = 1e-6  # of the objective, which has been scaled
_MOST_ROUNDS = 60
_MOST_PULLS = 6
_FIRST_NODES = 50  # a short first search, so that there is soon a solution to keep


def solve_by_cuts(
    solve_linear: Callable[..., Solution],
    matrix: Matrix,
    clock: Clock,
    gap: float = 0.0,
    start: Floats | None = None,
    watch: Watcher | None = None,
    nodes: int | None = None,
) -> Solution:
    """Minimise a matrix with cones. `solve_linear(matrix, clock, gap=, start=, nodes=)` is given none."""
    return _Search(solve_linear, matrix, clock, gap, watch).run(start, nodes)


def outer_approximation(matrix: Matrix, values: Floats) -> Matrix:
    """Linear rows, after the matrix's own, that hold the cones and touch them at a solution."""
    tangents = _Tangents(matrix)
    norms = tangents.norms(values)[tangents.cone]
    tangents.add(norms > 0, values[tangents.tail] / np.maximum(norms, 1e-300))
    return tangents.matrix()


class _Tangents:
    """An outer approximation. The part of each tail member is a new column, scaled by the tail's length."""

    def __init__(self, matrix: Matrix) -> None:
        lengths = np.array([len(cone.tail) for cone in matrix.cones])
        self.heads = np.array([cone.head for cone in matrix.cones])
        self.cone = np.repeat(np.arange(len(lengths)), lengths)
        self.tail = np.array([column for cone in matrix.cones for column in cone.tail], dtype=np.int64)
        self.head, self.length = self.heads[self.cone], lengths[self.cone]
        self.part = matrix.width + np.arange(len(self.tail))
        wide = matrix.with_columns(np.zeros(len(self.tail)), 0, math.inf)
        where = np.append(self.cone, np.arange(len(lengths))), np.append(self.part, self.heads)
        self.sums = sparse.csr_array(
            (np.append(1 / self.length, -np.ones(len(lengths))), where), (len(lengths), wide.width)
        )
        self.base = _at_most_zero(replace(wide, cones=()), self.sums)
        self.member: Ints = np.empty(0, dtype=np.int64)
        self.ratio: Floats = np.empty(0)
        for ratio in 0.7 ** np.arange(30):
            near = ratio * np.sqrt(self.length) >= 0.4
            for signed, possible in (
                (ratio, matrix.upper[self.tail] > 0),
                (-ratio, matrix.lower[self.tail] < 0),
            ):
                self.add(near & possible, np.full(len(self.tail), signed))

    def add(self, chosen: Flags, ratio: Floats) -> None:
        """Tangents where these members are this share of their head."""
        self.member = np.append(self.member, np.flatnonzero(chosen))
        self.ratio = np.append(self.ratio, ratio[chosen])

    def rows(self) -> sparse.csr_array:
        k, length = self.member, self.length[self.member]
        numbers = np.concatenate([2 * self.ratio * length, -(self.ratio**2) * length, -np.ones(len(k))])
        where = np.tile(np.arange(len(k)), 3), np.concatenate([self.tail[k], self.head[k], self.part[k]])
        return sparse.csr_array((numbers, where), (len(k), self.base.width))

    def matrix(self) -> Matrix:
        return _at_most_zero(self.base, self.rows())

    def narrowed(self, margins: Floats) -> Matrix:
        """The approximation in which each cone may not use this share of its head."""
        unused = sparse.csr_array((margins, (np.arange(len(margins)), self.heads)), self.sums.shape)
        return _at_most_zero(self.matrix(), (self.sums + unused)[np.flatnonzero(margins)])

    def inscribed(self, values: Floats) -> Matrix:
        """Each cone as the box within it whose corner points about where this solution does."""
        corner = values.copy()
        corner[self.tail] = abs(values[self.tail]) + 0.01 * self.norms(values)[self.cone] / self.length + 1e-9
        shares = corner[self.tail] / self.norms(corner)[self.cone]
        where, shape = np.arange(len(self.tail)), (len(self.tail), self.base.width)
        tails = sparse.csr_array((np.ones(len(where)), (where, self.tail)), shape)
        heads = sparse.csr_array((shares, (where, self.head)), shape)
        return _at_most_zero(self.base, sparse.vstack([tails - heads, -tails - heads], "csr"))

    def norms(self, values: Floats) -> Floats:
        return np.sqrt(np.bincount(self.cone, values[self.tail] ** 2, len(self.heads)))

    def broken(self, values: Floats) -> Flags:
        return np.asarray(
            self.norms(values) - values[self.heads] > _TOLERANCE * np.maximum(1, values[self.heads])
        )

    def cut_off(self, values: Floats) -> None:
        norm = np.maximum(self.norms(values), 1e-300)[self.cone]
        ratio = values[self.tail] / norm
        short = 2 * ratio * values[self.tail] - ratio**2 * values[self.head] - values[self.part] / self.length
        self.add(self.broken(values)[self.cone] & (short * self.length > 0.1 * _TOLERANCE * norm), ratio)

    def keep_tight(self, first: int, values: Floats) -> None:
        """Drop the tangents from the `first` on that do not hold this solution in place."""
        kept = self.rows() @ values >= -1e-6 * np.maximum(1, values[self.head[self.member]])
        kept[:first] = True
        self.member, self.ratio = self.member[kept], self.ratio[kept]

    def extended(self, values: Floats) -> Floats:
        parts = self.length * values[self.tail] ** 2 / np.maximum(values[self.head], 1e-300)
        return np.append(values, np.minimum(parts, self.length * values[self.head]))


def _at_most_zero(matrix: Matrix, rows: sparse.csr_array) -> Matrix:
    return matrix.with_rows(rows, np.full(rows.shape[0], -math.inf), np.zeros(rows.shape[0]))


class _Search:
    def __init__(
        self, solve: Callable[..., Solution], matrix: Matrix, clock: Clock, gap: float, watch: Watcher | None
    ) -> None:
        self.solve, self.matrix, self.clock, self.gap, self.watch = solve, matrix, clock, gap, watch
        self.tangents = _Tangents(matrix)
        self.whole = np.flatnonzero(matrix.choices)
        self.best: Floats | None = None
        self.cost, self.bound = math.inf, -math.inf

    @property
    def proven(self) -> bool:
        # The cones' own tolerance limits what can be told apart.
        return relative_gap(self.cost, self.bound, _NOISE) <= max(self.gap, _TOLERANCE)

    def run(self, start: Floats | None, nodes: int | None) -> Solution:
        if start is not None:
            self.offer(start)
        began = self.clock.elapsed
        root = self.rounds(None)
        if root.status == "infeasible" or (root.status == "unbounded" and self.unbounded()):
            return root
        if len(self.whole) or root.status == "unbounded":
            self.branch(3 * (self.clock.elapsed - began) + 0.2, nodes)
        if self.best is None:
            return Solution("infeasible" if self.bound == math.inf else "no-solution", bound=self.bound)
        return Solution(
            "optimal" if self.proven else "feasible", self.best, self.cost, min(self.bound, self.cost)
        )

    def unbounded(self) -> bool:
        """Whether the relaxation stays unbounded with tangents so close that only rounding is left."""
        for ratio in np.linspace(-1, 1, 401):
            self.tangents.add(self.tangents.length > 0, np.full(len(self.tangents.tail), ratio))
        return self.rounds(None).status == "unbounded"

    def branch(self, reserve: float, nodes: int | None) -> None:
        """Solve the outer MILP, then the cones with its whole numbers held, until the two agree."""
        limit: int | None = min(_FIRST_NODES, nodes or _FIRST_NODES)
        tried: set[tuple[bytes, int | None]] = set()
        while not self.proven and not self.clock.expired:
            turn = self.clock.part(at_most=max(self.clock.remaining - reserve, self.clock.remaining / 2))
            start = None if self.best is None else self.tangents.extended(self.best)
            found = self.solve(self.tangents.matrix(), turn, gap=0.9 * self.gap, start=start, nodes=limit)
            self.raise_bound(math.inf if found.status == "infeasible" else found.bound)
            choice = b"" if found.values is None else (np.round(found.values[self.whole]) + 0.0).tobytes()
            if found.values is not None and not self.offer(found.values):
                self.tangents.cut_off(found.values)
                self.rounds(np.round(found.values[self.whole]))
            if (
                self.bound == math.inf
                or (choice, limit) in tried
                or (nodes and found.status != "optimal" and limit == nodes)
            ):
                return
            if found.status == "optimal" or found.values is None:
                tried.add((choice, limit))
            limit = nodes

    def rounds(self, held: Floats | None) -> Solution:
        """Linear programs, each cutting off the last one's solution, with the whole numbers held or free."""
        first, found = len(self.tangents.member), Solution("no-solution")
        only_a_bound = held is None and len(self.whole) > 0
        for left in reversed(range(_MOST_ROUNDS)):
            before, found = found.objective, self.linear(self.tangents.matrix(), held)
            if found.status != "optimal" or found.values is None:
                return found
            if held is None:
                self.raise_bound(found.objective)
            inside = (
                not self.tangents.broken(found.values).any() if only_a_bound else self.offer(found.values)
            )
            gain = abs(found.objective - before)
            if inside or (only_a_bound and gain <= 1e-5 * abs(found.objective)):
                break
            if not only_a_bound and self.best is None:
                self.look_inside(found.values, held)
            self.tangents.cut_off(found.values)
            if not only_a_bound and (not left or gain <= _TOLERANCE * max(1, abs(found.objective))):
                if relative_gap(self.cost, found.objective, _NOISE) > _TOLERANCE:
                    self.pull_inside(found.values, held)
                if relative_gap(self.cost, found.objective, _NOISE) <= _TOLERANCE:
                    break
        if found.values is not None:
            self.tangents.keep_tight(first, found.values)
        return found

    def linear(self, outer: Matrix, held: Floats | None) -> Solution:
        relaxed = outer.relaxed() if held is None else outer.relaxed().fixed(self.whole, held)
        return self.solve(relaxed, self.clock, gap=0.0, start=None, nodes=None)

    def look_inside(self, values: Floats, held: Floats | None) -> None:
        """Tangents may take many rounds to give a solution. This gives one to keep, should time run out."""
        if (found := self.linear(self.tangents.inscribed(values), held)).values is not None:
            self.offer(found.values)

    def pull_inside(self, values: Floats, held: Floats | None) -> None:
        """Where a cone costs nothing, the solutions wander just outside it. Narrowing it brings them in."""
        tangents, margins = self.tangents, np.zeros(len(self.tangents.heads))
        for _ in range(_MOST_PULLS):
            excess = 1 - values[tangents.heads] / np.maximum(tangents.norms(values), 1e-300)
            wider = np.minimum(4 * margins + 20 * excess, 0.5)
            margins = np.where(tangents.broken(values), wider, margins)
            found = self.linear(tangents.narrowed(margins), held)
            if found.values is None or self.offer(found.values):
                return
            values = found.values
            tangents.cut_off(values)

    def offer(self, values: Floats) -> bool:
        """Keep a solution if it is the best, with its heads raised if need be. Says if none had to be."""
        matrix, tangents = self.matrix, self.tangents
        point, inside = values[: matrix.width].copy(), not tangents.broken(values).any()
        if not inside:
            point[tangents.heads] = np.maximum(point[tangents.heads], tangents.norms(point))
        if matrix.objective(point) < self.cost and matrix.allows(point):
            self.best, self.cost = point, matrix.objective(point)
            if self.watch is not None:
                self.watch(point, self.bound)
        return inside

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            if self.watch is not None and bound < math.inf:
                self.watch(None, min(bound, self.cost))
