"""Figures from a sample of outcomes, each with its 95% confidence interval."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from robustcell.uncertainty.lp.matrix import Floats

Z = 1.959963984540054


@dataclass(frozen=True)
class Estimate:
    """An end that the sample is too small to give is infinite."""

    value: float
    low: float
    high: float

    def exact(self) -> Estimate:
        """The same figure, where the outcomes were the whole distribution."""
        return Estimate(self.value, self.value, self.value)

    @property
    def interval(self) -> list[float | None]:
        """Ready for JSON."""
        return [end if math.isfinite(end) else None for end in (self.low, self.high)]


def student_quantile(freedom: Floats | int, probability: float) -> Floats:
    from scipy.special import stdtrit

    return np.asarray(stdtrit(freedom, probability))


def _around(value: float, influences: Floats, skewed: bool) -> Estimate:
    """Student's interval, from what each outcome adds to the figure."""
    count = len(influences)
    if count < 2:
        return Estimate(float(value), -math.inf, math.inf)
    error, reach = influences.std(ddof=1) / math.sqrt(count), float(student_quantile(count - 1, 0.975))
    lean = _lean(influences) if skewed and error > 1e-12 * abs(value) else 0.0
    # The inverse of Hall's (1992) transformation, which takes the skewness out of Student's statistic.
    below, above = (
        3 / lean * (np.cbrt(1 + lean * (x - lean / 6)) - 1) if lean else x for x in (reach, -reach)
    )
    return Estimate(float(value), float(value - below * error), float(value - above * error))


def _lean(sample: Floats) -> float:
    """The skewness of the sample's mean."""
    standard = (sample - sample.mean()) / sample.std()
    return round(float(np.mean(standard**3)) / math.sqrt(len(sample)), 6)


def mean(sample: Floats, weights: Floats | None = None, skewed: bool = False) -> Estimate:
    """`skewed` allows for a mean that a few dear outcomes make up, as under events."""
    if weights is None or not weights.any():
        return _around(sample.mean(), sample, skewed)
    value = np.average(sample, weights=weights)
    return _around(value, (sample - value) * weights / weights.mean(), skewed)


def share(sample: Floats, weights: Floats | None = None) -> Estimate:
    """The mean of numbers from 0 to 1, with Wilson's interval, which holds near both ends too."""
    count, value = float(len(sample)), min(1.0, float(np.average(sample, weights=weights)))
    if (variance := float(sample.var())) > 1e-12:
        count *= float(sample.mean() * (1 - sample.mean())) / variance  # fractions say more than yes or no
    middle = (value + Z * Z / (2 * count)) / (1 + Z * Z / count)
    reach = Z * math.sqrt(value * (1 - value) / count + (Z / (2 * count)) ** 2) / (1 + Z * Z / count)
    return Estimate(value, min(value, max(0.0, middle - reach)), max(value, min(1.0, middle + reach)))


def outcomes_to_confirm(level: float) -> int:
    """The fewest outcomes, all of them met, whose interval lies at or above a share."""
    return max(1, math.ceil(Z * Z * level / (1 - level)))


def quantile(sample: Floats, level: float, weights: Floats | None = None) -> Estimate:
    """The least number that this share of the sample does not pass, between two order statistics."""
    count, order = len(sample), np.argsort(sample)
    ordered = np.concatenate([[-math.inf], sample[order], [math.inf]])
    rank = count * level
    if weights is not None:
        rank = 1 + int(np.searchsorted(np.cumsum(weights[order])[:-1] / weights.sum(), level - 1e-12))
    reach = Z * math.sqrt(count * level * (1 - level))
    ranks = max(1, math.ceil(rank - 1e-9)), math.floor(rank - reach + 0.5), math.ceil(rank + reach + 0.5)
    return Estimate(*(float(ordered[min(max(k, 0), count + 1)]) for k in ranks))


def cvar(sample: Floats, level: float, weights: Floats | None = None, skewed: bool = False) -> Estimate:
    """The mean of the highest 1 - `level` of the sample (Rockafellar and Uryasev)."""
    edge = quantile(sample, level, weights)
    found = mean(edge.value + np.maximum(sample - edge.value, 0) / (1 - level), weights, skewed)
    if len(sample) * (1 - level) < 2 - 1e-9:  # the tail is all but unseen
        return Estimate(found.value, edge.low, math.inf)
    return found
