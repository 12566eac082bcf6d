"""A case as arrays: the machine-part chart, the rules for its cells, and a grouping of it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import Design

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class IncidenceChart:
    """Which part visits which machine. Machines and parts are known by their positions."""

    machines: tuple[str, ...]
    parts: tuple[str, ...]
    routes: tuple[tuple[int, ...], ...]  # each part's machines, in order of work

    @cached_property
    def ones(self) -> Array:
        """True at [machine, part] for a visit."""
        ones = np.zeros((len(self.machines), len(self.parts)), dtype=bool)
        for part, route in enumerate(self.routes):
            ones[list(route), part] = True
        return ones

    @cached_property
    def visits(self) -> tuple[Array, Array]:
        """The machine and the part of each one."""
        machines, parts = self.ones.nonzero()
        return machines, parts

    @cached_property
    def trips(self) -> Array:
        """A row (part, machine, higher machine) each time that a part goes from one machine to another."""
        trips = [
            (part, min(pair), max(pair))
            for part, route in enumerate(self.routes)
            for pair in pairwise(route)
            if pair[0] != pair[1]
        ]
        return np.array(trips, dtype=np.int64).reshape(-1, 3)

    def flows(self, demand: Array) -> Array:
        """The units that pass between each two machines, either way."""
        flows = np.zeros((len(self.machines),) * 2)
        part, first, second = self.trips.T
        np.add.at(flows, (first, second), demand[part])
        return flows + flows.T


def chart_of(data: Data) -> IncidenceChart:
    machines = tuple(row.machine for row in data.machines)
    return _chart(machines, tuple(row.part for row in data.parts), data.operations)


@lru_cache(maxsize=2)  # every design and every outcome of a case has the same chart
def _chart(machines: tuple[str, ...], parts: tuple[str, ...], operations: tuple[Row, ...]) -> IncidenceChart:
    position = {name: number for number, name in enumerate(machines)}
    routes: dict[str, list[int]] = {part: [] for part in parts}
    for row in sorted(operations, key=lambda row: row.step or 0):
        routes[row.part].append(position[row.machine])
    return IncidenceChart(machines, parts, tuple(map(tuple, routes.values())))


def demand_of(data: Data) -> Array:
    return np.array([row.demand for row in data.parts], dtype=float)


@dataclass(frozen=True)
class Grouping:
    """The cell number of each machine and part. Under the objective `moves` there are no parts in it."""

    machines: Array
    parts: Array

    @property
    def cells(self) -> Array:
        return np.concatenate([self.machines, self.parts])

    @classmethod
    def of(cls, cells: Array, chart: IncidenceChart) -> Grouping:
        """From one array, with the machines first."""
        return cls(cells[: len(chart.machines)], cells[len(chart.machines) :])

    def renumbered(self) -> Grouping:
        """The same grouping, with its cells numbered in the order in which they first occur."""
        number = {cell: order for order, cell in enumerate(dict.fromkeys(self.cells.tolist()))}
        machines, parts = ([number[cell] for cell in side.tolist()] for side in (self.machines, self.parts))
        return Grouping(np.array(machines, dtype=np.int64), np.array(parts, dtype=np.int64))

    def design(self, chart: IncidenceChart) -> Design:
        sides = {"machine_cells": (chart.machines, self.machines), "part_cells": (chart.parts, self.parts)}
        return {
            table: {(name, cell_name(cell)): 1 for name, cell in zip(names, cells.tolist(), strict=False)}
            for table, (names, cells) in sides.items()
        }


def cell_name(number: int) -> str:
    return f"C{number + 1}"


@dataclass(frozen=True)
class Score:
    ones: int
    exceptions: int  # ones outside cells
    voids: int  # zeros inside cells

    @property
    def efficacy(self) -> Fraction:
        return Fraction(self.ones - self.exceptions, self.ones + self.voids)


def score(chart: IncidenceChart, grouping: Grouping) -> Score:
    machines, parts = chart.visits
    inside = int((grouping.machines[machines] == grouping.parts[parts]).sum())
    families = Counter(grouping.parts.tolist())
    area = sum(families[cell] for cell in grouping.machines.tolist())
    return Score(len(machines), len(machines) - inside, area - inside)


def visits_by_cell(chart: IncidenceChart, cell_of_machine: Array, cells: int) -> Array:
    """At [part, cell], how many of the part's machines stand in the cell."""
    machines, parts = chart.visits
    visits = np.zeros((len(chart.parts), cells), dtype=np.int64)
    np.add.at(visits, (parts, cell_of_machine[machines]), 1)
    return visits


def with_families(chart: IncidenceChart, cell_of_machine: Array) -> Grouping:
    """Each part joins the cell that has most of its machines, and of those the smallest."""
    sizes = np.bincount(cell_of_machine)
    merit = visits_by_cell(chart, cell_of_machine, len(sizes)) * (len(chart.machines) + 1) - sizes
    return Grouping(cell_of_machine, np.where(sizes > 0, merit, -np.inf).argmax(axis=1))
