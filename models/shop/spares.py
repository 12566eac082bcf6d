"""Owned machines that the cheapest design does not need. They cost nothing, and may save an outcome."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design, Key, Records
from robustcell.models.core.pins import Pin
from robustcell.models.shop.checks import first_few


def _totals(design: Design) -> tuple[Counter[str], Counter[str]]:
    """How many machines stand in each cell, and how many of each type."""
    in_cell, of_type = Counter[str](), Counter[str]()
    for (cell, machine), count in design.get("machines", {}).items():
        in_cell[cell] += round(count)
        of_type[machine] += round(count)
    return in_cell, of_type


def with_spare_machines(data: Data, design: Design, loads: Records, pins: Sequence[Pin]) -> Design:
    """One at a time, each spare joins the fullest machines of its type that have room beside them."""
    in_cell, of_type = _totals(design)
    room = {cell.cell: cell.max_machines - in_cell[cell.cell] for cell in data.cells}
    spare = {row.machine: min(row.owned, row.max_count) - of_type[row.machine] for row in data.machines}
    machines_of_work: dict[Key, float] = {
        (row["cell"], row["machine"]): row["count"] * row["load"] / row["capacity"]
        for row in loads
        if row["load"] > 0 and row["capacity"] > 0
    }
    counts, pins = dict(design["machines"]), [pin for pin in pins if pin.decision == "machines"]
    while stations := [key for key in machines_of_work if room[key[0]] > 0 and spare[key[1]] > 0]:
        cell, machine = fullest = max(stations, key=lambda key: machines_of_work[key] / counts[key])
        more = counts | {fullest: counts[fullest] + 1}
        if all(pin.holds({"machines": more}) for pin in pins):
            counts = more
            room[cell] -= 1
            spare[machine] -= 1
        else:
            del machines_of_work[fullest]
    return design | {"machines": counts}


def machines_left_out(data: Data, design: Design) -> Iterator[str]:
    of_type = _totals(design)[1]
    left = {row.machine: n for row in data.machines if (n := row.owned - of_type[row.machine]) > 0}
    if total := sum(left.values()):
        how_many = "1 owned machine is" if total == 1 else f"{total:,} owned machines are"
        yield f"{how_many} left out of the design: {first_few(f'{n} x {name}' for name, n in left.items())}."
