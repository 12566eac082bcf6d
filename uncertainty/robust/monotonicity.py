"""Which way each uncertain value hurts each row, as far as the variables' bounds tell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, pair_keys
from robustcell.uncertainty.parametric.algebra import ONE
from robustcell.uncertainty.parametric.program import Parametric, Terms

_GRID = np.linspace(0, 1, 65)[:, None]  # where a function of a value is checked to be monotone


@dataclass(frozen=True, eq=False)
class Sides:
    """The uncertain rows, each limit apart, as `sign * row <= sign * limit`. The objective is the last."""

    row: Ints
    sign: Floats
    limit: Floats
    terms: Terms  # signed, with the number of a side in place of a row

    def __len__(self) -> int:
        return len(self.row)


def sides_of(table: Parametric) -> Sides:
    terms = table.terms
    uncertain = np.bincount(terms.row, terms.product != ONE, table.shape[0])[: table.height] > 0
    upper = np.flatnonzero(uncertain & np.isfinite(table.row_upper))
    lower = np.flatnonzero(uncertain & np.isfinite(table.row_lower))
    row = np.concatenate([upper, lower, [table.height]])
    sign = np.concatenate([np.ones(len(upper)), -np.ones(len(lower)), [1]])
    limit = np.concatenate([table.row_upper[upper], table.row_lower[lower], [0]])
    side, term = members(terms.row, row)
    signed = Terms(side, terms.column[term], terms.product[term], terms.weight[term] * sign[side])
    return Sides(row, sign, limit, signed)


def members(owners: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Every pair (i, j) with `wanted[i] == owners[j]`. The owners are in rising order."""
    first, last = np.searchsorted(owners, wanted), np.searchsorted(owners, wanted, side="right")
    i = np.repeat(np.arange(len(wanted)), last - first)
    return i, np.arange(len(i)) + (last - np.cumsum(last - first))[i]


def numbered(major: Ints, minor: Ints) -> tuple[Ints, Ints, Ints]:
    """The distinct pairs in order, as two arrays, and the number of each given pair among them."""
    span = int(minor.max(initial=0)) + 1
    distinct, number = np.unique(pair_keys(major, minor, span), return_inverse=True)
    return distinct // span, distinct % span, number


def agreed(keys: Ints, signs: Floats, count: int) -> Floats:
    """For each key, the sign that all its members share, or 0."""
    total = np.bincount(keys, signs, count)
    return np.where(np.abs(total) == np.bincount(keys, minlength=count), np.sign(total), 0.0)


def sign_between(low: Floats, high: Floats) -> Floats:
    """The sign of every number in a range, or 0 if they differ."""
    return np.where(low >= 0, 1.0, np.where(high <= 0, -1.0, 0.0))


class Directions:
    """A side is a sum of groups, each a product of factors times a linear expression in the variables.

    A touch is a factor that moves, within a group. A slot is a value that moves, within a side.
    A direction is 1 where rising hurts, -1 where falling hurts, and 0 where that is not known.
    """

    def __init__(self, table: Parametric, sides: Sides, low: Floats, high: Floats, moving: Flags) -> None:
        self.table, self.sides = table, sides
        terms = sides.terms
        self.group_side, product, self.term_group = numbered(terms.row, terms.product)
        self.group_factors = table.factors_of[product]
        self.at_low, self.at_high = self._ends(low, high, moving)
        moves = (self.at_low != self.at_high)[self.group_factors] & moving[self.group_side, None]
        self.touch_group, self.touch_place = np.nonzero(moves)
        self.touch_factor = self.group_factors[moves]
        value_of = np.array([factor.positions[0] for factor in table.algebra.factors], dtype=np.int64)
        touch_side = self.group_side[self.touch_group]
        self.slot_side, self.slot_value, self.touch_slot = numbered(touch_side, value_of[self.touch_factor])
        self._orient()

    def _ends(self, low: Floats, high: Floats, moving: Flags) -> tuple[Floats, Floats]:
        """Each factor at the ends of its value, having refused those that the ends do not bound."""
        table, used = self.table, self.group_factors[moving[self.group_side]]
        functions = np.unique(used[used >= len(low)])
        grid = low + _GRID * (high - low) if len(functions) else low
        with np.errstate(all="ignore"):
            for number in functions:
                fault = self._fault(number, grid)
                if fault:
                    side = self.group_side[(self.group_factors == number).any(axis=1)][0]
                    raise InputError(f"'{table.name_of(self.sides.row[side])}' holds {fault}")
            return table.factors(low), table.factors(high)

    def _fault(self, number: int, grid: Floats) -> str | None:
        factor = self.table.algebra.factors[number]
        names = " and ".join(f"'{self.table.marks[k].param.name}'" for k in factor.positions)
        mend = "Give that function a Param and a range of its own"
        if len(factor.positions) > 1:
            return f"a non-linear function of {names} together. {mend}."
        try:
            steps = np.diff(factor.at(grid))
        except (ArithmeticError, ValueError):
            steps = np.array([np.nan])
        if not np.isfinite(steps).all():
            return f"a function of {names} that is not defined over all its range. Narrow the range."
        if min(steps.max(), -steps.min()) > 1e-9 * np.abs(steps).max():
            return f"a function of {names} that both rises and falls over its range. {mend}."
        return None

    def _orient(self) -> None:
        rising = np.sign(self.at_high - self.at_low)[self.touch_factor]
        least, most = self._other_factors()
        self.touch_direction = self._group_signs()[self.touch_group] * sign_between(least, most) * rising
        # Functions of one value are judged apart, so that together they are monotone too.
        self.function_slot, self.function_factor, touch_function = numbered(
            self.touch_slot, self.touch_factor
        )
        direction = agreed(touch_function, self.touch_direction, len(self.function_slot))
        if self.group_factors.shape[1] > 1 and not direction.all():
            by_column = self._by_column(touch_function, rising * least, rising * most)
            direction = np.where(direction == 0, by_column, direction)
        self.slot_direction = agreed(self.function_slot, direction, len(self.slot_side))

    def _bounds(self) -> tuple[Floats, Floats]:
        return np.append(self.table.lower, 1), np.append(self.table.upper, 1)

    def _group_signs(self) -> Floats:
        terms, count = self.sides.terms, len(self.group_side)
        ends = [terms.weight * bound[terms.column] for bound in self._bounds()]
        least, most = (np.bincount(self.term_group, pick(*ends), count) for pick in (np.minimum, np.maximum))
        rounding = 1e-13 * np.bincount(self.term_group, np.abs(terms.weight), count)
        return sign_between(least + rounding, most - rounding)

    def _other_factors(self) -> tuple[Floats, Floats]:
        """For each touch, the range of the product of the other factors in its group."""
        least = most = np.ones(len(self.touch_group))
        for place, factors in enumerate(self.group_factors[self.touch_group].T):
            others = np.where(self.touch_place == place, -1, factors)
            corners = [end * at[others] for end in (least, most) for at in (self.at_low, self.at_high)]
            least, most = np.min(corners, axis=0), np.max(corners, axis=0)
        return least, most

    def _by_column(self, touch_function: Ints, slope: Floats, other_slope: Floats) -> Floats:
        """Directions that show only when groups are added up, as for demand in (price - cost) x demand."""
        order = np.argsort(self.term_group, kind="stable")
        touch, found = members(self.term_group[order], self.touch_group)
        weight, column = self.sides.terms.weight[order[found]], self.sides.terms.column[order[found]]
        function, column, pair = numbered(touch_function[touch], column)
        ends = weight * slope[touch], weight * other_slope[touch]
        least, most = (np.bincount(pair, pick(*ends)).astype(float) for pick in (np.minimum, np.maximum))
        signs = sign_between(least, most)
        return agreed(function, signs * sign_between(*self._bounds())[column], len(self.function_slot))

    def value_directions(self) -> Floats:
        """The way in which each value hurts every side that holds it."""
        return agreed(self.slot_value, self.slot_direction, len(self.table.values))
