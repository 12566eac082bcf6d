"""A big M for each row that holds only under a condition, large enough in every outcome.

It comes from the variables' bounds, or from those that the other rows imply where a variable has none.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyomo.core as pyo

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Floats, Ints, pair_keys
from robustcell.uncertainty.parametric.algebra import Algebra, Terms, product_range
from robustcell.uncertainty.parametric.reading import Row, add

PROPAGATIONS = 50  # rounds in which a bound may pass from row to row
_GRID = np.linspace(0, 1, 65)[:, None]  # where a function of one value is looked at for its range


class BigM:
    """`rows` are the given ones with their conditions written in. `relied_on` have implied some bound."""

    def __init__(
        self, rows: list[Row], algebra: Algebra, ranges: Floats, lower: Floats, upper: Floats
    ) -> None:
        self.given, self.variables, self.height = rows, algebra.variables, len(rows)
        self.lower, self.upper = np.append(lower, 1), np.append(upper, 1)  # the constant is the last column
        terms = Terms.of([row.terms for row in rows], len(lower))
        keys, entry = np.unique(pair_keys(terms.row, terms.column, len(self.lower)), return_inverse=True)
        self.row, self.column = np.divmod(keys, len(self.lower))
        ends = [terms.weight * end[terms.product] for end in _product_ranges(algebra, ranges)]
        self.least, self.most = (
            np.bincount(entry, pick(*ends), len(keys)).astype(float) for pick in (np.minimum, np.maximum)
        )
        self.relied_on: list[Any] = []
        self._propagate()
        self.rows = self._written()

    def _term_ranges(self) -> tuple[Floats, Floats]:
        with np.errstate(invalid="ignore"):
            corners = [a * x[self.column] for a in (self.least, self.most) for x in (self.lower, self.upper)]
        corners = [np.where(np.isnan(each), 0, each) for each in corners]  # 0 times unlimited is 0
        return np.min(corners, axis=0), np.max(corners, axis=0)

    def _propagate(self) -> None:
        """Give each column that lacks a bound the tightest that some unconditional row implies."""
        free = np.array([row.off is None for row in self.given])
        limits = (
            np.where(free, [row.high for row in self.given], math.inf),
            np.where(free, [-row.low for row in self.given], math.inf),
        )
        for _ in range(PROPAGATIONS):
            if all(np.isfinite(self._sums(each)[~free]).all() for each in self._term_ranges()):
                return
            smallest, largest = self._term_ranges()
            above = self._imply(limits[0], smallest, self.least, self.most)
            if not (self._imply(limits[1], -largest, -self.most, -self.least) or above):
                return

    def _sums(self, terms: Floats) -> Floats:
        return np.bincount(self.row, terms, self.height).astype(float)

    def _imply(self, limit: Floats, smallest: Floats, least: Floats, most: Floats) -> bool:
        """From rows of the form `sum(a x) <= limit`. Says whether a bound was found."""
        endless = np.isinf(smallest)
        finite = np.where(endless, 0, smallest)
        others_finite = self._sums(endless.astype(float))[self.row] == endless
        room = np.where(others_finite, (limit - self._sums(finite))[self.row] + finite, math.inf)
        found = False
        for sign, bounds, signed in ((1, self.upper, least > 0), (-1, self.lower, most < 0)):
            usable: Ints = np.flatnonzero(signed & np.isfinite(room) & np.isinf(bounds[self.column]))
            implied = np.maximum(room[usable] / abs(least[usable]), room[usable] / abs(most[usable]))
            tightest = sign * bounds
            np.minimum.at(tightest, self.column[usable], implied)
            bounds[:] = sign * tightest
            self.relied_on += [self.given[k].source for k in np.unique(self.row[usable]).tolist()]
            found |= bool(len(usable))
        return found

    def _written(self) -> list[Row]:
        smallest, largest = self._term_ranges()
        lowest, highest = self._sums(smallest).tolist(), self._sums(largest).tolist()
        rows = []
        for k, row in enumerate(self.given):
            if row.off is None:
                rows.append(row)
                continue
            if row.high < math.inf and highest[k] > row.high:
                m = self._finite(highest[k] - row.high, k, largest, 1)
                rows.append(Row(row.source, add(dict(row.terms), row.off, -m), -math.inf, row.high))
            if row.low > -math.inf and lowest[k] < row.low:
                m = self._finite(row.low - lowest[k], k, smallest, 0)
                rows.append(Row(row.source, add(dict(row.terms), row.off, m), row.low, math.inf))
        return rows

    def _finite(self, m: float, k: int, terms: Floats, side: int) -> float:
        source = self.given[k].source
        if m < math.inf:
            return m
        if (given := _suffix_value(source)) is not None:
            pair = given if isinstance(given, tuple | list) else (given, given)
            if pair[side] is not None:
                return abs(float(pyo.value(pair[side])))
        entry = np.flatnonzero((self.row == k) & np.isinf(terms))[0]
        if np.isinf([self.least[entry], self.most[entry]]).any():
            raise InputError(
                f"'{source.name}' is in a disjunct, and holds a function whose range cannot be told. "
                "Give that function a Param and a range of its own."
            )
        raise InputError(
            f"{source.ctype.__name__} '{source.name}' is written with binary variables, for which "
            f"'{self.variables[self.column[entry]].name}' needs bounds. Give it a lower and an upper one."
        )


def _suffix_value(component: Any) -> Any:
    """The M that Pyomo's suffix `BigM` gives a row, in the row's block or in one around it."""
    keys, block = [component, component.parent_component()], component.parent_block()
    while block is not None:
        keys += [block, block.parent_component()]
        if getattr(suffix := block.component("BigM"), "ctype", None) is pyo.Suffix:
            for key in (*keys, None):
                if key in suffix:
                    return suffix[key]
        block = block.parent_block()
    return None


def _product_ranges(algebra: Algebra, ranges: Floats) -> tuple[Floats, Floats]:
    """The least and the most of each product, within `ranges`: a line of lows, and one of highs."""
    count = ranges.shape[1]
    least, most = (np.append(end, np.ones(len(algebra.factors) - count + 1)) for end in ranges)
    grid = ranges[0] + _GRID * (ranges[1] - ranges[0]) if len(algebra.factors) > count else ranges
    for k, factor in enumerate(algebra.factors[count:], count):
        try:
            with np.errstate(all="ignore"):
                levels = factor.at(grid) if len(factor.positions) == 1 else np.array([np.nan])
        except (ArithmeticError, ValueError):
            levels = np.array([np.nan])
        least[k], most[k] = (
            (levels.min(), levels.max()) if np.isfinite(levels).all() else (-math.inf, math.inf)
        )
    factors = algebra.factors_of()
    return product_range(least[factors], most[factors])
