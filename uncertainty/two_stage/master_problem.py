"""The master problem of Benders' method: the first stage, an estimate of the recourse's cost, and the cuts.

Every row that it gains holds for every solution of the whole program, so its optimum is a lower bound.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, Matrix
from robustcell.uncertainty.two_stage.subproblems import VIOLATION, Relaxed, Subproblems

MOST_ESTIMATES = 100  # beyond this many pieces, scenarios share an estimate and so their cuts
MOST_DIGITS = 12  # of a whole number of the first stage, written in binary
ROUNDING = 1e-12  # of a cut's largest slope
TIGHT = 1e-7  # of a cut's size


class MasterProblem:
    """Its columns are the first stage, then an estimate for each group of pieces, then those of its own."""

    def __init__(self, matrix: Matrix, subproblems: Subproblems) -> None:
        self.subproblems, self.width = subproblems, len(subproblems.first)
        self.first_stage = replace(
            matrix.part(subproblems.first_rows, subproblems.first), offset=matrix.offset
        )
        self.group_of = _groups(subproblems.kinds[0])
        self.groups = int(self.group_of.max(initial=-1)) + 1
        self.estimates = slice(self.width, self.width + self.groups)
        self.matrix = self.first_stage.with_columns(np.ones(self.groups), -math.inf, math.inf)
        self.matrix.lower[self.estimates] = self._by_group(_floors(subproblems))
        self._add_mean_scenarios()
        self._digits, self._digit_of = self._add_digits()
        self._fixed_height = self.matrix.height
        self._idle = np.zeros(0, dtype=np.int64)  # for how many solves in a row each cut has been slack

    @property
    def cuts(self) -> int:
        return self.matrix.height - self._fixed_height

    def _by_group(self, amounts: Floats) -> Floats:
        return np.bincount(self.group_of, amounts, self.groups).astype(float)

    def _add_mean_scenarios(self) -> None:
        """Jensen's inequality: a family whose pieces differ only in their limits and links costs no less than
        its mean piece does. That piece joins the master, which so knows the recourse's shape from the start.
        """
        pieces, recourse = self.subproblems, self.subproblems.recourse
        family_of, class_of = pieces.kinds
        _, leader, members = np.unique(family_of, return_index=True, return_counts=True)
        alike = (np.bincount(family_of, class_of != class_of[leader[family_of]]) == 0) & (members > 1)
        if not alike.any():
            return
        sizes = np.where(pieces.cost_sizes > 0, pieces.cost_sizes, 1)
        share = sizes / np.bincount(family_of, sizes)[family_of]
        leads = np.isin(np.arange(pieces.count), leader[alike])
        rows, columns = (
            np.flatnonzero(leads[pieces.piece_of_row]),
            np.flatnonzero(leads[pieces.piece_of_column]),
        )
        every = np.flatnonzero(alike[family_of[pieces.piece_of_row]])
        piece = pieces.piece_of_row[every]
        twin = every - pieces.row_starts[piece] + pieces.row_starts[leader[family_of[piece]]]
        mean = sparse.csr_array(
            (share[piece], (np.searchsorted(rows, twin), every)), (len(rows), recourse.height)
        )
        own, owner = recourse.part(rows, columns), pieces.piece_of_column[columns]
        start = self.matrix.width
        self.matrix = self.matrix.with_columns(np.zeros(own.width), 0, 0)
        self.matrix.lower[start:], self.matrix.upper[start:] = own.lower, own.upper
        limits = mean @ recourse.row_lower, mean @ recourse.row_upper
        self.matrix = self.matrix.with_rows(
            self._placed(mean @ pieces.links) + self._placed(own.rows, start), *limits
        )
        family_of_group = family_of[np.unique(self.group_of, return_index=True)[1]]
        sums = sparse.csr_array((np.ones(self.groups), (family_of_group, np.arange(self.groups))))
        costs = sparse.csr_array(
            (own.cost / share[owner], (family_of[owner], np.arange(own.width))), (len(leader), own.width)
        )
        jensen = (self._placed(sums, self.width) - self._placed(costs, start))[np.flatnonzero(alike)]
        self.matrix = self.matrix.with_rows(jensen, np.zeros(alike.sum()), np.full(alike.sum(), math.inf))

    def _add_digits(self) -> tuple[Ints, Ints]:
        """For whole recourse: the binary columns that spell out the linking ones, and whose digit each is."""
        first = self.first_stage
        digits, digit_of = list[int](), list[int]()
        spelled = self.subproblems.linking[countable(first)[self.subproblems.linking]]
        for column in spelled.tolist() if self.subproblems.is_whole else ():
            least = math.ceil(first.lower[column])
            count, start = max(0, math.floor(first.upper[column]) - least).bit_length(), self.matrix.width
            digit_of += [column] * count
            if (least, count) == (0, 1):
                digits.append(column)
            elif count:
                digits += range(start, start + count)
                self.matrix = self.matrix.with_columns(np.zeros(count), 0, 1)
                self.matrix.integer[start:] = True
                row = np.zeros((1, start + count))
                row[0, column], row[0, start:] = 1, -np.exp2(np.arange(count))
                self.matrix = self.matrix.with_rows(row, np.full(1, least), np.full(1, least))
        return np.array(digits, dtype=np.int64), np.array(digit_of, dtype=np.int64)

    def _placed(self, rows: Any, start: int = 0) -> Any:
        """Rows as wide as the master, whose own columns begin at `start`."""
        rows = sparse.csr_array(rows)
        return sparse.csr_array(
            (rows.data, rows.indices + start, rows.indptr), (rows.shape[0], self.matrix.width)
        )

    def _optimality_cuts(self, point: Floats, found: Relaxed) -> tuple[Any, Floats]:
        """For each group: its estimate is at least the tangent to its cost at `point`."""
        slopes = _rounded(self.subproblems.slopes(found.duals, self.group_of, self.groups))
        rows = self._placed(sparse.eye_array(self.groups), self.width) - self._placed(slopes)
        return rows, self._by_group(found.costs) - slopes @ point

    def add_cuts(self, point: Floats, found: Relaxed, solution: Floats | None) -> bool:
        """Add the cuts at a first stage that the master's `solution` breaks. Says if there are any."""
        added = self._add(*self._optimality_cuts(point, found), solution)
        if not found.served:
            order = np.argsort(-found.violations, kind="stable")
            worst = order[np.unique(self.group_of[order], return_index=True)[1]]  # one for each group
            worst = worst[found.violations[worst] > VIOLATION]
            count = self.subproblems.count
            slopes = _rounded(self.subproblems.slopes(found.rays, np.arange(count), count)[worst])
            added |= self._add(self._placed(-slopes), found.violations[worst] - slopes @ point, solution)
        return added

    def add_integer_cuts(self, solution: Floats, found: Relaxed, bounds: Floats) -> bool:
        """Laporte and Louveaux's cuts, from `bounds` on the pieces' costs in whole numbers at `solution`.

        A cut is the tangent, lifted to the bound at this first stage and not at all one digit away. Where a
        piece has no plan, the cut asks for another first stage.
        """
        pieces = self.subproblems
        lifts = self._by_group(np.maximum(bounds - found.costs, 0))
        links = pieces.links.tocoo()
        where = self.group_of[pieces.piece_of_row[links.row]], links.col
        depends = sparse.csr_array((np.ones(links.nnz), where), (self.groups, self.width)).sign()
        spelled = depends @ ~countable(self.first_stage) == 0
        ones = np.round(solution[self._digits])
        flips = sparse.csr_array(
            (1 - 2 * ones, (self._digit_of, self._digits)), (self.width, self.matrix.width)
        )
        distances = depends @ flips  # from `solution`, once `offsets` are added
        offsets = depends @ np.bincount(self._digit_of, ones, self.width)
        rows, limits = self._optimality_cuts(solution[: self.width], found)
        lifted = np.flatnonzero(spelled & (lifts > 0) & (lifts < math.inf))
        rows = rows[lifted] + sparse.diags_array(lifts[lifted]) @ distances[lifted]
        added = self._add(rows, limits[lifted] + lifts[lifted] * (1 - offsets[lifted]), solution)
        barred = np.flatnonzero(spelled & (lifts == math.inf))
        return self._add(distances[barred], 1 - offsets[barred], solution) or added

    def _add(self, rows: Any, limits: Floats, solution: Floats | None) -> bool:
        rows = sparse.csr_array(rows)
        if solution is not None:
            broken = np.flatnonzero(limits - rows @ solution > _room(rows, solution))
            rows, limits = rows[broken], limits[broken]
        if len(limits):
            self.matrix = self.matrix.with_rows(rows, limits, np.full(len(limits), math.inf))
            self._idle = np.append(self._idle, np.zeros(len(limits), dtype=np.int64))
        return bool(len(limits))

    def note_slack(self, solution: Floats) -> None:
        rows = self.matrix.rows[self._fixed_height :]
        slack = rows @ solution - self.matrix.row_lower[self._fixed_height :] > 10 * _room(rows, solution)
        self._idle = np.where(slack, self._idle + 1, 0)

    def drop_cuts(self, idle: int) -> None:
        """Those that have been slack in so many of the last solutions."""
        self.matrix = self.matrix.without_rows(self._fixed_height + np.flatnonzero(self._idle >= idle))
        self._idle = self._idle[self._idle < idle]


def countable(matrix: Matrix) -> Flags:
    """The columns that take few enough values to be written in binary digits."""
    few = matrix.integer & (matrix.upper - matrix.lower < 2**MOST_DIGITS)
    return np.asarray(few | (matrix.lower == matrix.upper))


def _groups(family_of: Ints) -> Ints:
    """The group of each piece. A group lies within one family."""
    members = np.bincount(family_of)
    order, rank = np.argsort(family_of, kind="stable"), np.empty_like(family_of)
    rank[order] = np.arange(len(order)) - (np.cumsum(members) - members)[family_of[order]]
    shares = np.clip(members * MOST_ESTIMATES // max(len(family_of), 1), 1, members)
    return np.asarray(
        (np.cumsum(shares) - shares)[family_of] + rank * shares[family_of] // members[family_of]
    )


def _floors(subproblems: Subproblems) -> Floats:
    """The least that each piece costs by its columns' bounds alone."""
    recourse = subproblems.recourse
    return subproblems.costs(
        np.select([recourse.cost > 0, recourse.cost < 0], [recourse.lower, recourse.upper])
    )


def _rounded(slopes: Any) -> Any:
    """Without what is left of terms that cancel, which would only spoil the master's scaling."""
    slopes = sparse.csr_array(slopes)
    row = np.repeat(np.arange(slopes.shape[0]), np.diff(slopes.indptr))
    largest = np.zeros(slopes.shape[0])
    np.maximum.at(largest, row, np.abs(slopes.data))
    slopes.data[np.abs(slopes.data) < ROUNDING * largest[row]] = 0
    slopes.eliminate_zeros()
    return slopes


def _room(rows: Any, solution: Floats) -> Floats:
    return np.asarray(1e-9 + TIGHT * (abs(rows) @ np.abs(solution)))
