"""Find the cells that gain at given prices: the compiled half of the exact method for efficacy.

A cell is a set of rows and a set of columns. It is worth 1 for each one in it, less `void` for each zero,
less the prices of its rows and columns. Once the rows are chosen, each column is in or out by its own profit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robustcell.models.core.search import kernel
from robustcell.models.incidence.chart import Array

FREE, IN, OUT = range(3)
SIZE, DEPTH, FOUND = range(3)  # places in `Hunt.progress`


class Market(NamedTuple):
    starts: Array  # row r's ones are in columns[starts[r]:starts[r + 1]]
    columns: Array
    row_prices: Array
    column_prices: Array
    void: float
    least: int  # rows, and columns, in a cell
    most_rows: int


class Hunt(NamedTuple):
    """A branch and bound over the sets of rows, one size at a time, that can be paused."""

    status: Array
    trail: Array  # the rows in the order in which they were decided
    progress: Array
    sets: Array  # [found, row]

    @classmethod
    def begin(cls, market: Market, room: int) -> Hunt:
        rows = len(market.row_prices)
        status, trail = np.zeros((2, rows), dtype=np.int64)
        return cls(status, trail, np.array([market.least, 0, 0]), np.zeros((room, rows), dtype=bool))


@kernel
def _count(market: Market, counts: Array, row: int, step: int) -> None:
    for entry in range(market.starts[row], market.starts[row + 1]):
        counts[market.columns[entry]] += step


@kernel
def _column_gain(market: Market, counts: Array, size: int) -> float:
    """What the best columns bring to `size` rows with these counts of ones."""
    gain, best, second = 0.0, -np.inf, -np.inf
    for column in range(len(counts)):
        profit = (1 + market.void) * counts[column] - market.void * size - market.column_prices[column]
        gain += max(0.0, profit)
        best, second = max(best, profit), max(second, min(best, profit))
    return gain + min(0.0, best) + (min(0.0, second) if market.least > 1 else 0.0)


@kernel
def climb(market: Market, sets: Array) -> None:
    """Improve each set of rows in place, by adding or dropping one row at a time."""
    counts = np.zeros(len(market.column_prices), np.int64)
    for chosen in sets:
        counts[:], size = 0, 0
        for row in range(len(chosen)):
            if chosen[row]:
                _count(market, counts, row, 1)
                size += 1
        while True:
            now = _column_gain(market, counts, size) if size >= market.least else -1e9
            best, best_row = now + 1e-9, -1
            for row in range(len(chosen)):
                step = -1 if chosen[row] else 1
                if size + step > market.most_rows or (step < 0 and size <= market.least):
                    continue
                _count(market, counts, row, step)
                gain = _column_gain(market, counts, size + step) - step * market.row_prices[row]
                _count(market, counts, row, -step)
                if gain > best:
                    best, best_row = gain, row
            if best_row < 0:
                break
            step = -1 if chosen[best_row] else 1
            _count(market, counts, best_row, step)
            chosen[best_row], size = step > 0, size + step


@kernel
def _promise(
    market: Market,
    status: Array,
    held: Array,
    open_: Array,
    size: int,
    more: int,
    slopes: Array,
    merits: Array,
) -> float:
    """The most that the columns and `more` further rows can bring. Each free row's part in it is its merit.

    A column's profit is convex in its count of ones, so it lies under the chord to the most in reach.
    """
    total = 0.0
    for column in range(len(held)):
        reach = min(more, open_[column])
        profit = (1 + market.void) * held[column] - market.void * size - market.column_prices[column]
        total += max(0.0, profit)
        slopes[column] = (max(0.0, profit + (1 + market.void) * reach) - max(0.0, profit)) / max(1, reach)
    for row in range(len(status)):
        merit = -np.inf
        if status[row] == FREE:
            merit = -market.row_prices[row]
            for entry in range(market.starts[row], market.starts[row + 1]):
                merit += slopes[market.columns[entry]]
        merits[row] = merit
    return total


@kernel
def hunt(market: Market, state: Hunt, above: float, nodes: int) -> bool:
    """Go on listing the sets of rows that gain more than `above`. True once all are listed."""
    status, trail, progress, sets = state
    rows, columns = len(status), len(market.column_prices)
    held, open_ = np.zeros(columns, np.int64), np.zeros(columns, np.int64)
    slopes, merits, top = np.zeros(columns), np.zeros(rows), np.zeros(rows + 1)
    chosen, paid = 0, 0.0
    for row in range(rows):
        if status[row] != OUT:
            _count(market, held if status[row] == IN else open_, row, 1)
        if status[row] == IN:
            chosen, paid = chosen + 1, paid + market.row_prices[row]
    for _ in range(nodes):
        size, depth = progress[SIZE], progress[DEPTH]
        if size > market.most_rows or progress[FOUND] == len(sets):
            break
        more = size - chosen
        if more == 0 and _column_gain(market, held, size) - paid > above:
            for row in range(rows):
                sets[progress[FOUND], row] = status[row] == IN
            progress[FOUND] += 1
        elif 0 < more <= rows - depth:
            room = _promise(market, status, held, open_, size, more, slopes, merits) - paid - above
            top[:more] = -np.inf
            best = 0
            for row in range(rows):  # keep the highest merits in order
                place = more
                while place > 0 and top[place - 1] < merits[row]:
                    top[place], place = top[place - 1], place - 1
                top[place] = merits[row]
                best = row if place == 0 else best
            for place in range(more):
                room += top[place]
            if room > 0:
                for row in range(rows):  # a row that cannot take the place of the last is out
                    if status[row] == FREE and room + merits[row] - top[more - 1] <= 0:
                        status[row], trail[depth], depth = OUT, row, depth + 1
                        _count(market, open_, row, -1)
                status[best], trail[depth], progress[DEPTH] = IN, best, depth + 1
                _count(market, open_, best, -1)
                _count(market, held, best, 1)
                chosen, paid = chosen + 1, paid + market.row_prices[best]
                continue
        while depth > 0 and status[trail[depth - 1]] == OUT:
            depth -= 1
            status[trail[depth]] = FREE
            _count(market, open_, trail[depth], 1)
        progress[DEPTH] = depth
        if depth == 0:
            progress[SIZE] += 1
        else:
            last = trail[depth - 1]
            status[last], chosen, paid = OUT, chosen - 1, paid - market.row_prices[last]
            _count(market, held, last, -1)
    return bool(progress[SIZE] > market.most_rows)
