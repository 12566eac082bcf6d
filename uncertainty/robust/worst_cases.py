"""The worst that a treatment's outcomes can do to a given solution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from robustcell.uncertainty.data_marks import tied_to_data
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Floats, Ints
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.robust.data_sets import DataSet
from robustcell.uncertainty.robust.deviations import Exposure
from robustcell.uncertainty.treatments import Defuzzify, Jimenez, Treatment, checked_treatment
from robustcell.uncertainty.uncertain_params import Marks, Outcome


@dataclass(frozen=True)
class Strain:
    """One limit of an uncertain row, in its own worst outcome. A negative `slack` breaks it."""

    name: str
    slack: float
    holds: bool  # within a solver's rounding
    _outcome: Callable[[], Outcome] = field(repr=False, compare=False)

    @cached_property
    def outcome(self) -> Outcome:
        """The values that leave their centre, by Param name and index."""
        return self._outcome()


@dataclass(frozen=True)
class WorstCase:
    """`objective` is the guaranteed figure, reached at `outcome` unless uncertain values multiply."""

    objective: float
    outcome: Outcome
    rows: tuple[Strain, ...]  # the uncertain ones, least slack first
    broken: tuple[str, ...] = ()  # the certain rows that the solution breaks

    @property
    def holds(self) -> bool:
        """Whether every row holds in every outcome."""
        return not self.broken and all(row.holds for row in self.rows)


def static_table(model: Any, uncertain: Marks, treatment: Treatment, curves: bool = False) -> Parametric:
    """The table for a treatment with one fixed solution. Jimenez has his own reading of an equality."""
    return Parametric(
        model, uncertain, substitute=not isinstance(treatment, Defuzzify | Jimenez), curves=curves
    )


def worst_case(model: Any, uncertain: Marks, treatment: Treatment) -> WorstCase:
    """The worst outcome for the objective and for each uncertain row, at the variables' current values.

    Args:
        model: A Pyomo model whose variables hold a solution.
        uncertain: The uncertain values, by the name of a mutable Param, and then by its index.
        treatment: The set of outcomes to search.
    """
    return Stress(model, uncertain, treatment).worst_case()


def current_values(table: Parametric) -> Floats:
    """The variables' values. One that no row uses may have none."""
    values = np.array([variable.value for variable in table.variables], dtype=float)
    missing = np.intersect1d(np.flatnonzero(np.isnan(values) & ~table.added), table.terms.column)
    if len(missing):
        name = table.variables[missing[0]].name
        raise InputError(f"Variable '{name}' has no value. Load a solution into the model first.")
    return np.where(np.isnan(values), 0.0, values)


class Stress:
    """Reads a model once, to find the worst case of one solution after another."""

    def __init__(self, model: Any, uncertain: Marks, treatment: Treatment) -> None:
        treatment = checked_treatment(treatment)
        uncertain, treatment = tied_to_data(model, uncertain, treatment)
        self._exposure = Exposure(static_table(model, uncertain, treatment), treatment)

    def worst_case(self) -> WorstCase:
        """At the variables' current values."""
        return stressed(self._exposure, current_values(self._exposure.table))


def stressed(exposure: Exposure, values: Floats) -> WorstCase:
    """A solution's worst case, with the certain rows that it breaks."""
    table, point = exposure.table, np.append(values, 1)
    rows = np.setdiff1d(table.own_rows, exposure.sides.row)
    numbers = table.table(table.centre)[rows]
    excess = np.maximum(table.row_lower[rows] - numbers @ point, numbers @ point - table.row_upper[rows])
    broken = dict.fromkeys(map(table.name_of, rows[excess > rounding_of(numbers, point)].tolist()))
    return replace(worst_case_at(exposure, values), broken=tuple(broken))


def rounding_of(rows: Any, point: Floats) -> Floats:
    """By how much a solver's rounding may break each row, at any magnitude."""
    sizes = abs(rows)
    return rounding_for(sizes.sum(axis=1), sizes @ np.abs(point))


def rounding_for(coefficients: Floats | float, terms: Floats) -> Floats:
    """Likewise, from the sums of a row's coefficients and of its terms, without their signs."""
    return np.asarray(1e-6 * np.maximum(np.minimum(10 * coefficients, 10), terms))


def worst_case_at(exposure: Exposure, values: Floats, rows: bool = True) -> WorstCase:
    sides = exposure.sides
    point = np.concatenate([values, [1], np.zeros(exposure.helpers)])
    gains = np.zeros(2 * len(exposure.slot_side))
    gains[exposure.moves] = (exposure.gains @ point)[exposure.moves]
    fractions = _worst_fractions(exposure, gains)
    worst = exposure.nominal @ point + np.bincount(
        np.repeat(exposure.slot_side, 2), fractions * gains, len(sides)
    )
    outcomes, corner_gains = {}, exposure.ties @ point
    hard = exposure.tie_side if exposure.reach.region is None else range(len(sides))
    for side in set(hard) if rows else set(hard) & {len(sides) - 1}:
        rise, outcomes[side] = _Program(exposure, side, gains, corner_gains).worst()
        worst[side] = (exposure.nominal[[side]] @ point)[0] + rise

    def outcome(side: int) -> Outcome:
        moved = _outcome(exposure, side, outcomes.get(side), fractions)
        return exposure.table.named(moved, np.flatnonzero(moved != exposure.table.centre).tolist())

    slack = sides.sign * sides.limit - worst
    holds = slack >= -rounding_of(exposure.nominal, point)
    strains = (
        Strain(exposure.names[side], float(slack[side]), bool(holds[side]), partial(outcome, side))
        for side in np.argsort(slack[:-1], kind="stable").tolist()
    )
    return WorstCase(
        exposure.table.sense * float(worst[-1]), outcome(len(sides) - 1), tuple(strains) if rows else ()
    )


def _outcome(exposure: Exposure, side: int, moved: Floats | None, fractions: Floats) -> Floats:
    reach, slots = exposure.reach, np.flatnonzero(exposure.slot_side == side)
    if moved is None:
        moved = (reach.objective_centre if side == len(exposure.sides) - 1 else reach.centre).copy()
        for moves in (2 * slots, 2 * slots + 1):
            moved[exposure.slot_value[slots]] += fractions[moves] * exposure.shifts(moves)
    held = slots[exposure.settled[slots]]
    values = exposure.slot_value[held]
    moved[values] = np.where(exposure.direction[held] > 0, reach.high[values], reach.low[values])
    return moved


def _worst_fractions(exposure: Exposure, gains: Floats) -> Floats:
    """Each value makes its more harmful move, and each side spends its norm on the largest gains."""
    both = gains.reshape(-1, 2)
    gain = both.max(axis=1, initial=0)
    order = np.lexsort((-gain, exposure.slot_side))
    side, gain = exposure.slot_side[order], gain[order]
    rank, size = np.arange(len(side)) - np.searchsorted(side, side), exposure.reach.size[side]
    spent = np.clip(size - rank, 0, 1)
    if exposure.reach.norm == 2:
        starts = np.flatnonzero(rank == 0)
        spent = np.concatenate([[], *map(_in_ball, np.split(gain, starts)[1:], size[starts])])
    fractions = np.zeros(len(gains))
    fractions[2 * order + both.argmax(axis=1)[order]] = spent * (gain > 0)
    return fractions


def _in_ball(falling: Floats, radius: float) -> Floats:
    """The largest gains move all the way, and the rest in proportion to their gain."""
    if radius**2 >= np.count_nonzero(falling):
        return np.ones(len(falling))
    rest = np.cumsum(falling[::-1] ** 2)[::-1]
    room = radius**2 - np.arange(len(falling))
    whole = int(np.argmax(falling**2 * room <= rest))
    fractions = np.minimum(falling * np.sqrt(room[whole] / rest[whole]), 1)
    fractions[:whole] = 1
    return np.asarray(fractions)


class _Program:
    """A side's worst case where sorting will not find it: over a region, or over tangled products.

    Its columns are the fractions of the moves, then a weight for each corner of the products.
    """

    def __init__(self, exposure: Exposure, side: int, gains: Floats, corner_gains: Floats) -> None:
        self.exposure, self.side = exposure, side
        own = exposure.moves[exposure.slot_side[exposure.moves // 2] == side]
        places = 2 * exposure.slot_value[own // 2] + own % 2  # among the moves of all the values
        count, reach = 2 * len(exposure.table.values), exposure.reach
        self.moves: Ints = places if reach.region is None else np.arange(count)
        placed = sparse.csr_array((np.ones(len(own)), (places, np.arange(len(own)))), (count, len(own)))[
            self.moves
        ]
        ties = np.flatnonzero(np.array(exposure.tie_side) == side)
        helpers = exposure.table.width + 1 + np.flatnonzero(np.array(exposure.helper_side) == side)
        self.gain = np.concatenate([placed @ gains[own], corner_gains[ties]])
        self.balance = sparse.vstack([placed @ exposure.gains[own], exposure.ties[ties]], "csr")[:, helpers].T
        self.needed = -exposure.nominal[[side]][:, helpers].toarray().ravel()
        value = self.moves // 2
        shift = np.where(self.moves % 2, reach.high[value], reach.low[value]) - reach.centre[value]
        where, shape = (value, np.arange(len(value))), (count // 2, len(self.gain))
        self.travel = sparse.csr_array((np.ones(len(value)), where), shape)
        self.shift = sparse.csr_array((shift, where), shape)

    def worst(self) -> tuple[float, Floats]:
        from scipy.optimize import linprog

        reach, size = self.exposure.reach, self.exposure.reach.size[self.side]
        if not len(self.gain):
            return 0.0, reach.centre.copy()
        if isinstance(reach.region, DataSet):
            return self._worst_in(reach.region)
        rows, limits = [self.travel], [np.ones(self.travel.shape[0])]
        if reach.region is not None:
            rows.append(reach.region.rows @ self.shift)
            limits.append(reach.region.limits - reach.region.rows @ reach.centre)
        scale = np.abs(self.gain).max() or 1.0
        for _ in range(500):
            found = linprog(
                -self.gain / scale, sparse.vstack(rows), np.concatenate(limits), self.balance, self.needed
            )
            travel = self.travel @ found.x
            norm = np.linalg.norm(travel, reach.norm)
            if norm <= size + 2e-7:
                break
            tangent = np.ones(len(travel)) if reach.norm == 1 else travel / norm
            rows.append(sparse.csr_array(tangent[None, :]) @ self.travel)
            limits.append(np.array([size]))
        return float(self.gain @ found.x), reach.centre + self.shift @ found.x

    def _worst_in(self, region: DataSet) -> tuple[float, Floats]:
        """A linear side is worst furthest along its slopes. Any other takes a mixture of such points."""
        from scipy.optimize import linprog

        count, size, scale = len(region.centre), len(self.gain), np.abs(self.gain).max() or 1.0
        widths = np.where(region.high > region.low, region.high - region.low, 1)
        slopes = (self.gain[1 : 2 * count : 2] - self.gain[: 2 * count : 2]) / widths
        points = [region.centre, region.furthest(slopes)]
        if size == 2 * count and np.allclose(slopes @ self.shift, self.gain, 0, 1e-12 * scale):
            return float(slopes @ (points[1] - region.centre)), points[1]
        shift = sparse.diags_array(1 / widths) @ self.shift
        for _ in range(500):  # column generation: the duals of the shifts tell which point is missing
            mixed = sparse.csr_array((region.centre - points).T / widths[:, None])
            found = linprog(
                np.append(-self.gain / scale, np.zeros(len(points))),
                sparse.hstack([self.travel, 0 * mixed]),
                np.ones(count),
                sparse.block_array([[shift, mixed], [None, np.ones((1, len(points)))], [self.balance, None]]),
                np.concatenate([np.zeros(count), [1], self.needed]),
            )
            direction = -found.eqlin.marginals[:count] / widths
            points.append(region.furthest(direction))
            if direction @ (points[-1] - region.centre) + found.eqlin.marginals[count] <= 1e-7:
                break
        return float(self.gain @ found.x[:size]), region.centre + self.shift @ found.x[:size]
