"""The MILP of `incidence`, with named cells: for export, pins and the treatments of uncertain volumes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any

import pyomo.core as pyo

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.core.formulation import amounts, binaries, named, rules
from robustcell.models.incidence.chart import Grouping, IncidenceChart, cell_name, chart_of
from robustcell.models.incidence.costing import read
from robustcell.models.incidence.rules import Rules, rules_of
from robustcell.models.incidence.tables import TERM_OF, TERMS
from robustcell.uncertainty.errors import InputError

MOST_ROWS = 1_500_000


def formulate(milp: Any, data: Data, rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"The MILP of this matrix would have about {rows:,} rows; the limit is {MOST_ROWS:,}. "
            "Give a smaller --cells, or solve it by --method search."
        )
    chart, limits = chart_of(data), rules_of(data)
    cells = [cell_name(number) for number in range(limits.cells)]
    _one_cell_each(milp, chart, limits, cells)
    _cell_sizes(milp, chart, limits, cells)
    if limits.objective == "moves":
        total = _intercell_moves(milp, data, chart, cells)
    elif limits.objective == "exceptions":
        total = _exceptions(milp, chart, cells)
    else:
        total = _lost_efficacy(milp, chart, _exceptions(milp, chart, cells), _voids(milp, chart, cells))
    milp.cost = named(dict.fromkeys(TERMS, 0) | {TERM_OF[limits.objective]: total})


def _one_cell_each(milp: Any, chart: IncidenceChart, limits: Rules, cells: Sequence[str]) -> None:
    parts = chart.parts if limits.places_parts else ()
    milp.machine_cells = binaries(product(chart.machines, cells))
    milp.part_cells = binaries(product(parts, cells))
    milp.machine_placed = rules(
        {m: sum(milp.machine_cells[m, c] for c in cells) == 1 for m in chart.machines}
    )
    milp.part_placed = rules({p: sum(milp.part_cells[p, c] for c in cells) == 1 for p in parts})


def _cell_sizes(milp: Any, chart: IncidenceChart, limits: Rules, cells: Sequence[str]) -> None:
    sides = {"machines": (milp.machine_cells, chart.machines, limits.most_machines)}
    if limits.places_parts:
        sides["parts"] = (milp.part_cells, chart.parts, len(chart.parts))
    milp.holds = holds = binaries(product(cells, sides))
    size = {
        (c, side): sum(placed[n, c] for n in names)
        for c in cells
        for side, (placed, names, _) in sides.items()
    }
    milp.cell_at_most = rules({key: held <= sides[key[1]][2] * holds[key] for key, held in size.items()})
    milp.cell_at_least = rules({key: held >= limits.least * holds[key] for key, held in size.items()})
    if not limits.residual:
        milp.no_residual = rules({c: holds[c, "machines"] == holds[c, "parts"] for c in cells})
    if limits.exact:
        milp.cell_used = rules({c: holds[c, "machines"] + holds[c, "parts"] >= 1 for c in cells})


def _entries(chart: IncidenceChart, visited: bool) -> list[tuple[str, str]]:
    return [
        (chart.machines[m], chart.parts[p]) for m, p in zip(*(chart.ones == visited).nonzero(), strict=True)
    ]


def _exceptions(milp: Any, chart: IncidenceChart, cells: Sequence[str]) -> Any:
    keys = [(m, p, c) for m, p in _entries(chart, True) for c in cells]
    milp.outside = amounts(keys, 1)
    milp.exception = rules(
        {
            (m, p, c): milp.outside[m, p, c] >= milp.part_cells[p, c] - milp.machine_cells[m, c]
            for m, p, c in keys
        }
    )
    return pyo.quicksum(milp.outside.values())


def _voids(milp: Any, chart: IncidenceChart, cells: Sequence[str]) -> Any:
    zeros = _entries(chart, False)
    milp.inside = amounts(zeros, 1)
    milp.void = rules(
        {
            (m, p, c): milp.inside[m, p] >= milp.machine_cells[m, c] + milp.part_cells[p, c] - 1
            for m, p in zeros
            for c in cells
        }
    )
    return pyo.quicksum(milp.inside.values())


def _lost_efficacy(milp: Any, chart: IncidenceChart, exceptions: Any, voids: Any) -> Any:
    """efficacy x (ones + voids) <= ones - exceptions, made linear by counting the voids in binary digits."""
    ones = int(chart.ones.sum())
    digits = range(max(1, (chart.ones.size - ones).bit_length()))
    milp.efficacy = pyo.Var(bounds=(0, 1))
    milp.digit, milp.digit_efficacy = binaries(digits), amounts(digits, 1)
    milp.voids_counted = pyo.Constraint(expr=sum(2**d * milp.digit[d] for d in digits) >= voids)
    milp.digit_product = rules(
        {d: milp.digit_efficacy[d] >= milp.efficacy + milp.digit[d] - 1 for d in digits}
    )
    weighed = ones * milp.efficacy + sum(2**d * milp.digit_efficacy[d] for d in digits)
    milp.ratio = pyo.Constraint(expr=weighed <= ones - exceptions)
    return 1 - milp.efficacy


def _intercell_moves(milp: Any, data: Data, chart: IncidenceChart, cells: Sequence[str]) -> Any:
    pairs = defaultdict(list)
    for part, first, second in chart.trips.tolist():
        pairs[part].append((chart.machines[first], chart.machines[second]))
    keys = dict.fromkeys((*pair, c) for trips in pairs.values() for pair in trips for c in cells)
    placed, milp.leaves = milp.machine_cells, amounts(keys, 1)
    milp.move = rules({(a, b, c): milp.leaves[a, b, c] >= placed[a, c] - placed[b, c] for a, b, c in keys})
    return pyo.quicksum(
        data.parts[part].demand * sum(milp.leaves[a, b, c] for a, b in trips for c in cells)
        for part, trips in pairs.items()
    )


def break_symmetry(milp: Any, data: Data) -> None:
    """Cells are numbered in the order of their first machines."""
    machines, placed = chart_of(data).machines, milp.machine_cells
    for before, cell in pairwise(map(cell_name, range(rules_of(data).cells))):
        for number, machine in enumerate(machines):
            milp.symmetry.add(placed[machine, cell] <= sum(placed[m, before] for m in machines[:number]))


def canonical(data: Data, design: Design) -> Design:
    grouping = read(data, design)[0]
    parts = grouping.parts if rules_of(data).places_parts else grouping.parts[:0]
    return Grouping(grouping.machines, parts).renumbered().design(chart_of(data))
