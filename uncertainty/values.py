"""Uncertain values. Each is a piecewise linear membership function whose peak is 1."""

from __future__ import annotations

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from itertools import pairwise
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robustcell.uncertainty.errors import InputError, did_you_mean

RULES = ("centroid", "mode", "expected", "bisector", "mom", "som", "lom")
_LEVELS = np.linspace(0, 1, 33).tolist()  # the cuts at which a curved product is exact
PROBABILITY_TOLERANCE = 0.001  # by which probabilities may miss a sum of 1

Outline = tuple[tuple[float, ...], tuple[float, ...]]


def typed(number: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(float(number) + 0.0).removesuffix(".0")


def checked(number: Any, what: str, least: float = -math.inf, most: float = math.inf) -> float:
    """`number` as a float, if it is finite and within the limits."""
    plain = type(number) is float or (isinstance(number, Real) and not isinstance(number, bool))
    if not plain or not math.isfinite(number):
        raise InputError(f"{what} must be a finite number, not {number!r}.")
    if not least <= number <= most:
        allowed = f"{typed(least)} or more" if most == math.inf else f"from {typed(least)} to {typed(most)}"
        raise InputError(f"{what} must be {allowed}, not {typed(number)}.")
    return float(number) + 0.0


def checked_rule(rule: str) -> str:
    if rule not in RULES:
        near = did_you_mean(str(rule), RULES)
        raise InputError(f"'{rule}' is no defuzzification rule.{near} Choose from {', '.join(RULES)}.")
    return rule


def between(start: float, end: float, fraction: float) -> float:
    """The point that far from `start` to `end`, free of rounding at both."""
    return end if fraction == 1 else start + fraction * (end - start)


class Uncertain(ABC):
    """A number that is known only as a range or a fuzzy set. Immutable and hashable."""

    __array_ufunc__ = None  # so that a numpy number times a value is a value

    @property
    @abstractmethod
    def outline(self) -> Outline:
        """The corners of the membership function: the numbers, rising, and their memberships."""

    @abstractmethod
    def narrowed(self, alpha: float) -> Self:
        """The value restricted to its alpha-cut, with the same centre."""

    @abstractmethod
    def _mapped(self, change: Callable[[float], float]) -> Self:
        """The same shape after an affine change."""

    low: float
    high: float
    bounded = True  # False: `low` and `high` only cut off an endless tail

    @property
    def centre(self) -> float:
        """The middle of the most possible numbers."""
        return sum(self._ends(1)) / 2

    def cut(self, alpha: float) -> Interval:
        """The least interval that holds every number of membership `alpha` or more."""
        return Interval(*self._ends(checked(alpha, "The level of a cut", 0, 1)))

    def _ends(self, alpha: float) -> tuple[float, float]:
        x, mu = self.outline
        return _first_reaching(x, mu, alpha), _first_reaching(x[::-1], mu[::-1], alpha)

    @property
    def expected_interval(self) -> Interval:
        """The mean of the alpha-cuts (Heilpern)."""
        x, mu = self.outline
        return Interval(*sorted([_mean_first_reaching(x, mu), _mean_first_reaching(x[::-1], mu[::-1])]))

    def defuzzify(self, rule: str = "centroid") -> float:
        """One number for the value. `mom`, `som` and `lom` are the mean, smallest and largest of maxima."""
        checked_rule(rule)
        if self.low == self.high or rule == "mode":
            return self.centre
        return self.expected_interval.centre if rule == "expected" else self._defuzzified(rule)

    def _defuzzified(self, rule: str) -> float:
        if rule == "centroid":
            return self._centroid()
        if rule == "bisector":
            return float(self.quantile(0.5))
        return self._mean_of_maxima() if rule == "mom" else self._ends(1)[rule == "lom"]

    def _mean_of_maxima(self) -> float:
        return self.centre

    def _centroid(self) -> float:
        b, c, d = (end - self.low for end in (*self._ends(1), self.high))
        return self.low + (c * c + c * d + d * d - b * b) / (3 * (c + d - b))

    def quantile(self, probabilities: ArrayLike) -> NDArray[np.float64]:
        """The inverse of the distribution function, with membership read as a density."""
        wanted = checked_levels(probabilities)
        if self.low == self.high:
            return np.full(wanted.shape, self.low)
        x, mu = map(np.array, self.outline)
        areas = np.diff(x) * (mu[:-1] + mu[1:]) / 2
        start, width, left, right = (part[areas > 0] for part in (x[:-1], np.diff(x), mu[:-1], mu[1:]))
        before = np.concatenate([[0], np.cumsum(areas[areas > 0])])
        k = np.searchsorted(before[1:-1], wanted * before[-1])
        area = wanted * before[-1] - before[k]
        height = np.sqrt(np.maximum(left[k] ** 2 + 2 * area * (right[k] - left[k]) / width[k], 0))
        step = 2 * area / np.maximum(left[k] + height, 1e-300)
        return np.asarray(np.clip(start[k] + step, self.low, self.high))

    def sample(self, rng: np.random.Generator, n: int) -> NDArray[np.float64]:
        return self.quantile(rng.random(n))

    def _combined(self, other: Any, operation: Callable[[float, float], float]) -> Uncertain:
        if isinstance(other, Real):
            return self._mapped(lambda x: operation(x, float(other)))
        if not isinstance(other, Uncertain):
            return NotImplemented  # type: ignore[no-any-return]
        if isinstance(self, Discrete) or isinstance(other, Discrete):
            raise InputError("A discrete value combines with plain numbers only. Give each its own Param.")

        def ends(alpha: float) -> tuple[float, float]:
            corners = [operation(a, b) for a in self._ends(alpha) for b in other._ends(alpha)]
            return min(corners), max(corners)

        shapes = {type(self), type(other)}
        (a, d), (b, c) = ends(0), ends(1)
        if shapes == {Interval}:
            return Interval(a, d)
        if operation in (operator.add, operator.sub) and Membership not in shapes:
            return Triangular(a, b, d) if shapes == {Triangular} else Trapezoidal(a, b, c, d)
        levels = sorted({*_LEVELS, *self.outline[1], *other.outline[1]})
        lows, highs = zip(*map(ends, levels), strict=True)
        return Membership(sorted(lows + highs), levels + levels[::-1])

    def __add__(self, other: float | Uncertain) -> Uncertain:
        return self._combined(other, operator.add)

    def __sub__(self, other: float | Uncertain) -> Uncertain:
        return self._combined(other, operator.sub)

    def __mul__(self, other: float | Uncertain) -> Uncertain:
        return self._combined(other, operator.mul)

    def __truediv__(self, other: float | Uncertain) -> Uncertain:
        if other.low <= 0 <= other.high if isinstance(other, Uncertain) else other == 0:
            raise InputError(f"Cannot divide by {other}, which may be 0.")
        return self._combined(other, operator.truediv)

    def __neg__(self) -> Self:
        return self._mapped(operator.neg)

    def __rsub__(self, other: float) -> Uncertain:
        return -self + other

    def __rtruediv__(self, other: float) -> Uncertain:
        return Interval(other, other) / self

    __radd__ = __add__
    __rmul__ = __mul__


def checked_levels(probabilities: ArrayLike) -> NDArray[np.float64]:
    wanted = np.asarray(probabilities, dtype=float)
    if not ((wanted >= 0) & (wanted <= 1)).all():
        raise InputError("A probability must be from 0 to 1.")
    return wanted


def _first_reaching(x: tuple[float, ...], mu: tuple[float, ...], alpha: float) -> float:
    k = next(k for k, level in enumerate(mu) if level >= alpha)
    return x[0] if k == 0 else between(x[k - 1], x[k], (alpha - mu[k - 1]) / (mu[k] - mu[k - 1]))


def _mean_first_reaching(x: tuple[float, ...], mu: tuple[float, ...]) -> float:
    """The mean of `_first_reaching` over all levels."""
    total, reached = x[0] * mu[0], mu[0]
    for (start, before), (end, level) in pairwise(zip(x, mu, strict=True)):
        if level > reached:
            total += (
                (level - reached) * (between(start, end, (reached - before) / (level - before)) + end) / 2
            )
            reached = level
    return total


@dataclass(frozen=True)
class _Shape(Uncertain):
    """A value given by a few rising numbers."""

    def __post_init__(self) -> None:
        numbers = [checked(number, "Each number of an uncertain value") for number in self._numbers()]
        rising = sorted(numbers)
        falling_negatives = len(numbers) > 2 and rising[-1] <= 0 and numbers == rising[::-1]
        if numbers != rising and not falling_negatives:
            raise InputError(f"{self} is out of order. Write the numbers from lowest to highest.")
        for field, number in zip(fields(self), rising, strict=True):
            object.__setattr__(self, field.name, number)

    def _numbers(self) -> list[float]:
        return [getattr(self, field.name) for field in fields(self)]

    def _mapped(self, change: Callable[[float], float]) -> Self:
        return type(self)(*sorted(map(change, self._numbers())))

    def narrowed(self, alpha: float) -> Self:
        cut = self.cut(alpha)
        return type(self)(*[cut.low, *self._numbers()[1:-1], cut.high])

    def __str__(self) -> str:
        return f"({', '.join(map(typed, self._numbers()))})"


@dataclass(frozen=True)
class Interval(_Shape):
    """Any number from `low` to `high`, none more likely than another."""

    low: float
    high: float

    @classmethod
    def _around(cls, number: float, share: float) -> Self:
        """A finite number, plus or minus a share of it. It is quick: a model may need a million."""
        interval, reach = object.__new__(cls), abs(number) * share
        vars(interval).update(low=number - reach, high=number + reach)
        return interval

    @property
    def outline(self) -> Outline:
        return (self.low, self.high), (1.0, 1.0)

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2

    def _centroid(self) -> float:
        return self.centre

    def __str__(self) -> str:
        return f"[{typed(self.low)}, {typed(self.high)}]"


@dataclass(frozen=True)
class Triangular(_Shape):
    """Most likely `mode`, and no further out than `low` and `high`."""

    low: float
    mode: float
    high: float

    @property
    def outline(self) -> Outline:
        return (self.low, self.mode, self.high), (0.0, 1.0, 0.0)

    @property
    def centre(self) -> float:
        return self.mode

    def _centroid(self) -> float:
        return (self.low + self.mode + self.high) / 3


@dataclass(frozen=True)
class Trapezoidal(_Shape):
    """Most likely from `core_low` to `core_high`, and no further out than `low` and `high`."""

    low: float
    core_low: float
    core_high: float
    high: float

    @property
    def outline(self) -> Outline:
        return (self.low, self.core_low, self.core_high, self.high), (0.0, 1.0, 1.0, 0.0)


@dataclass(frozen=True, init=False)
class Membership(Uncertain):
    """Any membership function, as scikit-fuzzy's two arrays. It is scaled to a peak of 1."""

    x: tuple[float, ...]
    mu: tuple[float, ...]

    def __init__(self, x: Iterable[float], mu: Iterable[float]) -> None:
        numbers = [checked(number, "Each x of a membership function") for number in x]
        levels = [checked(level, "Each membership", 0, 1 + 1e-9) for level in mu]
        if len(numbers) != len(levels):
            raise InputError(f"There are {len(numbers)} x and {len(levels)} memberships. Give one for each.")
        if numbers != sorted(numbers):
            raise InputError("The x of a membership function are out of order. Sort them, lowest first.")
        possible = [k for k, level in enumerate(levels) if level > 0]
        if not possible:
            raise InputError("The membership function is 0 everywhere. Give some number a membership.")
        support, peak = slice(max(possible[0] - 1, 0), possible[-1] + 2), max(levels)
        object.__setattr__(self, "x", tuple(numbers[support]))
        object.__setattr__(self, "mu", tuple(level / peak for level in levels[support]))
        object.__setattr__(self, "low", self.x[0])
        object.__setattr__(self, "high", self.x[-1])

    @property
    def outline(self) -> Outline:
        return self.x, self.mu

    def _centroid(self) -> float:
        from skfuzzy import defuzz

        # On a range of 0 to 1, since scikit-fuzzy takes a tiny area for none.
        width = self.high - self.low
        return self.low + width * float(
            defuzz((np.array(self.x) - self.low) / width, np.array(self.mu), "centroid")
        )

    def _mean_of_maxima(self) -> float:
        """The middle of the level stretches at the peak, by their lengths, or else of the single peaks."""
        x, top = np.array(self.x), np.array(self.mu) >= 1 - 1e-12
        lengths = np.diff(x) * (top[:-1] & top[1:])
        if lengths.any():
            return float(np.average((x[:-1] + x[1:]) / 2, weights=lengths))
        return float(np.unique(x[top]).mean())

    def _mapped(self, change: Callable[[float], float]) -> Self:
        x = [change(number) for number in self.x]
        return type(self)(x, self.mu) if x[0] <= x[-1] else type(self)(x[::-1], self.mu[::-1])

    def narrowed(self, alpha: float) -> Self:
        cut = self.cut(alpha)
        if alpha == 0:
            return self
        if alpha == 1:
            return type(self)([cut.low, cut.high], [1, 1])
        inside = [(x, mu) for x, mu in zip(self.x, self.mu, strict=True) if cut.low <= x <= cut.high]
        levels = [max(mu - alpha, 0) / (1 - alpha) for _, mu in inside]
        return type(self)([cut.low, *(x for x, _ in inside), cut.high], [0, *levels, 0])

    def __str__(self) -> str:
        x, mu = (", ".join(map(typed, numbers)) for numbers in self.outline)
        return f"Membership([{x}], [{mu}])"


@dataclass(frozen=True, init=False)
class Discrete(Uncertain):
    """One of a few numbers, each with its probability: `Discrete({200: 0.3, 400: 0.6, 650: 0.1})`.

    Its centroid and its expected value are its mean, and its centre is its most probable number. Robust sets
    and fuzzy chance read each probability, as a share of the highest, as that number's membership.

    Args:
        numbers: The numbers, or a mapping from each to its probability.
        probabilities: One for each number. Without any, all are equally likely.

    Raises:
        InputError: A probability is outside 0 to 1, or they do not sum to 1 within 0.001.
    """

    numbers: tuple[float, ...]  # rising, without those that cannot happen
    probabilities: tuple[float, ...]

    def __init__(
        self, numbers: Iterable[float] | Mapping[float, float], probabilities: Iterable[float] | None = None
    ) -> None:
        if isinstance(numbers, Mapping) and probabilities is None:
            probabilities = numbers.values()
        if not isinstance(numbers, Iterable) or not isinstance(probabilities, Iterable | None):
            raise InputError("Give a discrete value's numbers with their probabilities: {10: 0.3, 20: 0.7}.")
        listed = [checked(number, "Each number of a discrete value") for number in numbers]
        given = [1 / len(listed) for _ in listed] if probabilities is None else probabilities
        chances = [checked(chance, "Each probability of a discrete value", 0, 1) for chance in given]
        if len(listed) != len(chances):
            raise InputError(
                f"There are {len(listed)} numbers and {len(chances)} probabilities. Give one for each."
            )
        if abs((total := math.fsum(chances)) - 1) > PROBABILITY_TOLERANCE + 1e-12:
            raise InputError(f"The probabilities of a discrete value sum to {total:.6g}, not 1. Mend them.")
        merged: dict[float, float] = {}
        for number, chance in sorted(zip(listed, chances, strict=True)):
            if chance:
                merged[number] = merged.get(number, 0.0) + chance / total
        object.__setattr__(self, "numbers", tuple(merged))
        object.__setattr__(self, "probabilities", tuple(merged.values()))
        object.__setattr__(self, "low", self.numbers[0])
        object.__setattr__(self, "high", self.numbers[-1])

    @property
    def outline(self) -> Outline:
        """A spike at each number."""
        peak = max(self.probabilities)
        levels = (level for chance in self.probabilities for level in (0.0, chance / peak, 0.0))
        return tuple(number for number in self.numbers for _ in range(3)), tuple(levels)

    @property
    def centre(self) -> float:
        """The middle one of the most probable numbers."""
        peaks = self._most_probable()
        return peaks[(len(peaks) - 1) // 2]

    def _most_probable(self) -> list[float]:
        peak = max(self.probabilities)
        return [x for x, chance in zip(self.numbers, self.probabilities, strict=True) if chance == peak]

    def defuzzify(self, rule: str = "centroid") -> float:
        return super().defuzzify("centroid" if rule == "expected" else rule)

    def _mean_of_maxima(self) -> float:
        return float(np.mean(self._most_probable()))

    def _centroid(self) -> float:
        return float(np.dot(self.numbers, self.probabilities))

    def quantile(self, probabilities: ArrayLike) -> NDArray[np.float64]:
        below = np.cumsum(self.probabilities)[:-1]
        return np.asarray(np.array(self.numbers)[np.searchsorted(below, checked_levels(probabilities))])

    def _mapped(self, change: Callable[[float], float]) -> Self:
        return type(self)(map(change, self.numbers), self.probabilities)

    def narrowed(self, alpha: float) -> Self:
        cut, numbers = self.cut(alpha), np.array(self.numbers)
        chances = np.where((numbers >= cut.low) & (numbers <= cut.high), self.probabilities, 0)
        return type(self)(self.numbers, (chances / chances.sum()).tolist())

    def __str__(self) -> str:
        numbers, chances = (", ".join(map(typed, each)) for each in (self.numbers, self.probabilities))
        return f"Discrete([{numbers}], [{chances}])"
