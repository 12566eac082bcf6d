"""The augmented epsilon-constraint method (Mavrotas 2009): minimise one objective under limits on the others.

For a few points, the limits form a grid over the payoff table. For the whole front, they are the corners of
the region that the points so far leave open (Klamroth, Lacour and Vanderpooten 2015), so no guess at an
objective's worst figure is needed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic

import numpy as np

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock, interrupted
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.lp.solver import Status
from robustcell.uncertainty.multiobjective.payoff import Archive, Optimiser, Point, T, payoff_table, ranges
from robustcell.uncertainty.values import checked

DEFAULT_POINTS = 10
MOST_POINTS = 10_000  # also of the cells of a grid


@dataclass(frozen=True, eq=False)
class Front(Generic[T]):
    """Points of which none dominates another, the best in the first objective first."""

    status: Status  # "optimal" if all that was asked for has been found and proven
    points: list[Point[T]]
    complete: bool = False  # it is proven that there is no other efficient point
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Grid:
    """Look for so many `points` at most, or for one at each multiple of `step` in the second objective."""

    points: int | None = None
    step: float | None = None

    @classmethod
    def read(cls, points: int | None, step: float | None) -> Grid | None:
        """None if neither is given."""
        if points is not None and step is not None:
            raise InputError("Give the number of points or the step between them, not both.")
        if step is not None:
            if not (step := checked(step, "The step", 0)):
                raise InputError("The step must be above 0.")
            return cls(step=step)
        if points is not None and not checked(points, "The number of points", 2, MOST_POINTS).is_integer():
            raise InputError(f"The number of points must be a whole number, not {points}.")
        return None if points is None else cls(int(points))


def has_finite_front(steps: Floats) -> bool:
    """Whether the whole front can be listed: all objectives but one move in steps."""
    return bool(np.count_nonzero(steps == 0) <= 1)


def find_front(
    optimiser: Optimiser[T],
    clock: Clock,
    grid: Grid | None = None,
    on_point: Callable[[int], None] = lambda _: None,
) -> Front[T]:
    """With no grid, the whole front where that can be listed."""
    archive, count = Archive(optimiser, on_point), len(optimiser.names)
    whole = grid is None and has_finite_front(optimiser.steps)
    wanted, spacing = (grid and grid.points) or DEFAULT_POINTS, None if grid is None else grid.step
    if spacing is not None and count > 2:
        raise InputError("A step suits two objectives. For more, give the number of points.")
    finished, notes = False, []
    try:
        payoff = payoff_table(archive, clock.part(min(1, max(0.4, count / wanted))))
        if not archive.points:
            assert not isinstance(payoff, list)
            return Front(payoff, [])
        if whole and isinstance(payoff, list):
            finished = _search_every_zone(archive, clock, payoff)
        else:
            finished = _search_grid(archive, clock, wanted, spacing)
        finished &= isinstance(payoff, list) and all(row.proven for row in payoff)
    except KeyboardInterrupt:  # pressed twice
        if not interrupted() or not archive.points:
            raise
    found = [archive.points[k] for k in np.lexsort(archive.figures.T[::-1])]
    if not finished:
        cause = "It was interrupted" if interrupted() else "Not every solve was finished in time"
        notes.append(f"{cause}, so points may be missing, and one that is not proven may be beaten.")
    elif len(found) == 1:
        notes.append("The objectives do not conflict: one solution is the best in all of them.")
    elif not whole and grid is None:
        notes.append(
            f"The front may have endless points, so {wanted} were looked for. Ask for more as points=."
        )
    complete = finished and (whole or len(found) == 1)
    return Front("optimal" if finished else "feasible", found, complete, tuple(notes))


def _search_grid(archive: Archive[T], clock: Clock, wanted: int, spacing: float | None) -> bool:
    """Minimise the first objective in each cell, coarse to fine. Says whether every solve was proven."""
    best, worst = ranges(archive.figures)
    cells = _grid(best[1:], worst[1:], wanted) if spacing is None else _multiples(best[1], worst[1], spacing)
    most = wanted if spacing is None else math.inf
    # The limits of each solve, and the figures from which on its answer serves tighter limits too.
    answered = [(point.figures[1:], point.figures[1:]) for point in archive.points]
    proven = True
    for done, cell in enumerate(_coarse_to_fine(cells, archive.figures[:, 1:], (worst - best)[1:])):
        noise = 1e-3 * archive.noise[1:]
        if any((cell <= limits + noise).all() and (cell >= met - noise).all() for limits, met in answered):
            continue
        if len(archive.points) >= most:
            break
        if clock.expired:
            return False
        left = min(len(cells) - done, most - len(archive.points))
        point = archive.best(0, np.append(math.inf, cell), clock.part(min(1, 1.5 / left)))
        if isinstance(point, Point) and point.proven:
            answered.append((cell, point.figures[1:]))
        elif point == "infeasible":
            answered.append((cell, np.full(len(cell), -math.inf)))
        else:
            proven = False
    return proven


def _grid(best: Floats, worst: Floats, wanted: int) -> Floats:
    levels = min(wanted, max(2, int(MOST_POINTS ** (1 / len(best)))))
    axes = [np.unique(np.linspace(low, high, levels)) for low, high in zip(best, worst, strict=True)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))


def _multiples(best: float, worst: float, spacing: float) -> Floats:
    first, last = math.ceil(best / spacing), math.floor(worst / spacing)
    if last - first >= MOST_POINTS:
        raise InputError(
            f"A step of {spacing:g} over a range of {worst - best:g} makes over {MOST_POINTS:,} points. "
            "Take a larger step."
        )
    return spacing * np.arange(first, last + 1, dtype=float)[:, None]


def _coarse_to_fine(cells: Floats, known: Floats, widths: Floats) -> Iterator[Floats]:
    """Each time the cell furthest from all before it, so that a search that is cut short is spread evenly."""
    units = np.where(widths > 0, widths, 1)
    distances = np.min([np.abs((cells - each) / units).sum(axis=1) for each in known], axis=0)
    for _ in range(len(cells)):
        chosen = int(np.argmax(distances))
        yield cells[chosen]
        distances = np.minimum(distances, np.abs((cells - cells[chosen]) / units).sum(axis=1))
        distances[chosen] = -1


def _search_every_zone(archive: Archive[T], clock: Clock, payoff: list[Point[T]]) -> bool:
    """A zone is all that lies strictly below a corner. Says whether each has been shown to be empty."""
    steps = archive.optimiser.steps
    free = int(np.argmin(steps > 0))  # the objective that is minimised need not move in steps
    limited = np.arange(len(steps)) != free
    ideal = np.array([row.figures[k] if row.proven else -math.inf for k, row in enumerate(payoff)])
    corners = np.full((1, len(steps)), math.inf)
    for figures in archive.figures:
        corners = _split(corners, figures, archive.noise)
    empty = np.empty((0, len(steps)))  # corners of zones that hold no solution
    while len(corners := _still_open(corners, ideal, empty, archive.noise)):
        ceiling = archive.figures.max(axis=0) + steps
        sizes = (np.minimum(corners, ceiling) - archive.figures.min(axis=0))[:, limited]
        corner = corners[np.argmax(sizes.prod(axis=1))]  # a large zone's answer settles many others
        point = archive.best(free, np.where(limited, corner - steps, math.inf), clock)
        if isinstance(point, Point):
            if not point.proven or (point.figures > corner - archive.noise)[limited].any():
                return False
            corners = _split(corners, point.figures, archive.noise)
        elif point != "infeasible":
            return False
        least = point.figures[free] if isinstance(point, Point) else math.inf
        empty = np.vstack([empty, np.where(limited, corner, least)])
    return True


def _split(corners: Floats, figures: Floats, noise: Floats) -> Floats:
    """A zone that holds a new point gives way to one for each objective in which the point can be beaten."""
    holding = (figures < corners - noise).all(axis=1)
    kept, parts = corners[~holding], []
    for k in range(len(figures)):
        part = corners[holding]
        part[:, k] = figures[k]
        part = np.unique(part, axis=0)
        within = (part[:, None] <= np.vstack([part, kept])).all(axis=2).sum(axis=1)
        parts.append(part[within == 1])  # within itself alone
    return np.vstack([kept, *parts])


def _still_open(corners: Floats, ideal: Floats, empty: Floats, noise: Floats) -> Floats:
    closed = (corners <= ideal + noise).any(axis=1)
    closed |= np.any((corners[:, None] <= empty + noise).all(axis=2), axis=1)
    return np.asarray(corners[~closed])
