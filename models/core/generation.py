"""What the generators share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from robustcell.uncertainty.values import Triangular


def ids(prefix: str, how_many: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, how_many + 1)]


def between(rng: np.random.Generator, low: float, high: float, step: float) -> float:
    """A round number, as a planner would type it."""
    return round(low + step * int(rng.integers(round((high - low) / step) + 1)), 6)


def some(rng: np.random.Generator, items: Sequence[Any], least: int, most: int) -> list[Any]:
    """From `least` to `most` distinct items, as far as there are so many."""
    how_many = rng.integers(min(least, most, len(items)), min(most, len(items)) + 1)
    return [items[position] for position in rng.choice(len(items), how_many, replace=False)]


def reach(spread: float) -> float:
    """How far above its centre a value is provided for. One seed gives one plant at any spread up to 30%."""
    return 1.001 + max(spread, 0.3)


def around(rng: np.random.Generator, centre: float, spread: float, digits: int = 0) -> Triangular | float:
    """A triangle that leans at random, and reaches at most `spread` of its centre either way.

    It draws the same numbers whatever the spread, so one seed gives one plant at every width.
    """
    down, up = abs(centre) * spread * rng.uniform(0.6, 1.0, 2)
    low, mode, high = (round(float(value), digits) for value in (centre - down, centre, centre + up))
    return Triangular(low, mode, high) if low < high else mode
