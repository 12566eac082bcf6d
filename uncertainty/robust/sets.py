"""How far a treatment lets the values move, in each row."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.robust.data_sets import DataSet, read_ellipsoid, read_hull
from robustcell.uncertainty.robust.monotonicity import Sides
from robustcell.uncertainty.robust.polyhedra import Region, read_region
from robustcell.uncertainty.treatments import (
    Budget,
    Chance,
    Defuzzify,
    Ellipsoid,
    Hull,
    Jimenez,
    Polyhedron,
    Robust,
    Side,
    Treatment,
)
from robustcell.uncertainty.uncertain_params import component_named, entries_of


@dataclass(frozen=True, eq=False)
class Reach:
    """A side's values leave `centre` by fractions of the way to an end, whose norm is `size` at most.

    `high` is where a value stands in a row that its rising hurts. For an optimist that is below `low`.
    """

    centre: Floats
    low: Floats
    high: Floats
    size: Floats  # of each side
    objective_centre: Floats
    norm: int = 1
    region: Any = None  # a Region or a DataSet: further limits on the values
    in_equalities: tuple[Floats, Floats] | None = None  # `low` and `high` there, if they may be uncertain

    @property
    def solid(self) -> bool:
        """Whether the values are known to be free to move every way, in every row."""
        if self.region is not None:
            return isinstance(self.region, DataSet) and self.region.solid
        return bool((self.size > 0).all() and (self.low < self.high).all())


def reach_of(table: Parametric, sides: Sides, treatment: Treatment) -> Reach:
    low, high = stand_ins(table, treatment, "low"), stand_ins(table, treatment, "high")
    size = np.full(len(sides), math.inf)
    if isinstance(treatment, Defuzzify):
        return Reach(low, low, low, np.zeros(len(sides)), low)
    if isinstance(treatment, Chance):
        size[-1] = 0
        expected = np.array([value.defuzzify("expected") for value in table.values], dtype=float)
        reach = Reach((low + high) / 2, low, high, size, expected)
        if isinstance(treatment, Jimenez) and (table.row_lower == table.row_upper)[sides.row[:-1]].any():
            half = Jimenez(treatment.alpha / 2)
            return replace(
                reach, in_equalities=(stand_ins(table, half, "low"), stand_ins(table, half, "high"))
            )
        return reach
    if not isinstance(treatment, Robust):
        raise InputError(f"The treatment '{treatment.name}' has no one fixed plan. Call solve_uncertain.")
    if (region := _region_of(table, treatment, low, high)) is not None:
        centre = (
            region.centre if isinstance(region, DataSet) else np.clip(table.centre, region.low, region.high)
        )
        return Reach(centre, region.low, region.high, size, centre, region=region)
    if isinstance(treatment, Ellipsoid):
        return Reach(table.centre, low, high, np.full(len(sides), treatment.radius), table.centre, norm=2)
    if isinstance(treatment, Budget):
        own = by_entry(table.model, treatment.per_row, pyo.Constraint, pyo.Objective)
        sources = [*table.sources, table.objective]
        size = np.array([own.get(id(sources[row]), treatment.gamma) for row in sides.row.tolist()])
    return Reach(table.centre, low, high, size, table.centre)


def _region_of(table: Parametric, treatment: Robust, low: Floats, high: Floats) -> Region | DataSet | None:
    if isinstance(treatment, Polyhedron):
        return read_region(table, treatment, low, high)
    if isinstance(treatment, Hull) and table.values:
        return read_hull(table, treatment.outcomes)
    if isinstance(treatment, Ellipsoid) and treatment.covariance is not None and table.values:
        return read_ellipsoid(table, treatment.covariance, treatment.radius, low, high)
    return None


def stand_ins(table: Parametric, treatment: Treatment, adverse: Side) -> Floats:
    return np.array([treatment.stand_in(value, adverse) for value in table.values], dtype=float)


def by_entry(model: Any, named: Mapping[str, float], *kinds: Any) -> dict[int, float]:
    """Numbers by the id of each entry of the named components. An entry's own name beats its family's."""
    found = [(component_named(model, name, *kinds), number) for name, number in named.items()]
    found.sort(key=lambda pair: not pair[0].is_indexed())
    return {id(entry): number for component, number in found for entry in entries_of(component)}
