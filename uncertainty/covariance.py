"""Covariances as users give them, and Mahalanobis distances for fitting a set to a table of outcomes."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.values import checked

if TYPE_CHECKING:
    import pandas as pd

    from robustcell.uncertainty.lp.matrix import Flags, Floats

ROUNDING = 1e-9  # in a correlation, and in an eigenvalue of a matrix of them


@dataclass(frozen=True, eq=False)
class Covariance:
    """A checked matrix. Without `labels` its lines are in the order of the uncertain values.

    One that was fitted to a table has its `means`, which then stand for the values' centres.
    """

    matrix: Floats
    labels: tuple[Hashable, ...] | None = None
    means: Floats | None = None

    @classmethod
    def read(cls, given: Any) -> Covariance:
        """From a square DataFrame, a mapping of mappings, or an array."""
        if isinstance(given, Covariance):
            return given
        labels = None
        if isinstance(given, Mapping) or hasattr(given, "columns"):
            import pandas as pd

            try:
                frame = pd.DataFrame(given)
            except ValueError:
                raise InputError("Give the covariance as a square table, such as outcomes.cov().") from None
            labels = tuple(frame.columns)
            if frame.columns.is_unique and len(frame) == len(labels) and set(frame.index) == set(labels):
                frame = frame.loc[list(labels)]
            elif len(frame) == len(labels) and not isinstance(frame.index, pd.RangeIndex):
                raise InputError("The covariance must name the same values, once each, in rows and columns.")
            given = frame
        return cls(_checked_matrix(given, labels), labels)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Covariance) and self.to_dict() == other.to_dict()

    @property
    def deviations(self) -> Floats:
        return np.asarray(np.sqrt(np.diag(self.matrix)))

    def to_dict(self) -> dict[str, Any]:
        labels = None if self.labels is None else [str(label) for label in self.labels]
        means = None if self.means is None else self.means.tolist()
        return {"matrix": self.matrix.tolist(), "labels": labels, "means": means}


def _checked_matrix(given: Any, labels: tuple[Hashable, ...] | None) -> Floats:
    try:
        matrix = np.atleast_2d(np.array(given, dtype=float))
    except (TypeError, ValueError):
        raise InputError(
            "The covariance must be a square table of numbers, such as outcomes.cov()."
        ) from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(
            f"The covariance must be square, not {' by '.join(map(str, matrix.shape))}. For a table of "
            "outcomes use Ellipsoid.fit(outcomes), and for variances numpy.diag(variances)."
        )
    names = [f"'{label}'" for label in labels] if labels else [f"value {k + 1}" for k in range(len(matrix))]
    for i, j in np.argwhere(~np.isfinite(matrix))[:1]:
        raise InputError(f"The covariance of {names[i]} and {names[j]} is {matrix[i, j]}. Give a number.")
    for i in np.flatnonzero(np.diag(matrix) < 0)[:1]:
        raise InputError(f"The variance of {names[i]} is {matrix[i, i]:g}. Give one of 0 or more.")
    sizes = np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > 1e-6 * sizes)[:1]:
        raise InputError(
            f"The covariance is not symmetric: it gives {names[i]} and {names[j]} both {matrix[i, j]:g} and "
            f"{matrix[j, i]:g}. Make the two the same."
        )
    matrix = (matrix + matrix.T) / 2
    too_large = (np.abs(matrix) > (1 + 1e-6) * sizes).any()
    if too_large or np.linalg.eigvalsh(matrix / np.where(sizes > 0, sizes, 1))[0] < -1e-6:
        raise InputError(
            "The covariance is not positive semidefinite: it gives some sum of the values a variance below "
            "0. Move the covariances towards 0, or fit one with Ellipsoid.fit(outcomes)."
        )
    return np.asarray(matrix)


def root_of(matrix: Floats) -> Floats:
    """A matrix L with L L' = `matrix`, and a column for each direction in which the values can move."""
    deviations = np.sqrt(np.maximum(np.diag(matrix), 0))
    units = np.where(deviations > 0, deviations, 1)  # values of very different sizes keep their precision
    variances, axes = np.linalg.eigh(matrix / np.outer(units, units))
    kept = variances > ROUNDING
    return np.asarray(deviations[:, None] * axes[:, kept] * np.sqrt(variances[kept]))


class Sample:
    """A table of outcomes to which a set is fitted: a column a value, and perhaps one that weighs them."""

    def __init__(self, outcomes: Any) -> None:
        import pandas as pd

        from robustcell.uncertainty.scenarios import ScenarioSet, weighs_outcomes

        try:
            frame = outcomes if isinstance(outcomes, pd.DataFrame) else pd.DataFrame(list(outcomes))
        except (TypeError, ValueError):
            raise InputError("Give the outcomes as a DataFrame with a column for each value.") from None
        if len(frame) < 2 or frame.columns.empty:
            raise InputError(f"A set is fitted to 2 outcomes or more, not {len(frame)}. Give more of them.")
        numbers = np.array(
            [
                [checked(x, f"'{heading}' in outcome {row}") for heading, x in zip(frame, line, strict=True)]
                for row, line in enumerate(frame.to_numpy(object).tolist(), 1)
            ]
        )
        weighs = np.array([weighs_outcomes(heading) for heading in frame])
        listed = ScenarioSet.equally_likely([], numbers[:, ~weighs])
        for k in np.flatnonzero(weighs)[:1]:
            listed = listed.weighted_by(str(frame.columns[k]), numbers[:, k])
        self.labels: tuple[Hashable, ...] = tuple(frame.columns[~weighs])
        self.table, self.probabilities = listed.table, listed.probabilities
        steady = np.ptp(self.table, axis=0) == 0  # their mean must be exact, or they would seem to vary
        means = np.where(steady, self.table[0], self.probabilities @ self.table)
        moves, unbiased = (
            self.table - means,
            max(1 - float(self.probabilities @ self.probabilities), ROUNDING),
        )
        self.covariance = Covariance(moves.T * self.probabilities @ moves / unbiased, self.labels, means)
        units = np.where(steady, 1, self.covariance.deviations)
        root = root_of(self.covariance.matrix) / units[:, None]
        self.distances: Floats = np.linalg.norm(np.linalg.pinv(root) @ (moves / units).T, axis=0)

    def nearest(self, share: float) -> Flags:
        """The fewest outcomes nearest the mean, by Mahalanobis distance, that hold a share of the table."""
        if not checked(share, "The share that the set holds", 0, 1):
            raise InputError("The share that the set holds must be above 0. Try 0.9.")
        order = np.argsort(self.distances, kind="stable")
        count = np.searchsorted(np.cumsum(self.probabilities[order]), share - ROUNDING) + 1
        return np.isin(np.arange(len(order)), order[:count])

    def radius(self, share: float) -> float:
        """The least Mahalanobis distance within which a share of the table lies."""
        return math.nextafter(float(self.distances[self.nearest(share)].max()), math.inf)

    def frame(self, kept: Flags) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.table[kept], columns=list(self.labels))
