"""Each uncertain row as its value at the centre, plus what each move of a value adds to it.

A value's move is a fraction of the way from its centre to one end. Products of values are made linear
in those fractions from above, so whatever protects this form protects the row.
"""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cached_property
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy import sparse

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.robust.monotonicity import Directions, sides_of
from robustcell.uncertainty.robust.sets import reach_of
from robustcell.uncertainty.treatments import Chance, Treatment

_ONE_CLUSTER = 250  # corners up to which linked products are bounded together, which is exact at the box
_MOST_CORNERS = 20_000

_State = tuple[int, tuple[int, ...]]  # a move, and the factors that make it; (-1, ()) is the centre


class Exposure:
    """Side s is at most `nominal[s] @ point + sum(fraction[m] * gains[m] @ point)` over its moves m,

    for any `point` with `ties @ point <= 0`. A point is the variables, 1, and `helpers` free numbers.
    A slot is a value within a side. Move 2k lowers the value of slot k, and move 2k + 1 raises it.
    """

    def __init__(self, table: Parametric, treatment: Treatment) -> None:
        self.table = table
        self.sides = sides = sides_of(table)
        self.reach = reach = reach_of(table, sides, treatment)
        ends = self._ends
        self._found = found = Directions(table, sides, ends.min(axis=0), ends.max(axis=0), reach.size > 0)
        if reach.in_equalities is not None:  # their ends only tell directions: no value moves to them
            found.at_low, found.at_high = map(table.factors, np.sort(ends[:2], axis=0))
        self.slot_side, self.slot_value = found.slot_side, found.slot_value
        self.direction = found.slot_direction * (reach.region is None)
        values_in = np.bincount(self.slot_side, minlength=len(sides))
        self.boxed: Flags = (reach.size**reach.norm >= values_in) & (reach.region is None)
        self.settled: Flags = self.boxed[self.slot_side] & (self.direction != 0)  # slots held at one end
        self._in_equality: Flags = np.append(table.row_lower == table.row_upper, False)[
            sides.row[self.slot_side]
        ]
        self._refuse_what_cannot_hold(treatment)
        self._levels = self._starting_levels()
        self._assemble()

    def _refuse_what_cannot_hold(self, treatment: Treatment) -> None:
        equal = self._in_equality
        if equal.any() and self.reach.in_equalities is None:
            other = "choose Jimenez" if isinstance(treatment, Chance) else "let some variables adapt"
            row, value = self._names(int(np.argmax(equal)))
            raise InputError(
                f"'{row}' is an equality that holds the uncertain '{value}', so no fixed solution meets it "
                f"in every outcome. Write it as 'at least' or 'at most', or {other}."
            )
        torn = ((self.reach.high < self.reach.low)[self.slot_value] | equal) & ~self.settled
        if torn.any():
            row, value = self._names(int(np.argmax(torn)))
            other = (
                "write no equality" if equal[np.argmax(torn)] else "choose a treatment that is not optimistic"
            )
            raise InputError(
                f"In '{row}', '{value}' multiplies something of either sign, so {treatment} has no linear "
                f"form. Bound those variables to one sign, or {other}."
            )

    def _names(self, slot: int) -> tuple[str, str]:
        row, value = self.sides.row[self.slot_side[slot]], self.slot_value[slot]
        return self.table.name_of(row), self.table.marks[value].param.name

    @cached_property
    def _ends(self) -> Floats:
        return np.array([self.reach.low, self.reach.high, *(self.reach.in_equalities or ())])

    def _end_of(self, settled: Ints) -> Ints:
        """For each of these slots, the line of `_ends` at which it is held."""
        return np.asarray(2 * self._in_equality[settled] + (self.direction[settled] > 0))

    def held_at(self, settled: Ints) -> Floats:
        """The numbers at which the values of these slots are held."""
        return np.asarray(self._ends[self._end_of(settled), self.slot_value[settled]])

    def _starting_levels(self) -> Floats:
        """Each group's factors before any move: at the centre, or at the end where they are settled."""
        found, reach, factors = self._found, self.reach, self.table.factors
        in_objective = (found.group_side == len(self.sides) - 1)[:, None]
        centres = (factors(centre)[found.group_factors] for centre in (reach.objective_centre, reach.centre))
        levels = np.where(in_objective, *centres)
        held = self.settled[found.touch_slot]
        ends = factors(self._ends)[self._end_of(found.touch_slot[held]), found.touch_factor[held]]
        levels[found.touch_group[held], found.touch_place[held]] = ends
        return levels

    def _assemble(self) -> None:
        found, terms = self._found, self.sides.terms
        groups, moves = len(found.group_side), 2 * len(self.slot_side)
        linear = sparse.csr_array(
            (terms.weight, (found.term_group, terms.column)), (groups, self.table.width + 1)
        )
        live = np.flatnonzero(~self.settled[found.touch_slot])
        tangled = self._tangled(live)
        hulls = _Hulls(self, self._levels, found, live[tangled])
        self.helpers, self.helper_side, self.tie_side = hulls.helpers, hulls.helper_side, hulls.tie_side

        def widened(by_group: Any, by_helper: Any) -> Any:
            return sparse.hstack([by_group @ linear, by_helper], "csr") if self.helpers else by_group @ linear

        starts = (self._levels.prod(axis=1), (found.group_side, np.arange(groups)))
        by_side = sparse.csr_array(starts, (len(self.sides), groups))
        self.nominal = widened(by_side, hulls.of_sides.array(len(self.sides), self.helpers))
        self.gains = widened(self._mean_gains(live[~tangled]), hulls.of_moves.array(moves, self.helpers))
        ties = len(self.tie_side)
        self.ties = widened(hulls.changes.array(ties, groups), hulls.of_ties.array(ties, self.helpers))
        way = np.column_stack([self.direction <= 0, self.direction >= 0]) & ~self.settled[:, None]
        self.moves: Ints = np.flatnonzero(way)  # those that can hurt

    def _steps(self, touches: Ints, rising: Flags) -> Floats:
        """How far the factor of each touch goes when its value goes to one end."""
        found, factor = self._found, self._found.touch_factor[touches]
        start = self._levels[found.touch_group[touches], found.touch_place[touches]]
        return np.asarray(np.where(rising, found.at_high[factor], found.at_low[factor]) - start)

    def _tangled(self, live: Ints) -> Flags:
        """The touches whose group is neither linear in one value nor a product that only grows."""
        found, count = self._found, len(self._found.group_side)
        group, slot = found.touch_group[live], found.touch_slot[live]
        direction = self.direction[slot]
        outward = self._steps(live, direction > 0) * self._levels[group, found.touch_place[live]] >= 0
        growing = (direction != 0) & (direction == found.touch_direction[live]) & outward
        one_function = np.bincount(found.function_slot, minlength=len(self.slot_side))[slot] == 1
        alone = (np.bincount(group, minlength=count)[group] == 1) & (one_function | (direction != 0))
        return np.asarray(np.bincount(group, ~(growing | alone), count)[group] > 0)

    def _mean_gains(self, touches: Ints) -> Any:
        """Moves by groups. A product of fractions is bounded by their mean, which shares each product's
        whole growth among its values: a value's share is its step times the others' mean along the diagonal.
        """
        found = self._found
        group, place, slot = found.touch_group[touches], found.touch_place[touches], found.touch_slot[touches]
        steps = np.zeros_like(self._levels)
        steps[group, place] = self._steps(touches, self.direction[slot] > 0)
        others = np.zeros(len(touches))
        for node, weight in zip(*np.polynomial.legendre.leggauss((steps.shape[1] + 1) // 2), strict=True):
            along = self._levels[group] + (node + 1) / 2 * steps[group]
            along[np.arange(len(touches)), place] = 1
            others += weight / 2 * along.prod(axis=1)
        gains = [others * self._steps(touches, np.full(len(touches), rising)) for rising in (False, True)]
        where = np.concatenate([2 * slot, 2 * slot + 1]), np.tile(group, 2)
        return sparse.csr_array((np.concatenate(gains), where), (2 * len(self.slot_side), len(steps)))

    @cached_property
    def names(self) -> list[str]:
        """The name of the row behind each side."""
        return [self.table.name_of(row) for row in self.sides.row.tolist()]

    @property
    def one_worst_outcome(self) -> bool:
        """Whether each value hurts every side that holds it in the same way."""
        return bool(self._found.value_directions()[self.slot_value].all())

    def shifts(self, moves: Ints) -> Floats:
        """How far each of these moves takes its value."""
        value, reach = self.slot_value[moves // 2], self.reach
        return np.asarray(np.where(moves % 2, reach.high[value], reach.low[value]) - reach.centre[value])


class _Entries(list[tuple[int, int, float]]):
    def array(self, height: int, width: int) -> Any:
        rows, columns, numbers = zip(*self, strict=True) if self else ((), (), ())
        return sparse.csr_array((numbers, (rows, columns)), (height, width), dtype=float)


class _Hulls:
    """Bounds tangled groups by a plane over their corners, whose height and slopes are helper columns."""

    def __init__(self, exposure: Exposure, levels: Floats, found: Directions, touches: Ints) -> None:
        self._exposure, self._levels, self._found = exposure, levels, found
        self.of_sides, self.of_moves, self.of_ties, self.changes = (_Entries() for _ in range(4))
        self.helper_side: list[int] = []
        self.tie_side: list[int] = []
        self._slots: dict[int, dict[int, int]] = defaultdict(dict)  # by group, the place of each slot
        self._functions: dict[int, set[int]] = defaultdict(set)  # by slot
        for touch in touches.tolist():
            slot = int(found.touch_slot[touch])
            self._slots[int(found.touch_group[touch])][slot] = int(found.touch_place[touch])
            self._functions[slot].add(int(found.touch_factor[touch]))
        for cluster in self._clusters():
            self._bound(cluster)
        self.helpers = len(self.helper_side)

    def _states(self, slot: int) -> list[_State]:
        direction, functions = self._exposure.direction[slot], tuple(sorted(self._functions[slot]))
        if direction:
            return [(-1, ()), (2 * slot + int(direction > 0), functions)]
        # Functions that pull against each other may peak between the ends, so each may lag behind.
        some = [part for size in range(len(functions)) for part in combinations(functions, size + 1)]
        return [(-1, ()), *((move, part) for move in (2 * slot, 2 * slot + 1) for part in some)]

    def _slots_of(self, groups: list[int]) -> list[int]:
        return sorted({slot for group in groups for slot in self._slots[group]})

    def _corners(self, groups: list[int]) -> int:
        return math.prod(len(self._states(slot)) for slot in self._slots_of(groups))

    def _clusters(self) -> list[list[int]]:
        """Groups that share values, together while their corners stay few."""
        clusters: list[list[int]] = []
        latest: dict[int, list[int]] = {}
        for group in sorted(self._slots, key=lambda group: -len(self._slots[group])):
            near = (latest[slot] for slot in self._slots[group] if slot in latest)
            fits = (c for c in near if self._corners([*c, group]) <= max(_ONE_CLUSTER, self._corners(c)))
            cluster = next(fits, [])
            if not cluster:
                clusters.append(cluster)
            cluster.append(group)
            latest.update(dict.fromkeys(self._slots[group], cluster))
        return clusters

    def _helper(self, side: int) -> int:
        self.helper_side.append(side)
        return len(self.helper_side) - 1

    def _bound(self, groups: list[int]) -> None:
        side, slots = int(self._found.group_side[groups[0]]), self._slots_of(groups)
        if self._corners(groups) > _MOST_CORNERS:
            name = self._exposure.table.name_of(self._exposure.sides.row[side])
            raise InputError(
                f"'{name}' multiplies {len(slots)} uncertain values. Give their product one Param."
            )
        states = [self._states(slot) for slot in slots]
        height = self._helper(side)
        slopes = {move: self._helper(side) for move in sorted({m for each in states for m, _ in each[1:]})}
        self.of_sides.append((side, height, 1))
        self.of_moves += [(move, helper, 1) for move, helper in slopes.items()]
        for corner in product(*states):
            tie, state_of = len(self.tie_side), dict(zip(slots, corner, strict=True))
            self.tie_side.append(side)
            self.of_ties += [(tie, height, -1), *((tie, slopes[move], -1) for move, _ in corner if move >= 0)]
            self.changes += [(tie, group, self._change(group, state_of)) for group in groups]

    def _change(self, group: int, state_of: dict[int, _State]) -> float:
        found, levels = self._found, self._levels[group].tolist()
        start = math.prod(levels)
        for slot, place in self._slots[group].items():
            (move, moved), factor = state_of[slot], found.group_factors[group, place]
            if factor in moved:
                levels[place] = (found.at_high if move % 2 else found.at_low)[factor]
        return float(math.prod(levels) - start)
