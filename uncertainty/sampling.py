"""Seeded outcomes. The n-th outcome of a stream is the same however the stream is cut into chunks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.events import Effects
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints
from robustcell.uncertainty.values import Uncertain, checked

Stream = Literal["optimising", "choosing", "confirming"]
"""A design is never judged on outcomes that it was optimised over or chosen by."""

STREAMS: tuple[Stream, ...] = ("optimising", "choosing", "confirming")


@dataclass(frozen=True, eq=False)
class GaussianCopula:
    """A Gaussian copula over the values at `positions`. Make one with `evenly`, `by_matrix` or `fitted`.

    The root of its correlation matrix is `root`, or else `own` x the identity + axes x stretches x axes'.
    """

    positions: Ints
    root: Floats | None = None
    own: float = 1.0
    axes: Floats | None = None  # a few orthonormal columns
    stretches: Floats | float = 0.0
    signs: Floats | float = 1.0  # -1 turns a value round

    @classmethod
    def evenly(
        cls, positions: Sequence[int], correlation: float, signs: Sequence[int] | None = None
    ) -> GaussianCopula:
        correlation = checked(correlation, "A correlation", -1, 1)
        if len(positions) > 1 and correlation < (least := -1 / (len(positions) - 1)) - 1e-12:
            raise InputError(
                f"{len(positions)} values cannot all have a correlation of {correlation:g} with each other. "
                f"The least that is possible is {least:.3g}."
            )
        count, turned = len(positions), 1.0 if signs is None else np.array(signs, float)
        own, common = math.sqrt(1 - correlation), math.sqrt(max(0, 1 + (count - 1) * correlation))
        return cls(
            np.array(positions), None, own, np.ones((count, 1)) / math.sqrt(count), common - own, turned
        )

    @classmethod
    def fitted(cls, positions: Sequence[int], observed: Floats) -> GaussianCopula:
        """From a line for each observation: the correlation of their normal scores, shrunk towards none.

        The shrinkage, `own` squared, is the one of least expected error (Schaefer and Strimmer 2005).
        """
        from scipy.special import ndtri

        count = len(observed)
        scores = ndtri(np.column_stack([_ranks(column) for column in observed.T]) / (count + 1))
        scores -= scores.mean(axis=0)
        scores /= np.linalg.norm(scores, axis=0)
        _, spreads, axes = np.linalg.svd(scores, full_matrices=False)
        # Sums over the pairs of values, found without forming their matrix.
        signal = (spreads**4).sum() - len(positions)
        products = ((scores**2).sum(axis=1) ** 2).sum() - (scores**4).sum()
        noise = (count * products - signal) / (count - 1)
        shrinkage = float(np.clip(noise / signal, 0, 1)) if signal > 1e-12 else 1.0
        own = math.sqrt(shrinkage)
        return cls(
            np.array(positions), None, own, axes.T, np.sqrt(shrinkage + (1 - shrinkage) * spreads**2) - own
        )

    @classmethod
    def by_matrix(cls, positions: Sequence[int], correlations: Floats) -> GaussianCopula:
        spreads, axes = np.linalg.eigh(correlations)
        if spreads[0] < -1e-8:
            raise InputError(
                "These correlations contradict each other: no values can have them all at once. "
                "Move some of them towards 0."
            )
        return cls(np.array(positions), (axes * np.sqrt(np.maximum(spreads, 0))) @ axes.T)

    def joined(self, uniform: Floats) -> Floats:
        from scipy.special import ndtr, ndtri

        normal = ndtri(np.clip(uniform, 1e-16, 1 - 1e-16))
        # einsum, since BLAS rounds by batch size
        if self.root is not None:
            return np.asarray(ndtr(np.einsum("ij,jk->ik", normal, self.root)))
        assert self.axes is not None
        along = np.einsum("ij,jk->ik", normal, self.axes) * self.stretches
        return np.asarray(ndtr(self.signs * (self.own * normal + np.einsum("ik,jk->ij", along, self.axes))))


def _ranks(numbers: Floats) -> Floats:
    """From 1 up. Equal numbers share their mean rank."""
    _, which, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - (counts - 1) / 2)[which])


@dataclass(frozen=True, eq=False)
class Drawn:
    """An endless stream, with membership read as a density. No value may be in two `links`.

    The `events` then multiply the values, of which some may have no width. They have random numbers of
    their own, so that adding an event leaves the draws from the ranges as they were.
    """

    values: Sequence[Uncertain]
    seed: int = 0
    stream: Stream = "confirming"
    links: Sequence[GaussianCopula] = ()
    events: Effects = field(default_factory=Effects)

    def take(self, start: int, stop: int) -> Floats:
        return self.events.applied(self.before_events(start, stop), self.happened(start, stop))

    def before_events(self, start: int, stop: int) -> Floats:
        moving = [k for k, value in enumerate(self.values) if value.low < value.high]
        outcomes = np.full((stop - start, len(self.values)), 0.5)
        outcomes[:, moving] = _uniform(self._bits(), start, stop, len(moving))
        for link in self.links:
            outcomes[:, link.positions] = link.joined(outcomes[:, link.positions])
        for k, value in enumerate(self.values):
            outcomes[:, k] = value.quantile(outcomes[:, k])
        return outcomes

    def happened(self, start: int, stop: int) -> Flags:
        """A line for each outcome, and a column for each event."""
        return _uniform(self._bits().jumped(), start, stop, len(self.events)) < self.events.probabilities

    def _bits(self) -> np.random.PCG64:
        return np.random.PCG64([STREAMS.index(self.stream), self.seed])

    def quantile(self, probability: float) -> Floats:
        """That quantile of each value, before any event."""
        return np.array([value.quantile(probability) for value in self.values], dtype=float)


def _uniform(bits: np.random.PCG64, start: int, stop: int, width: int) -> Floats:
    bits.advance(start * width)
    return np.random.Generator(bits).random((stop - start, width))
