"""Cells on a grid, so that their rectilinear distances are most nearly in proportion to the given ones."""

from __future__ import annotations

import math
from itertools import combinations
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

MOST_COLUMNS = 5  # that stay readable across a page, unless there are too many cells for a square
MOST_IMPROVED = 40  # cells; the descent takes time as their fourth power


def placed(distances: Any) -> list[tuple[int, int]]:
    """Each cell's column and row. A distance of 0, as to a shared area, says nothing of where a cell lies."""
    given = np.asarray(distances, dtype=float)
    count = len(given)
    square = math.ceil(math.sqrt(count))
    if len(np.unique(given[given > 0])) <= 1:
        return [(k % square, k // square) for k in range(count)]
    widths = sorted(range(2, max(square, min(count, MOST_COLUMNS)) + 1), key=lambda w: abs(w - square))
    tried = []
    for width in widths:
        slots = np.array([(k % width, k // width) for k in range(width * math.ceil(count / width))])
        apart = np.abs(slots[:, None] - slots).sum(axis=2)
        for start in (np.arange(len(slots)), _by_scaling(given, slots)):
            order = _improved(given, apart, start) if count <= MOST_IMPROVED else start
            tried.append((round(_misfit(given, apart, order), 6), slots[order[:count]]))
    best = min(tried, key=lambda each: each[0])[1]
    return [(int(x), int(y)) for x, y in best - best.min(axis=0)]


def _misfit(given: Any, apart: Any, order: Any) -> float:
    """Kruskal's stress, squared, at the best scale. Cell k stands in the slot `order[k]`."""
    taken = order[: len(given)]
    drawn = apart[np.ix_(taken, taken)] * (given > 0)
    return float(1 - (drawn * given).sum() ** 2 / ((drawn**2).sum() * (given**2).sum()))


def _by_scaling(given: Any, slots: Any) -> Any:
    """Classical multidimensional scaling, with each point then assigned to a slot."""
    squares = np.where(given > 0, given, given[given > 0].mean()) ** 2
    np.fill_diagonal(squares, 0)
    centring = np.eye(len(given)) - 1 / len(given)
    points = np.linalg.eigh(-centring @ squares @ centring)[1][:, :-3:-1]
    points = points if np.ptp(slots[:, 0]) >= np.ptp(slots[:, 1]) else points[:, ::-1]
    points = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9) * slots.max(axis=0)
    taken = linear_sum_assignment(((points[:, None] - slots) ** 2).sum(axis=2))[1]
    return np.concatenate([taken, np.setdiff1d(np.arange(len(slots)), taken)])


def _improved(given: Any, apart: Any, start: Any) -> Any:
    """Pairwise exchange, until none helps."""
    order, least, gained = start.copy(), _misfit(given, apart, start), True
    while gained:
        gained = False
        for a, b in combinations(range(len(order)), 2):
            order[[a, b]] = order[[b, a]]
            if (misfit := _misfit(given, apart, order)) < least - 1e-9:
                least, gained = misfit, True
            else:
                order[[a, b]] = order[[b, a]]
    return order
