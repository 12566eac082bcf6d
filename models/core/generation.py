"""What the generators share."""

from __future__ import annotations

import numpy as np

from robustcell.uncertainty.values import Triangular


def ids(prefix: str, how_many: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, how_many + 1)]


def around(rng: np.random.Generator, centre: float, spread: float, digits: int = 0) -> Triangular | float:
    """A triangle that leans at random, and reaches at most `spread` of its centre either way.

    It draws the same numbers whatever the spread, so one seed gives one plant at every width.
    """
    down, up = abs(centre) * spread * rng.uniform(0.6, 1.0, 2)
    low, mode, high = (round(float(value), digits) for value in (centre - down, centre, centre + up))
    return Triangular(low, mode, high) if low < high else mode
