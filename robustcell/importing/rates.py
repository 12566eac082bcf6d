from __future__ import annotations

import math
from collections.abc import Sequence

from robustcell.uncertainty.values import Triangular

PRIOR_REJECTS, LEAST_PRIOR_UNITS = (
    1.0,
    10.0,
)  # the plant's rate weighs as much as units with this many rejects
EVIDENCE_LEVELS = (0.05, 0.95)


def shrunk_rates(counts: Sequence[float], sizes: Sequence[float]) -> list[float | Triangular]:
    """For each of several groups, such as suppliers, its pooled rate, drawn towards that of all.

    The rate of all is a beta prior, so a few units move little from it. Each triangle spans the middle 90%
    of the posterior, which narrows as units are added, and its centroid is the posterior's mean.
    """
    from scipy.special import betaincinv

    if not any(counts):
        return [0.0] * len(counts)
    overall = min(math.fsum(counts) / math.fsum(sizes), 0.9)
    weight = max(PRIOR_REJECTS / overall, LEAST_PRIOR_UNITS)
    rates: list[float | Triangular] = []
    for count, size in zip(counts, sizes, strict=True):
        bad, good = count + weight * overall, size - count + weight * (1 - overall)
        mean, (low, high) = bad / (bad + good), betaincinv(bad, good, EVIDENCE_LEVELS)
        mode = min(max(3 * mean - low - high, low), high)
        rates.append(
            Triangular(*sorted(float(f"{min(x, 0.999):.5g}") for x in (low, mode, 3 * mean - low - mode)))
        )
    return rates
