"""The solver-free check and costing of an `incidence` design."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design, Key, Replanned
from robustcell.models.incidence.chart import (
    Array,
    Grouping,
    IncidenceChart,
    chart_of,
    demand_of,
    score,
    with_families,
)
from robustcell.models.incidence.rules import Rules, rules_of
from robustcell.models.incidence.tables import TERM_OF, TERMS
from robustcell.uncertainty.errors import InputError


def cost(data: Data, design: Design) -> Costing:
    chart, rules = chart_of(data), rules_of(data)
    costing = Costing({}, measures=dict.fromkeys(set(TERMS) - {TERM_OF[rules.objective]}, 0.0))
    grouping, cells = read(data, design, costing)
    _check_cells(costing, data, rules, grouping, cells)
    if rules.objective == "moves":
        value = float(demand_of(data) @ crossings(chart, grouping))
    else:
        counts = score(chart, grouping)
        value = float(1 - counts.efficacy if rules.objective == "efficacy" else counts.exceptions)
    costing.costs[TERM_OF[rules.objective]] = value
    return costing


def crossings(chart: IncidenceChart, grouping: Grouping) -> Array:
    """How often each part goes from one cell to another."""
    part, first, second = chart.trips.T
    apart = grouping.machines[first] != grouping.machines[second]
    return np.bincount(part[apart], minlength=len(chart.parts))


def read(data: Data, design: Design, costing: Costing | None = None) -> tuple[Grouping, list[str]]:
    """A design as a grouping of machines and parts, and the name of each cell number."""
    chart, costing = chart_of(data), costing or Costing({})
    tables = ("machine_cells", "part_cells") if rules_of(data).places_parts else ("machine_cells",)
    names = {cell for table in tables for _, cell in design.get(table, {})}
    cells = sorted(names, key=lambda name: (len(name), name)) or ["C1"]
    machines = _places(costing, "Machine", chart.machines, design.get("machine_cells", {}), cells)
    if "part_cells" not in tables:
        return with_families(chart, machines), cells
    return Grouping(
        machines, _places(costing, "Part", chart.parts, design.get("part_cells", {}), cells)
    ), cells


def _places(
    costing: Costing, kind: str, names: Sequence[str], chosen: Iterable[Key], cells: list[str]
) -> Array:
    number = {cell: position for position, cell in enumerate(cells)}
    places, times = {name: number[cell] for name, cell in chosen}, Counter(name for name, _ in chosen)
    costing.violations += [
        f"{kind} {name} is in {times[name]} cells, not one." for name in names if times[name] != 1
    ]
    return np.array([places.get(name, 0) for name in names], dtype=np.int64)


def _check_cells(costing: Costing, data: Data, rules: Rules, grouping: Grouping, cells: list[str]) -> None:
    if (asked := data.settings.cells) is not None:
        fits = len(cells) == asked if rules.exact else len(cells) <= asked
        costing.require(
            fits, f"There are {len(cells)} cells, not {'' if rules.exact else 'at most '}{asked}."
        )
    sizes, families = (
        np.bincount(side, minlength=len(cells)) for side in (grouping.machines, grouping.parts)
    )
    for cell, machines, parts in zip(cells, sizes.tolist(), families.tolist(), strict=True):
        if machines > rules.most_machines:
            costing.violations.append(
                f"Cell {cell} has {machines} machines; the most is {rules.most_machines}."
            )
        if rules.least > 1 and (machines == 1 or (parts == 1 and rules.places_parts)):
            costing.violations.append(f"Cell {cell} is a singleton: it has just one machine or one part.")
        if not rules.residual and not (machines and parts):
            costing.violations.append(
                f"Cell {cell} is residual: it has no {'part' if machines else 'machine'}."
            )


def replanner(data: Data, design: Design) -> Callable[[Data], Replanned]:
    """Nothing is left to plan and nothing can run out: only the traffic follows the outcome."""
    costing = cost(data.at({}), design)
    if costing.violations:
        raise InputError(*costing.violations[:8])
    if data.settings.objective != "moves":
        same = Replanned(costing.total, 1.0, 1.0)
        return lambda _: same
    crossed = crossings(chart_of(data), read(data, design)[0])
    return lambda outcome: Replanned(float(demand_of(outcome) @ crossed), 1.0, 1.0)
