"""Seeded outcomes. The n-th outcome of a stream is the same however the stream is cut into chunks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.events import Effects
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints
from robustcell.uncertainty.values import Uncertain, checked

Stream = Literal["optimising", "choosing", "confirming"]
"""A design is never judged on outcomes that it was optimised over or chosen by."""

STREAMS: tuple[Stream, ...] = ("optimising", "choosing", "confirming")


class Outcomes(Protocol):
    def take(self, start: int, stop: int) -> Floats:
        """Those outcomes: a line for each, and a column for each value."""

    def quantile(self, probability: float) -> Floats:
        """That quantile of each value."""


@dataclass(frozen=True, eq=False)
class GaussianCopula:
    """A Gaussian copula over the values at `positions`. Make one with `evenly` or `by_matrix`."""

    positions: Ints
    root: Floats | None = None  # of the correlation matrix
    even: float = 0.0  # without a root: the correlation of every pair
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
        return cls(np.array(positions), None, correlation, 1.0 if signs is None else np.array(signs, float))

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
        if self.root is not None:
            return np.asarray(ndtr(np.einsum("ij,jk->ik", normal, self.root)))  # BLAS rounds by batch size
        own, common = math.sqrt(1 - self.even), math.sqrt(max(0, 1 + (len(self.positions) - 1) * self.even))
        mixed = own * normal + (common - own) * normal.mean(axis=1, keepdims=True)
        return np.asarray(ndtr(self.signs * mixed))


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
        return np.array([value.quantile(probability) for value in self.values], dtype=float)


def _uniform(bits: np.random.PCG64, start: int, stop: int, width: int) -> Floats:
    bits.advance(start * width)
    return np.random.Generator(bits).random((stop - start, width))


@dataclass(frozen=True, eq=False)
class Listed:
    """Outcomes that were given, each as likely as another."""

    table: Floats

    def take(self, start: int, stop: int) -> Floats:
        return self.table[start:stop]

    def quantile(self, probability: float) -> Floats:
        return np.asarray(np.quantile(self.table, probability, axis=0))
