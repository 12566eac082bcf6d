"""Lexicographic optimisation, and the payoff table that gives each objective its range.

Here every objective is minimised: one that a user maximises has been negated.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Flags, Floats
from robustcell.uncertainty.lp.solver import Status

T = TypeVar("T")

ROUNDING = 1e-7  # figures that differ by less than this share of their objective's size are the same
FIRST_SHARE = 0.7  # of a point's time goes to its first objective, and the rest to breaking ties


@dataclass(frozen=True, eq=False)
class Point(Generic[T]):
    """A solution, with its figure for each objective."""

    figures: Floats
    solution: T
    proven: bool = True  # nothing within its limits is better, but for the gap that was asked for
    efficient: bool = False  # it is known that no tie is left to break
    gap: float | None = None  # in the first objective, where the optimiser tells it


class Optimiser(Protocol[T]):
    """A problem with several objectives, which it can minimise one at a time."""

    names: Sequence[str]
    steps: Floats  # each objective's figures differ by multiples of its step; 0 where they need not

    def minimise(
        self, objective: int, limits: Floats, clock: Clock, start: Point[T] | None
    ) -> Point[T] | Status:
        """The best point with each objective at its limit or less, or why there is none."""

    def is_constant(self, objective: int, figure: float, clock: Clock) -> bool:
        """Whether it is proven that every solution has this figure, which is the least."""


class Archive(Generic[T]):
    """The points that have been found. `on_point` hears how many there are."""

    def __init__(self, optimiser: Optimiser[T], on_point: Callable[[int], None] = lambda _: None) -> None:
        self.optimiser, self._on_point = optimiser, on_point
        self.points: list[Point[T]] = []  # none dominates another
        self.figures: Floats = np.empty((0, len(optimiser.names)))
        self._sizes = np.zeros(len(optimiser.names))

    @property
    def noise(self) -> Floats:
        """For each objective, the largest difference that is none."""
        steps = self.optimiser.steps
        return np.where(steps > 0, steps / 2, ROUNDING * self._sizes + 1e-12)

    def add(self, point: Point[T]) -> None:
        self._sizes = np.maximum(self._sizes, np.abs(point.figures))
        no_worse = (self.figures <= point.figures + self.noise).all(axis=1)
        no_better = np.asarray((self.figures >= point.figures - self.noise).all(axis=1))
        if no_worse.any() and not (point.proven and no_better[no_worse].all()):
            return
        self.points = [*(old for old, gone in zip(self.points, no_better, strict=True) if not gone), point]
        self.figures = np.vstack([self.figures[~no_better], point.figures])
        self._on_point(len(self.points))

    def within(self, limits: Floats) -> Flags:
        return np.asarray((self.figures <= limits + 1e-3 * self.noise).all(axis=1))

    def best(self, first: int, limits: Floats, clock: Clock, in_order: bool = False) -> Point[T] | Status:
        """Find and keep the least of one objective within limits, with its ties broken by the others.

        Any efficient point will do for that, unless they are to be broken `in_order`.
        """
        order = [first, *(k for k in range(len(limits)) if k != first)]
        known = np.flatnonzero(self.within(limits))
        start = self.points[known[np.argmin(self.figures[known, first])]] if len(known) else None
        point = self.optimiser.minimise(first, limits, clock.part(FIRST_SHARE if start else 1), start)
        if not isinstance(point, Point):
            return point
        limits, efficient = limits.copy(), point.efficient and not (in_order and len(order) > 2)
        for done, objective in enumerate([] if efficient else order[1:], 1):
            limits[order[done - 1]] = point.figures[order[done - 1]]
            better = self.optimiser.minimise(objective, limits, clock.part(1 / (len(order) - done)), point)
            if not isinstance(better, Point):
                _refuse_unbounded(better, self.optimiser.names[objective])
                # "Infeasible" can only be rounding here, since the point itself is within the limits.
                point = replace(point, proven=point.proven and better == "infeasible")
                continue
            gains = better.figures[objective] < point.figures[objective] - self.noise[objective]
            point = replace(better if gains else point, proven=point.proven and better.proven)
        self.add(point)
        return point


def _refuse_unbounded(status: Status, name: str) -> None:
    if status == "unbounded":
        raise InputError(
            f"The objective '{name}' can be improved without end, so it has no range. "
            "Bound its variables, or add the row that limits it."
        )


def payoff_table(archive: Archive[T], clock: Clock) -> list[Point[T]] | Status:
    """For each objective, its best point, with ties broken by the others in order. Or why there is none."""
    optimiser, rows = archive.optimiser, []
    count = len(optimiser.names)
    for k, name in enumerate(optimiser.names):
        point = archive.best(k, np.full(count, math.inf), clock.part(1 / (count - k)), in_order=True)
        if not isinstance(point, Point):
            _refuse_unbounded(point, name)
            return point
        rows.append(point)
    figures = np.array([row.figures for row in rows])
    for k in np.flatnonzero(np.ptp(figures, axis=0) <= archive.noise).tolist():
        if optimiser.is_constant(k, figures[k, k], clock):
            raise InputError(
                f"The objective '{optimiser.names[k]}' is the same in every solution, so it has no range. "
                "Leave it out, and solve for a single objective if only one is left."
            )
    return rows


def ranges(figures: Floats) -> tuple[Floats, Floats]:
    """The best and the worst of each objective in the payoff table of these points."""
    count = figures.shape[1]
    orders = ([k, *(j for j in range(count) if j != k)] for k in range(count))
    rows = figures[[np.lexsort(figures[:, order[::-1]].T)[0] for order in orders]]
    return rows.min(axis=0), rows.max(axis=0)


def satisfaction(figures: Floats, best: Floats, worst: Floats) -> Floats:
    """From 0 at the worst to 1 at the best. An objective with no range is satisfied by its best alone."""
    widths = worst - best
    share = np.where(widths > 0, (worst - figures) / np.where(widths > 0, widths, 1), figures <= best)
    return np.asarray(np.clip(share, 0, 1) + 0.0)
