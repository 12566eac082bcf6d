"""A design as a planner reads it: cells, families, steps and bottleneck machines."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design, Records
from robustcell.models.incidence.chart import Grouping, IncidenceChart, Score, chart_of, demand_of, score
from robustcell.models.incidence.costing import read


def figures(data: Data, design: Design) -> dict[str, Any]:
    grouping, cells = read(data, design)
    counts = score(chart_of(data), grouping)
    return {
        "objective": data.settings.objective,
        "efficacy": float(counts.efficacy),
        "exceptional_elements": counts.exceptions,
        "voids": counts.voids,
        "cell_count": len(cells),
    }


def describe(data: Data, design: Design) -> dict[str, Records]:
    chart, (grouping, cells) = chart_of(data), read(data, design)
    homes = [cells[cell] for cell in grouping.machines]
    steps = [
        {
            "part": part.part,
            "step": step,
            "machine": chart.machines[m],
            "cell": homes[m],
            "units": part.demand,
        }
        for part, route, numbers in zip(data.parts, chart.routes, _step_numbers(data), strict=True)
        for step, m in zip(numbers, route, strict=True)
    ]
    load: defaultdict[str, float] = defaultdict(float)
    for row in steps:
        load[row["machine"]] += row["units"]
    loads = [
        {"cell": homes[m], "machine": chart.machines[m], "count": 1, "load": load[chart.machines[m]]}
        for m in np.argsort(grouping.machines, kind="stable")
    ]
    families = [
        {"part": chart.parts[p], "cell": cells[grouping.parts[p]]}
        for p in np.argsort(grouping.parts, kind="stable")
    ]
    bottlenecks = _bottlenecks(data, chart, grouping, cells)
    return {"loads": loads, "steps": steps, "families": families, "bottlenecks": bottlenecks}


def _step_numbers(data: Data) -> Iterator[list[int | None]]:
    operations = data.grouped("operations", "part")
    for part in data.parts:
        yield sorted((row.step for row in operations[part.part]), key=lambda step: step or 0)


def _bottlenecks(data: Data, chart: IncidenceChart, grouping: Grouping, cells: list[str]) -> Records:
    """Each machine that serves other cells' parts, and the one cell where a second copy gains most.

    The copy takes that family's work, and all else stays. The limit on a cell's size is not applied.
    """
    before, objective = score(chart, grouping), data.settings.objective
    families = np.bincount(grouping.parts, minlength=len(cells))
    saved = _moves_saved(data, chart, grouping) if objective == "moves" else {}
    gain = {"efficacy": "efficacy_gain", "exceptions": "removes", "moves": "moves_saved"}[objective]
    rows = []
    for machine, home in enumerate(grouping.machines.tolist()):
        outside = Counter(cell for cell in grouping.parts[chart.ones[machine]].tolist() if cell != home)
        copies = [
            {
                "machine": chart.machines[machine],
                "cell": cells[home],
                "exceptions": outside.total(),
                "copy_in": cells[cell],
                "removes": served,
                "efficacy_gain": _efficacy_gain(before, served, int(families[cell])),
            }
            | ({"moves_saved": saved[machine, cell]} if objective == "moves" else {})
            for cell, served in sorted(outside.items())
        ]
        if copies:
            rows.append(max(copies, key=lambda row: (row[gain], row["efficacy_gain"])))
    return sorted(rows, key=lambda row: (row[gain], row["efficacy_gain"]), reverse=True)


def _efficacy_gain(before: Score, served: int, family: int) -> float:
    after = replace(before, exceptions=before.exceptions - served, voids=before.voids + family - served)
    return float(after.efficacy - before.efficacy)


def _moves_saved(data: Data, chart: IncidenceChart, grouping: Grouping) -> dict[tuple[int, int], float]:
    """By machine and cell: the traffic that ends if a copy there serves the cell's own parts."""
    saved: defaultdict[tuple[int, int], float] = defaultdict(float)
    demand, cell_of, family_of = demand_of(data).tolist(), grouping.machines.tolist(), grouping.parts.tolist()
    for part, first, second in chart.trips.tolist():
        crosses, family = cell_of[first] != cell_of[second], family_of[part]
        for copied, other in ((first, second), (second, first)):
            saved[copied, family] += demand[part] * (crosses - (cell_of[other] != family))
    return saved
