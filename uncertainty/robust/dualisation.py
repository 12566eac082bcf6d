"""The deterministic matrix that protects each row against its own worst case, by duality."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from robustcell.uncertainty.lp.matrix import Cone, Floats, Ints, Matrix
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
    if exposure.reach.region is None:
        duals.dualise_norm_set()
    else:
        duals.dualise_polyhedron(exposure.reach.region)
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

    def dualise_polyhedron(self, region: Region) -> None:
        """A side prices the polyhedron's rows that reach its values, and so meets their other values too."""
        exposure, (row_family, value_family) = self.exposure, region.families
        side, family, _ = numbered(exposure.slot_side, value_family[exposure.slot_value])
        slot_side, slot_value = _with_relatives(side, family, value_family)
        count = len(value_family)
        keys = slot_side * count + slot_value
        order = np.argsort(keys)
        own = order[np.searchsorted(keys[order], exposure.slot_side * count + exposure.slot_value)]
        moves = np.arange(2 * len(keys))
        placed = (
            np.ones(len(self.move_slot)),
            (2 * own[self.move_slot] + exposure.moves % 2, np.arange(len(self.move_slot))),
        )
        self.gains = sparse.csr_array(placed, (len(moves), len(self.move_slot))) @ self.gains
        self.one_for_each(moves // 2, moves, slot_side, np.ones(len(keys)))
        centre = exposure.reach.centre
        price_side, price_row = _with_relatives(side, family, row_family)
        prices = self.new_columns(price_side, (region.limits - region.rows @ centre)[price_row])
        links = region.rows[price_row].tocoo()
        slot = order[np.searchsorted(keys[order], price_side[links.row] * count + links.col)]
        for rising, end in enumerate((region.low, region.high)):
            self.cover(2 * slot + rising, prices[links.row], links.data * (end - centre)[links.col])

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
        matrix = Matrix(
            goal[columns],
            whole[:, columns],
            np.concatenate(lower) - constant,
            np.concatenate(upper) - constant,
            np.concatenate([table.lower, np.where(np.arange(new) < exposure.helpers, -math.inf, 0)]),
            np.concatenate([table.upper, np.full(new, math.inf)]),
            np.concatenate([table.integer, np.zeros(new, dtype=bool)]),
            float(goal[table.width]),
            tuple(self.cones),
        )
        return Protection(matrix, certain)


def _with_relatives(side: Ints, family: Ints, labels: Ints) -> tuple[Ints, Ints]:
    """Pairs of a side and an item, for each item that is labelled with one of the side's families."""
    order = np.argsort(labels, kind="stable")
    pair, item = members(labels[order], family)
    return side[pair], order[item]
