"""The deterministic matrix that protects each row against its own worst case, by duality."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from robustcell.uncertainty.covariance import root_of
from robustcell.uncertainty.lp.matrix import Cone, Floats, Ints, Matrix, pair_keys
from robustcell.uncertainty.robust.data_sets import ClippedEllipsoid, ConvexHull, DataSet
from robustcell.uncertainty.robust.deviations import Exposure
from robustcell.uncertainty.robust.monotonicity import members, numbered
from robustcell.uncertainty.robust.polyhedra import Region


@dataclass(frozen=True, eq=False)
class Protection:
    """The matrix has the model's columns first. Its rows are the `certain` ones, then a row for each side
    but the objective, then those that the protection adds.
    """

    matrix: Matrix
    certain: Ints


def protect(exposure: Exposure) -> Protection:
    duals = _Duals(exposure)
    region = exposure.reach.region
    if region is None:
        duals.dualise_norm_set()
    elif isinstance(region, DataSet):
        duals.dualise_data_set(region)
    else:
        duals.dualise_polyhedron(region)
    return duals.protection()


class _Duals:
    """Each side pays for its moves through new columns, and each move has a row: gain <= what is paid."""

    def __init__(self, exposure: Exposure) -> None:
        self.exposure = exposure
        self.first = self.width = exposure.nominal.shape[1]
        self.gains = exposure.gains[exposure.moves]
        self.move_slot = exposure.moves // 2
        self.in_sides: list[tuple[Any, Any, Any]] = []
        self.in_moves: list[tuple[Any, Any, Any]] = []
        self.cones: list[Cone] = []
        self.free: Ints = self.first - 1 - np.arange(exposure.helpers)  # the columns that may be below 0

    def new_columns(self, side: Ints, price: Floats | float) -> Ints:
        """Columns of 0 or more, each of which costs its side a price."""
        columns = np.arange(self.width, self.width + len(side))
        self.width += len(side)
        self.in_sides.append((side, columns, np.broadcast_to(price, len(side))))
        return columns

    def cover(self, moves: Ints, columns: Ints, rate: Floats | float = 1.0) -> None:
        self.in_moves.append((moves, columns, -np.broadcast_to(rate, len(moves))))

    def one_for_each(self, owner: Ints, moves: Ints, side: Ints, price: Floats) -> tuple[Ints, Ints]:
        """A column for each owner of these moves, which covers them. Returns the owners and the columns."""
        owners, number = np.unique(owner[moves], return_inverse=True)
        columns = self.new_columns(side[owners], price[owners])
        self.cover(moves, columns[number])
        return owners, columns

    def dualise_norm_set(self) -> None:
        """Bertsimas and Sim for a budget, and Ben-Tal and Nemirovski for a ball within the box."""
        exposure, size = self.exposure, self.exposure.reach.size
        slot_side, every_side = exposure.slot_side, np.arange(len(exposure.sides))
        move_side = slot_side[self.move_slot]
        limited = np.flatnonzero(~exposure.boxed[move_side])
        # Within a norm of 1 no fraction can pass its own end.
        capped = np.flatnonzero((exposure.boxed | (size > 1))[move_side])
        self.one_for_each(self.move_slot, capped, slot_side, np.ones(len(slot_side)))
        if exposure.reach.norm == 1:
            self.one_for_each(move_side, limited, every_side, size)
            return
        slots, tails = self.one_for_each(self.move_slot, limited, slot_side, np.zeros(len(slot_side)))
        sides, starts = np.unique(slot_side[slots], return_index=True)
        heads = self.new_columns(sides, size[sides])
        for head, tail in zip(heads, np.split(tails, starts)[1:], strict=True):
            self.cones.append(Cone(int(head) - 1, tuple((tail - 1).tolist())))  # less the constant's column

    def _with_every_move(self, value_family: Ints) -> tuple[Ints, Ints]:
        """Give each side a slot, with both moves, for each value that is related to one of its own.

        Returns the side and the value of each slot, in order of side.
        """
        exposure = self.exposure
        side, family, _ = numbered(exposure.slot_side, value_family[exposure.slot_value])
        slot_side, slot_value, _ = numbered(*_with_relatives(side, family, value_family))
        keys = pair_keys(slot_side, slot_value, len(value_family))
        own = np.searchsorted(keys, pair_keys(exposure.slot_side, exposure.slot_value, len(value_family)))
        moves = np.arange(2 * len(keys))
        placed = (
            np.ones(len(self.move_slot)),
            (2 * own[self.move_slot] + exposure.moves % 2, np.arange(len(self.move_slot))),
        )
        self.gains = sparse.csr_array(placed, (len(moves), len(self.move_slot))) @ self.gains
        self.one_for_each(moves // 2, moves, slot_side, np.ones(len(keys)))
        return slot_side, slot_value

    def dualise_polyhedron(self, region: Region) -> None:
        """A side prices the polyhedron's rows that reach its values, and so meets their other values too."""
        (row_family, value_family), centre = region.families, self.exposure.reach.centre
        slot_side, slot_value = self._with_every_move(value_family)
        side, family, _ = numbered(slot_side, value_family[slot_value])
        price_side, price_row = _with_relatives(side, family, row_family)
        prices = self.new_columns(price_side, (region.limits - region.rows @ centre)[price_row])
        links = region.rows[price_row].tocoo()
        count = len(value_family)
        slot = np.searchsorted(
            pair_keys(slot_side, slot_value, count), pair_keys(price_side[links.row], links.col, count)
        )
        for rising, end in enumerate((region.low, region.high)):
            self.cover(2 * slot + rising, prices[links.row], links.data * (end - centre)[links.col])

    def dualise_data_set(self, region: DataSet) -> None:
        """A side sets a price on each value's shift, and pays the most that those prices fetch in the set."""
        slot_side, slot_value = self._with_every_move(region.value_families)
        prices = self.new_columns(slot_side, 0.0)
        self.free = np.append(self.free, prices)
        for rising, end in enumerate((region.low, region.high)):
            self.cover(2 * np.arange(len(prices)) + rising, prices, (end - region.centre)[slot_value])
        sides, starts = np.unique(slot_side, return_index=True)
        height, lines_of = self.gains.shape[0], dict[bytes, Floats]()
        for head, slots in zip(
            self.new_columns(sides, 1.0), np.split(np.arange(len(prices)), starts)[1:], strict=True
        ):
            values = slot_value[slots]
            if (lines := lines_of.get(values.tobytes())) is None:
                lines = lines_of[values.tobytes()] = _support_lines(region, values)
            if isinstance(region, ClippedEllipsoid):  # the 2-norm of what the lines fetch is at most the head
                tails = self.new_columns(np.zeros(len(lines), dtype=np.int64), 0.0)
                self.cones += [Cone(int(head) - 1, tuple((tails - 1).tolist()))] if len(tails) else []
                lines, limits = np.vstack([lines, -lines]), np.tile(tails, 2)
            else:
                limits = np.full(len(lines), head)
            line, place = np.nonzero(lines)
            self.cover(height + line, prices[slots[place]], -lines[line, place])
            self.cover(height + np.arange(len(lines)), limits)
            height += len(lines)
        self.gains.resize(height, self.first)  # the new rows have no gain of their own

    def _widened(self, rows: Any, parts: list[tuple[Any, Any, Any]]) -> Any:
        known = rows.tocoo()
        row, column, number = map(
            np.concatenate, zip((known.row, known.col, known.data), *parts, strict=True)
        )
        kept = number != 0
        return sparse.csr_array((number[kept], (row[kept], column[kept])), (rows.shape[0], self.width))

    def protection(self) -> Protection:
        exposure, table, sides = self.exposure, self.exposure.table, self.exposure.sides
        certain = np.setdiff1d(np.arange(table.height), sides.row)
        protected = self._widened(exposure.nominal, self.in_sides)
        blocks = [
            self._widened(table.table(table.centre)[certain], []),
            sparse.diags_array(sides.sign[:-1], shape=(len(sides) - 1, len(sides))) @ protected,
            self._widened(self.gains, self.in_moves),
            self._widened(exposure.ties, []),
        ]
        whole, added = sparse.vstack(blocks, "csr"), blocks[2].shape[0] + blocks[3].shape[0]
        at_most, limit = sides.sign[:-1] > 0, sides.limit[:-1]
        lower = [table.row_lower[certain], np.where(at_most, -math.inf, limit), np.full(added, -math.inf)]
        upper = [table.row_upper[certain], np.where(at_most, limit, math.inf), np.zeros(added)]
        columns = np.delete(np.arange(self.width), table.width)
        constant, goal = whole[:, [table.width]].toarray().ravel(), protected[[-1]].toarray().ravel()
        new = self.width - table.width - 1
        least = np.append(table.lower, np.zeros(new))
        least[self.free - 1] = -math.inf
        matrix = Matrix(
            goal[columns],
            whole[:, columns],
            np.concatenate(lower) - constant,
            np.concatenate(upper) - constant,
            least,
            np.concatenate([table.upper, np.full(new, math.inf)]),
            np.concatenate([table.integer, np.zeros(new, dtype=bool)]),
            float(goal[table.width]),
            tuple(self.cones),
        )
        return Protection(matrix, certain)


def _support_lines(region: DataSet, values: Ints) -> Floats:
    """Shifts of these values from the centre: to a hull's corners, or along an ellipsoid's axes."""
    if isinstance(region, ConvexHull):
        shifts = np.unique(region.points[:, values] - region.centre[values], axis=0)
        return np.asarray(shifts[[0, -1]] if len(values) == 1 else shifts)
    assert isinstance(region, ClippedEllipsoid)
    return root_of(region.shape[np.ix_(values, values)]).T


def _with_relatives(side: Ints, family: Ints, labels: Ints) -> tuple[Ints, Ints]:
    """Pairs of a side and an item, for each item that is labelled with one of the side's families."""
    order = np.argsort(labels, kind="stable")
    pair, item = members(labels[order], family)
    return side[pair], order[item]
