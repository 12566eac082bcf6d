"""Robust sets that come from data: an ellipsoid with a covariance, and the convex hull of some outcomes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustcell.uncertainty.covariance import Covariance, root_of
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Floats, Ints
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.scenarios import ScenarioSet

_FAR = 1e7  # radii; a point this far out projects onto the face of the box that lies furthest its way


@dataclass(frozen=True, eq=False)
class DataSet(ABC):
    """A convex set of outcomes between `low` and `high`, which holds its `centre`."""

    centre: Floats
    low: Floats
    high: Floats

    @property
    @abstractmethod
    def solid(self) -> bool:
        """Whether the values can move every way within it."""

    @property
    def value_families(self) -> Ints:
        """A label for each value. The range of one may limit those that share its label."""
        return np.arange(len(self.centre))

    @abstractmethod
    def furthest(self, direction: Floats) -> Floats:
        """The outcome that lies furthest in a direction."""


@dataclass(frozen=True, eq=False)
class ConvexHull(DataSet):
    points: Floats

    @property
    def solid(self) -> bool:
        return bool(
            np.linalg.matrix_rank((self.points - self.centre) / (self.high - self.low)) == len(self.low)
        )

    def furthest(self, direction: Floats) -> Floats:
        return np.asarray(self.points[np.argmax(self.points @ direction)])


@dataclass(frozen=True, eq=False)
class ClippedEllipsoid(DataSet):
    """The outcomes `centre + root @ z` with a 2-norm of z of 1 at most, as far as the ranges hold them."""

    shape: Floats  # the covariance times the radius squared

    @cached_property
    def root(self) -> Floats:
        return root_of(self.shape)

    @property
    def solid(self) -> bool:
        return self.root.shape[1] == len(self.low) and bool((self.low < self.high).all())

    @property
    def value_families(self) -> Ints:
        from scipy.sparse.csgraph import connected_components

        labels = connected_components(self.shape != 0, directed=False)[1]
        room = np.minimum(self.high - self.centre, self.centre - self.low)
        clipped = np.isin(labels, labels[np.sqrt(np.diag(self.shape)) > room * (1 + 1e-9)])
        return np.where(clipped, labels, len(labels) + np.arange(len(labels)))

    def furthest(self, direction: Floats) -> Floats:
        """Where the ranges clip it, that is the projection onto them of a point far enough that way."""
        from scipy.optimize import brentq

        way = self.root.T @ direction
        if not way.any():
            return self.centre
        z = way = way / np.linalg.norm(way)
        if (self._walls[0] @ way > self._walls[1] + 1e-12).any():

            def excess(power: float) -> float:
                return float(np.linalg.norm(self._projected(_FAR**power * way))) - 1

            power = 1.0 if excess(1) <= 0 else 0.0 if excess(0) >= 0 else brentq(excess, 0, 1, xtol=1e-13)
            z = self._projected(_FAR**power * way)
        return np.asarray(np.clip(self.centre + self.root @ z, self.low, self.high))

    @cached_property
    def _walls(self) -> tuple[Floats, Floats]:
        """The ranges that cut the ball, as `rows @ z <= limits` with rows of length 1."""
        rows = np.vstack([self.root, -self.root])
        limits, sizes = (
            np.append(self.high - self.centre, self.centre - self.low),
            np.linalg.norm(rows, axis=1),
        )
        cutting = limits < sizes
        return rows[cutting] / sizes[cutting, None], limits[cutting] / sizes[cutting]

    def _projected(self, point: Floats) -> Floats:
        """The nearest z within the walls, by least distance programming (Lawson and Hanson 1974)."""
        from scipy.optimize import nnls

        rows, limits = self._walls
        size = np.linalg.norm(point)
        system = np.vstack([-rows.T, (rows @ point - limits) / size])
        target = np.eye(len(system))[-1]
        residual = system @ nnls(system, target, maxiter=30 * len(rows))[0] - target
        return np.asarray(point - size * residual[:-1] / residual[-1])


def read_hull(table: Parametric, outcomes: ScenarioSet) -> ConvexHull:
    _refuse_functions(table, "hull")
    centres = {mark.param.name: mark.value.centre for mark in table.marks}
    points = np.unique(outcomes.over(centres).table, axis=0)
    low, high = points.min(axis=0), points.max(axis=0)
    return ConvexHull(np.clip(points.mean(axis=0), low, high), low, high, points)


def read_ellipsoid(
    table: Parametric, covariance: Covariance, radius: float, low: Floats, high: Floats
) -> ClippedEllipsoid:
    """The covariance is labelled with the values' full names. A value of no width slices the ellipsoid."""
    _refuse_functions(table, "ellipsoid")
    place = {label: k for k, label in enumerate(covariance.labels or ())}
    moving = [place[mark.param.name] for mark in table.marks]
    held = [place[mark.param.name] for mark in table.steady if mark.param.name in place]
    matrix = covariance.matrix
    for k in held:
        if matrix[k, k] > 1e-9 * covariance.matrix[k, k]:
            matrix = matrix - np.outer(matrix[k], matrix[k]) / matrix[k, k]
    left = np.diag(matrix) > 1e-9 * np.diag(covariance.matrix)
    centre = table.centre if covariance.means is None else covariance.means[moving]
    for k in np.flatnonzero((centre < low) | (centre > high))[:1]:
        raise InputError(
            f"The ellipsoid lies around {centre[k]:g} for '{table.marks[k].param.name}', outside its range "
            f"of {low[k]:g} to {high[k]:g}. Widen the range, or leave it out."
        )
    shape = radius**2 * (matrix * np.outer(left, left))[np.ix_(moving, moving)]
    return ClippedEllipsoid(centre, low, high, shape)


def _refuse_functions(table: Parametric, kind: str) -> None:
    """The set limits the values themselves, so a function of one cannot stand for it."""
    for factor in table.algebra.factors[len(table.values) :][:1]:
        raise InputError(
            f"'{table.marks[factor.positions[0]].param.name}' is in the {kind}, but the model holds a "
            "non-linear function of it. Give that function a Param, and a column in the data, of its own."
        )
