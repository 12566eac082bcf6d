"""Rates from lots of unequal size, such as rejects in deliveries."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist


def pooled_rate(counts: Sequence[float], sizes: Sequence[float], levels: Sequence[float]) -> list[float]:
    """Points of an uncertain value about the pooled rate: all the counts over all the sizes.

    Quantiles of the lots' own rates would hide a rare bad lot, and make much of a tiny one. So each level
    is taken from a normal distribution with the lots' weighted spread. That is narrowed on both sides where
    it would pass 0, or 1 for a share, which keeps its mean. The levels 0 and 1 give the extreme lots.
    """
    pooled = math.fsum(counts) / math.fsum(sizes)
    lots = [(count / size, size) for count, size in zip(counts, sizes, strict=True) if size > 0]
    rates = [pooled, *(rate for rate, _ in lots)]
    spread = math.sqrt(math.fsum(size * (rate - pooled) ** 2 for rate, size in lots) / math.fsum(sizes))
    scores = {level: NormalDist().inv_cdf(level) for level in levels if 0 < level < 1}
    floor, ceiling = 0.0 if min(rates) >= 0 else -math.inf, 1.0 if max(rates) <= 1 else math.inf
    if reach := max(map(abs, scores.values()), default=0.0):
        spread = min(spread, (pooled - floor) / reach, (ceiling - pooled) / (2 * reach))
    points = {level: pooled + score * spread for level, score in scores.items()}
    points |= {0: min(*rates, *points.values()), 1: max(*rates, *points.values())}
    return [0.0 if abs(points[level]) < 1e-12 * abs(pooled) else points[level] for level in levels]
