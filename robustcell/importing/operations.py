"""The rows of `operations`: pooled scrap rates, and times that load each type as the log did."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from robustcell.exports.units import GUESSED
from robustcell.files.findings import some
from robustcell.importing.bill import Bill, top_down
from robustcell.importing.demand import ASSUMED_SPREAD, Volumes, starts_per_unit
from robustcell.importing.floor import USUAL_LOAD
from robustcell.importing.gathering import Gathered
from robustcell.importing.guesses import Guess, Records, rounded
from robustcell.importing.rates import shrunk_rates
from robustcell.importing.routes import Part
from robustcell.uncertainty.lp.matrix import Floats

NOTABLE = 0.1  # a component's orders that fall short of its use by this share are reported


def pool_scrap(parts: Mapping[str, Part], orders: pd.DataFrame, is_booked: bool) -> None:
    """Set each step's scrap rate. Rejects that only the orders count fall to the last step."""
    steps = [
        step for part in parts.values() if part.is_logged for route in part.routes for step in route.steps
    ]
    finders = {step.machine for step in steps if step.rejects > 0}  # the other types never report any
    counts = [([step], step.rejects, step.units) for step in steps if step.machine in finders]
    if "scrap" in orders and orders["scrap"].any():
        for name, (rejects, units) in orders.groupby("part")[["scrap", "quantity"]].sum().iterrows():
            part = parts.get(str(name))
            if (
                part
                and not (part.is_logged and is_booked)
                and not any(s.scrap_rate for s in part.routes[0].steps)
            ):
                last = [s for route in part.routes for s in route.steps if s.number == route.steps[-1].number]
                counts.append((last, rejects, units))
    rates = shrunk_rates(
        [min(max(bad, 0), units) for _, bad, units in counts], [units for _, _, units in counts]
    )
    for (alike, _, _), rate in zip(counts, rates, strict=True):
        for step in alike:
            step.scrap_rate = rate


def operations_of(
    parts: Mapping[str, Part], volumes: Volumes, need: Mapping[str, float], gathered: Gathered
) -> Records:
    """A log's hours are spread over the units that enter the step in the case, scrap and all."""
    short = []
    for name, part in parts.items():
        is_made_to_order = name not in volumes.sold and volumes.mean(name) > 0
        made = volumes.mean(name) / need[name] if is_made_to_order else 1.0
        for route in part.routes if part.is_logged else ():
            for step, entering in zip(route.steps, route.entering(), strict=True):
                step.time *= made / entering
                step.setup_time *= made / entering * (part.batch or 1)
        short += [name] * (part.is_logged and made < 1 - NOTABLE)
    if short:
        gathered.notes.append(
            "Fewer of these were made than the bill needs, so their hours are spread over what it needs: "
            f"{some(short)}."
        )
    doubts = {kind == "bookings": _unit_doubt(gathered, kind) for kind in ("bookings", "routings")}
    return [
        {
            "part": name,
            "route": route.name,
            "step": step.number,
            "machine": step.machine,
            "time": Guess(rounded(step.time), "the unit of times", why)
            if (why := doubts[part.is_logged])
            else rounded(step.time),
            "setup_time": rounded(step.setup_time) or None,
            "scrap_rate": step.scrap_rate or None,
        }
        for name, part in parts.items()
        for route in part.routes
        for step in route.steps
    ]


def _unit_doubt(gathered: Gathered, kind: str) -> str:
    role = "hours" if kind == "bookings" else "time"
    for file in gathered.of(kind):
        if GUESSED in file.recipe.units.get(role, ""):
            return f"{file.reading.export.origin} names none, and is read in {file.unit(role)}."
    return ""


def type_needs(
    parts: Mapping[str, Part], own: Mapping[str, float], past: Mapping[str, Floats], bill: Bill
) -> dict[str, float]:
    """The time that each type must have: for its busiest period, and with some to spare in a mean one."""
    periods = max(map(len, past.values()), default=1)
    units: dict[str, Any] = defaultdict(
        float, {name: past.get(name, np.full(periods, mean)) for name, mean in own.items()}
    )
    loads: dict[str, Any] = defaultdict(float)
    for name in (name for name in top_down(bill, parts) if name in parts):
        part = parts[name]
        for component, quantity in bill.get(name, {}).items():
            units[component] = units[component] + quantity * starts_per_unit(part) * units[name]
        for route in part.routes:
            numbers = [step.number for step in route.steps]
            for step, entering in zip(route.steps, route.entering(), strict=True):
                share = route.share * entering / numbers.count(step.number)  # alternatives split the work
                loads[step.machine] += units[name] * share * (step.time + step.setup_time / (part.batch or 1))
    peak = 1 if past else 1 + ASSUMED_SPREAD
    return {
        kind: max(float(load.mean()) / USUAL_LOAD, float(load.max()) * peak) for kind, load in loads.items()
    }
