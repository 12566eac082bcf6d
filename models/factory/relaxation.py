"""All cells as one: a plant in which no machine or unit has to move, so that its least cost is a bound."""

from __future__ import annotations

from collections import Counter

from robustcell.models.core.data import Data, Row
from robustcell.models.factory.site import Site
from robustcell.models.factory.tables import SHARED


def merged(data: Data) -> Data:
    """Any design, summed over its cells, is a design of these data at no higher cost."""
    site = Site(data)
    cells = list(site.cells.values())
    one = cells[0].changed(
        max_machines=sum(row.max_machines for row in cells), area=sum(row.area for row in cells)
    )
    owned = Counter[tuple[str, str]]()
    for (cell, machine), count in site.layout.items():
        owned[SHARED if cell == SHARED else one.cell, machine] += count
    nearest = {
        (one.cell, SHARED): min(site.distance(cell, SHARED) for cell in site.cells),
        (SHARED, one.cell): min(site.distance(SHARED, cell) for cell in site.cells),
    }
    return data.with_tables(
        cells=[one],
        layout=[Row({"cell": c, "machine": m, "count": count}) for (c, m), count in owned.items()],
        distances=[Row({"from": a, "to": b, "distance": length}) for (a, b), length in nearest.items()],
        machines=map(_never_stalled, data.machines),
    )


def _never_stalled(machine: Row) -> Row:
    """A station that an event stalls is spared its changeovers, which one large station would not be."""
    shrinks = machine.low("capacity") < machine.least_capacity
    return machine.changed(changeover_time=0.0) if shrinks else machine
