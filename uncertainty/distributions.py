"""scipy's probability distributions as uncertain values."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.values import Discrete, Outline, Uncertain, checked_levels, checked_rule

FAR_TAIL = 1e-9  # the probability beyond which an endless tail is cut off
MOST_DISCRETE = 200  # numbers of a distribution that is listed in full, so that scenarios can enumerate it
_GRID = 2001


def is_distribution(given: Any) -> bool:
    return hasattr(given, "support") and (hasattr(given, "ppf") or hasattr(given, "icdf"))


def from_scipy(distribution: Any) -> Uncertain:
    """A frozen distribution, such as `scipy.stats.norm(100, 10)`, or one of scipy's newer classes."""
    try:
        least, most = distribution.support()
        usable = np.ndim(least) == np.ndim(most) == 0 and least <= most
    except TypeError:
        usable = False
    if not usable:
        raise InputError(
            "A distribution needs valid parameters, and one number for each, as in scipy.stats.norm(100, 10)."
        )
    if most - least < MOST_DISCRETE and hasattr(distribution, "pmf"):
        numbers = getattr(getattr(distribution, "dist", distribution), "xk", None)
        numbers = np.arange(least, most + 1) if numbers is None else numbers + least - numbers.min()
        if math.isclose((chances := distribution.pmf(numbers)).sum(), 1):
            return Discrete(numbers.tolist(), chances.tolist())
    return Distribution(distribution)


@dataclass(frozen=True, eq=False)
class Distribution(Uncertain):
    """`shift + scale * X`, for the outcomes of X that are not within the probability `tail` of either end.

    Its alpha-cut is the central interval of probability 1 - alpha, so its centre is its median, and a row
    that holds with credibility alpha holds with that probability.
    """

    scipy: Any
    scale: float = 1.0
    shift: float = 0.0
    tail: float = 0.0

    def __post_init__(self) -> None:
        low, high = self.quantile([0, 1]).tolist()
        object.__setattr__(self, "low", low)
        object.__setattr__(self, "high", high)

    @cached_property
    def bounded(self) -> bool:  # type: ignore[override]
        return bool(self.tail or np.isfinite(self.scipy.support()).all())

    def quantile(self, probabilities: ArrayLike) -> NDArray[np.float64]:
        wanted = checked_levels(probabilities)
        wanted = self.tail + (1 - 2 * self.tail) * (wanted if self.scale >= 0 else 1 - wanted)
        inverse = self.scipy.ppf if hasattr(self.scipy, "ppf") else self.scipy.icdf
        if self.bounded:  # at 0, scipy gives one below the least number of a discrete distribution
            numbers = np.maximum(inverse(wanted), self.scipy.support()[0])
        else:
            numbers = inverse(np.clip(wanted, FAR_TAIL, 1 - FAR_TAIL))
        return np.asarray(self.shift + self.scale * numbers, dtype=float)

    def _ends(self, alpha: float) -> tuple[float, float]:
        low, high = self.quantile([alpha / 2, 1 - alpha / 2]).tolist()
        return low, high

    @cached_property
    def centre(self) -> float:
        return float(self.quantile(0.5))

    @cached_property
    def outline(self) -> Outline:
        tails = np.concatenate([[0], np.geomspace(1e-6, 0.01, 9)[:-1], np.linspace(0.01, 0.5, 50)])
        levels = np.append(tails, tails[-2::-1])
        return tuple(self.quantile(np.append(tails, 1 - tails[-2::-1])).tolist()), tuple(
            (2 * levels).tolist()
        )

    def defuzzify(self, rule: str = "centroid") -> float:
        if checked_rule(rule) == "bisector":
            return self.centre
        grid = self.quantile((np.arange(_GRID) + 0.5) / _GRID)
        if rule not in ("centroid", "expected"):
            return self._peak(grid, rule)
        mean = float(grid.mean() if self.tail else self.shift + self.scale * self.scipy.mean())
        if not math.isfinite(mean):
            raise InputError(f"{self} has no mean. Choose the treatment bisector, which takes its median.")
        return mean

    def _peak(self, grid: NDArray[np.float64], rule: str) -> float:
        density = self.scipy.pdf if hasattr(self.scipy, "pdf") else self.scipy.pmf
        heights = density((grid - self.shift) / (self.scale or 1))
        peaks = grid[heights >= heights.max() * (1 - 1e-12)]
        return float({"som": peaks[0], "lom": peaks[-1]}.get(rule, (peaks[0] + peaks[-1]) / 2))

    def narrowed(self, alpha: float) -> Self:
        return replace(self, tail=self.tail + (1 - 2 * self.tail) * alpha / 2)

    def _mapped(self, change: Callable[[float], float]) -> Self:
        return replace(self, scale=change(self.scale) - change(0), shift=change(self.shift))

    def __str__(self) -> str:
        name = getattr(getattr(self.scipy, "dist", None), "name", type(self.scipy).__name__)
        return f"The distribution {name} with median {self.centre:g}"
