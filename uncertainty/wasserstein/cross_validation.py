"""Choose a radius by k-fold cross-validation: the one whose designs cost least in the samples left out."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats, Ints

FOLDS = 5
SHARES = (0, 0.1, 0.03, 0.3, 0.01, 1)  # of the radius that reaches the worst case, in the order of trial
TIME_SHARE = 0.6

Trial = Callable[[float, Ints, Ints, Clock], Floats | None]
"""For a radius, the design from some samples and its cost in each of some others; None if out of time."""


def chosen_radius(
    trial: Trial, probabilities: Floats, full_radius: float, clock: Clock, seed: int, folds: int = FOLDS
) -> tuple[float, str]:
    """The radius, and a sentence on how it was chosen. Of radii that do equally well, the least."""
    count = len(probabilities)
    if count < 2:
        raise InputError("A radius is chosen from 2 outcomes or more. Give more of them, or give the radius.")
    parts = np.array_split(np.random.default_rng(seed).permutation(count), min(folds, count))
    radii = list(dict.fromkeys(float(f"{share * full_radius:.2g}") for share in SHARES))
    clock, scores = clock.part(TIME_SHARE), {}
    for done, radius in enumerate(radii):
        costs = np.full(count, np.nan)
        for fold, left_out in enumerate(parts):
            part = clock.part(min(1, 2 / ((len(radii) - done) * len(parts) - fold)))
            found = trial(radius, np.setdiff1d(np.arange(count), left_out), left_out, part)
            if found is None:
                break
            costs[left_out] = found
        else:
            scores[radius] = math.inf if (costs == math.inf).any() else float(probabilities @ costs)
    if not scores:
        raise InputError("There was no time to choose a radius. Give the radius, or a longer time limit.")
    least = min(scores.values())
    radius = min(
        each for each, score in scores.items() if score <= least + 1e-7 * abs(least) or score == least
    )
    tried = ", ".join(f"{each:g}" for each in sorted(scores))
    note = f"The radius {radius:g} was chosen by {len(parts)}-fold cross-validation, from {tried}."
    return radius, note + ("" if len(scores) == len(radii) else " There was no time for others.")
