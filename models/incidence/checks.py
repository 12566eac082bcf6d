"""Named checks of an `incidence` case."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from robustcell.models.core.data import Data
from robustcell.models.incidence.rules import Rules, cells_with_machines, rules_of
from robustcell.models.incidence.tables import MOST_ENTRIES, MOST_MACHINES, MOST_PARTS

EMPTY = "The matrix is empty: no part visits a machine. Mark each visit with 1 or x."


def faults(data: Data) -> Iterator[str]:
    if not data.operations:
        yield EMPTY
    elif excess := too_large(len(data.machines), len(data.parts)):
        yield excess
    else:
        yield from _unclear_order(data)
        yield from _unusable_settings(data)


def too_large(machines: int, parts: int) -> str | None:
    if machines <= MOST_MACHINES and parts <= MOST_PARTS and machines * parts <= MOST_ENTRIES:
        return None
    return (
        f"The matrix has {machines:,} machines and {parts:,} parts; the limits are "
        f"{MOST_MACHINES:,} machines, {MOST_PARTS:,} parts and {MOST_ENTRIES:,} entries. "
        "Solve one shop at a time."
    )


def _unclear_order(data: Data) -> Iterator[str]:
    if data.settings.objective != "moves":
        return
    for (part, step), rows in data.grouped("operations", "part", "step").items():
        if step is None:
            yield (
                f"The objective moves needs the order of work, and '{part}' has none. Give a routing sheet "
                "with the columns part, step and machine, or use --objective exceptions."
            )
            return
        if len(rows) > 1:
            yield (
                f"{rows[1].place}, column step: step {step} of '{part}' has {len(rows)} machines, and the "
                "objective moves needs one. Keep one, or number the steps apart."
            )


def _unusable_settings(data: Data) -> Iterator[str]:
    settings = data.settings
    if settings.objective != "efficacy" and settings.cells is None and settings.max_machines is None:
        yield (
            f"The objective {settings.objective} needs a limit, or all machines would share one cell. "
            "Give --max-machines, --cells, or both."
        )
    elif settings.objective == "moves" and settings.residual == "forbid":
        yield "The objective moves places only machines, so it cannot forbid residual cells. Leave that out."
    else:
        rules = rules_of(_with_cell_size(data))
        if not cells_with_machines(rules, len(data.machines), len(data.parts)):
            yield _why_no_room(data, rules)
        else:
            yield from _unusable_pins(data, rules)


def _why_no_room(data: Data, rules: Rules) -> str:
    machines, cells, most = len(data.machines), data.settings.cells, rules.most_machines
    if cells is not None and cells * most < machines:
        return (
            f"--cells {cells} with --max-machines {most} can hold {cells * most} machines, and there are "
            f"{machines}. Allow {math.ceil(machines / most)} cells, "
            f"or {math.ceil(machines / cells)} machines in each."
        )
    needs = ["no cell has just one machine or one part"] * (rules.least > 1)
    needs += ["each cell has a machine and a part"] * (not rules.residual)
    needs += [f"a cell holds at most {most} of the machines"] * (most < machines)
    asked = f"{cells} cells" if rules.exact else "cells"
    return (
        f"{machines} machines and {len(data.parts)} parts cannot form {asked}"
        f"{' where ' if needs else ''}{' and '.join(needs)}. "
        "Change --cells, --max-machines, --singletons or --residual."
    )


def _unusable_pins(data: Data, rules: Rules) -> Iterator[str]:
    names = {None, *(f"C{number + 1}" for number in range(rules.cells))}
    for pin in data.pins:
        if pin.cell not in names:
            yield f"{pin.place}, column cell: there is no cell '{pin.cell}'. Use C1 to C{rules.cells}."
        if pin.decision == "part_cells" and not rules.places_parts:
            yield f"{pin.place}, column decision: the objective moves places no parts. Pin machine_cells."


def _with_cell_size(data: Data) -> Data:
    """Without a limit on its size, one cell would take every machine."""
    settings = data.settings
    if settings.objective == "efficacy" or settings.max_machines is not None:
        return data
    even = max(math.ceil(len(data.machines) / settings.cells), 2 if settings.singletons == "forbid" else 1)
    return data.with_tables(settings=[settings.changed(max_machines=even)])


def completed(data: Data) -> tuple[Data, list[str]]:
    notes = list(_idle(data))
    if (sized := _with_cell_size(data)) is not data:
        most = sized.settings.max_machines
        notes.append(f"No --max-machines is given, so it is {most}: the machines are shared out evenly.")
    if data.settings.objective != "moves":  # so that every treatment gets the crisp methods
        sized = sized.giving({label: item.centre for label, item in sized.uncertain.items()})
    return sized, notes


def _idle(data: Data) -> Iterator[str]:
    for kind, lacks in (("part", "Parts that visit no machine"), ("machine", "Machines that no part visits")):
        used = {row[kind] for row in data.operations}
        if idle := [row[kind] for row in data[f"{kind}s"] if row[kind] not in used]:
            yield f"{lacks}: {listed(idle)}. They are placed where they do least harm."


def listed(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
