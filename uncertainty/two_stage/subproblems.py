"""The subproblems of Benders' method: the independent pieces that remain once the first stage is held.

A piece is a scenario's recourse, or a part of it that shares no row with the rest.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, Matrix
from robustcell.uncertainty.lp.parallel import Parallel

BATCH_ENTRIES = 12_000  # pieces are solved side by side, in linear programs of about this many entries
VIOLATION = 1e-6  # a piece whose rows must give way by more than this has no plan


@dataclass(frozen=True, eq=False)
class Relaxed:
    """The pieces' linear relaxations at one first stage.

    A piece with no plan has its rows widened until it has one, so its cost and duals still give a valid cut.
    """

    costs: Floats  # by piece
    plans: Floats  # by column of the recourse
    duals: Floats  # by row of the recourse
    violations: Floats  # by piece: the least sum by which its rows must give way
    rays: Floats  # by row: the duals of that sum

    @property
    def served(self) -> bool:
        return not (self.violations > VIOLATION).any()


class Subproblems:
    """`recourse` holds the pieces one after another. Its rows also hold `links @ x` for a first stage x."""

    def __init__(self, matrix: Matrix, first_stage: Flags) -> None:
        self.first, later = np.flatnonzero(first_stage), np.flatnonzero(~first_stage)
        entries = matrix.rows.tocsr()
        own = entries[:, later]
        in_recourse = np.diff(own.indptr) > 0
        self.first_rows, rows = np.flatnonzero(~in_recourse), np.flatnonzero(in_recourse)
        self.count, of_row, of_column = _components(own[rows])
        by_row, by_column = np.argsort(of_row, kind="stable"), np.argsort(of_column, kind="stable")
        rows, self.columns = rows[by_row], later[by_column]
        self.piece_of_row, self.piece_of_column = of_row[by_row], of_column[by_column]
        self.row_starts = np.searchsorted(self.piece_of_row, np.arange(self.count + 1))
        self.column_starts = np.searchsorted(self.piece_of_column, np.arange(self.count + 1))
        self.recourse = matrix.part(rows, self.columns)
        self.links = entries[rows][:, self.first]
        self.recourse.rows.sort_indices()
        self.links.sort_indices()
        self._batches: dict[tuple[int, int], Matrix] = {}

    @cached_property
    def is_whole(self) -> bool:
        return bool(self.recourse.choices.any())

    @cached_property
    def linking(self) -> Ints:
        """The places in the first stage of the columns that the recourse depends on."""
        return np.asarray(np.unique(self.links.indices), dtype=np.int64)

    def rows_of(self, start: int, stop: int) -> slice:
        return slice(self.row_starts[start], self.row_starts[stop])

    def columns_of(self, start: int, stop: int) -> slice:
        return slice(self.column_starts[start], self.column_starts[stop])

    def piece(self, number: int, taken: Floats) -> Matrix:
        """`taken` is what a first stage adds to each row of the recourse."""
        rows = self.rows_of(number, number + 1)
        return _shifted(self.recourse.part(rows, self.columns_of(number, number + 1)), taken[rows])

    def costs(self, plans: Floats) -> Floats:
        return np.bincount(self.piece_of_column, self.recourse.cost * plans, self.count).astype(float)

    @cached_property
    def kinds(self) -> tuple[Ints, Ints]:
        """By piece: its family, and its class within that.

        A family has one pattern of entries, as one part of the recourse has in every scenario. A class also
        has the same coefficients and bounds, and costs in the same proportions.
        """
        families: dict[tuple[bytes, ...], int] = {}
        classes: dict[tuple[int, bytes], int] = {}
        own, links, recourse, kinds = self.recourse.rows, self.links, self.recourse, []
        sizes = np.where(self.cost_sizes > 0, self.cost_sizes, 1)
        proportions = np.round(recourse.cost / sizes[self.piece_of_column], 13) + 0.0
        numbers = np.column_stack([proportions, recourse.lower, recourse.upper])
        for (top, bottom), (left, right) in zip(
            pairwise(self.row_starts.tolist()), pairwise(self.column_starts.tolist()), strict=True
        ):
            starts, linked = (
                own.indptr[top : bottom + 1],
                links.indices[links.indptr[top] : links.indptr[bottom]],
            )
            pattern = starts - starts[0], own.indices[starts[0] : starts[-1]] - left, linked
            family = families.setdefault(tuple(part.tobytes() for part in pattern), len(families))
            content = own.data[starts[0] : starts[-1]].tobytes() + numbers[left:right].tobytes()
            kinds.append((family, classes.setdefault((family, content), len(classes))))
        both = np.array(kinds, dtype=np.int64).reshape(-1, 2)
        return both[:, 0], both[:, 1]

    @cached_property
    def cost_sizes(self) -> Floats:
        """By piece. Within a class these are in the proportions of the scenarios' probabilities."""
        return np.bincount(self.piece_of_column, np.abs(self.recourse.cost), self.count).astype(float)

    def relaxed(self, first_stage: Floats, parallel: Parallel, clock: Clock) -> Relaxed | None:
        """None if time ran out, or if a piece is unbounded or defeats the solver."""
        taken, height = self.links @ first_stage, self.recourse.height
        batches = self._batches_for(parallel.context.threads)
        programs = {span: _shifted(batch, taken[self.rows_of(*span)]) for span, batch in batches.items()}
        solved = parallel.linear(programs, clock)
        failed = {
            ("elastic", span): _elastic(programs[span]) for span in solved if solved[span].duals is None
        }
        excess, rays, widened = np.zeros(height), np.zeros(height), {}
        for (_, span), found in parallel.linear(failed, clock).items():
            if found.values is None or found.duals is None:
                return None
            program, rows = programs[span], self.rows_of(*span)
            below, above = found.values[program.width :].reshape(2, -1)
            excess[rows], rays[rows] = below + above, found.duals
            room = 1e-9 * (1 + below + above)
            limits = program.row_lower - below - room, program.row_upper + above + room
            widened[span] = replace(program, row_lower=limits[0], row_upper=limits[1])
        solved |= parallel.linear(widened, clock)
        plans, duals = np.zeros(self.recourse.width), np.zeros(height)
        for span, found in solved.items():
            if found.values is None or found.duals is None:
                return None
            plans[self.columns_of(*span)], duals[self.rows_of(*span)] = found.values, found.duals
        violations = np.bincount(self.piece_of_row, excess, self.count).astype(float)
        return Relaxed(self.costs(plans), plans, duals, violations, rays)

    def slopes(self, duals: Floats, group_of: Ints, groups: int) -> Any:
        """How the first stage moves the sum over each group of pieces, given the duals of the rows."""
        used = np.flatnonzero(duals)
        where = group_of[self.piece_of_row[used]], used
        return sparse.csr_array((-duals[used], where), (groups, len(duals))) @ self.links

    def _batches_for(self, threads: int) -> dict[tuple[int, int], Matrix]:
        if not self._batches and self.count:
            reached = self.recourse.rows.indptr[self.row_starts] + self.column_starts
            count = threads * math.ceil(reached[-1] / BATCH_ENTRIES / threads)
            ends = np.unique(np.searchsorted(reached, np.linspace(0, reached[-1], count + 1))).tolist()
            for span in pairwise(ends):
                self._batches[span] = self.recourse.part(
                    self.rows_of(*span), self.columns_of(*span)
                ).relaxed()
        return self._batches


def _components(rows: Any) -> tuple[int, Ints, Ints]:
    """How many pieces share no row, and the piece of each row and of each column."""
    height, width = rows.shape
    starts = np.append(np.zeros(width, dtype=np.int64), rows.indptr)  # the graph's first nodes are columns
    graph = sparse.csr_array((np.ones(rows.nnz), rows.indices, starts), (width + height,) * 2)
    count, labels = connected_components(graph, directed=False)
    return count, labels[width:].astype(np.int64), labels[:width].astype(np.int64)


def _shifted(matrix: Matrix, taken: Floats) -> Matrix:
    return replace(matrix, row_lower=matrix.row_lower - taken, row_upper=matrix.row_upper - taken)


def _elastic(matrix: Matrix) -> Matrix:
    """The least sum by which the rows give way. The last columns say how far below, and then above."""
    each = sparse.eye_array(matrix.height)
    return matrix.elastic(sparse.hstack([each, -each]))
