"""The distributions on some ranges that lie within a Wasserstein distance of the samples."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Ball:
    """A unit of mass pays the sum of its moves, each as a share of its range's width.

    `adverse` is 1 for a value that can only hurt by rising, -1 by falling, and 0 where either may.
    """

    samples: Floats
    probabilities: Floats
    low: Floats
    high: Floats
    adverse: Floats
    radius: float

    def __len__(self) -> int:
        return len(self.samples)

    @cached_property
    def may_move(self) -> Flags:
        """Whether each value is worth lowering, and in a second line, raising."""
        return np.array([self.adverse <= 0, self.adverse >= 0]) & (self.radius > 0)

    def shifts(self, samples: Ints, outcomes: Floats) -> Floats:
        """By value, the distance of each outcome from its sample."""
        return np.asarray(np.abs(outcomes - self.samples[samples]) / (self.high - self.low))

    def stops(self, samples: Ints) -> Floats:
        """For these samples: themselves, with every value lowered that is worth it, and likewise raised."""
        start = self.samples[samples]
        ends = zip(self.may_move, (self.low, self.high), strict=True)
        return np.array([start, *(np.where(moves, end, start) for moves, end in ends)])

    @cached_property
    def corners(self) -> Floats:
        """Each value at its adverse end. One that has none is low in one corner, and high in another."""
        sides = [self.adverse > 0, self.adverse >= 0]
        return np.unique(np.where(sides, self.high, self.low), axis=0)

    @property
    def full_radius(self) -> float:
        """From here on, all the mass can reach the furthest corner that may hurt."""
        every = np.arange(len(self))
        furthest = self.shifts(every, replace(self, radius=1.0).stops(every)).max(axis=0)
        return float(self.probabilities @ furthest.sum(axis=1))

    def around(self, samples: Ints) -> Ball:
        """The ball on the same ranges around some of the samples."""
        chances = self.probabilities[samples]
        return replace(self, samples=self.samples[samples], probabilities=chances / chances.sum())
