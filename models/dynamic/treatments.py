"""What each treatment of uncertainty can and cannot do for `dynamic`."""

from __future__ import annotations

from collections.abc import Iterator

from robustcell.models.core.data import Data
from robustcell.uncertainty.treatments import Adaptive, Box, Robust, Treatment

_STOCK = {
    "demand.demand",
    "bom.quantity",
    "bom.initial_stock",
}  # safe at one end, and dear to hold at the other
_TIMETABLE = {
    "demand.demand",
    "demand.due",
    "operations.time",
    "parts.intracell_time",
    "parts.intercell_time",
    "transport.time",
}


def _uncertain_columns(data: Data) -> set[str]:
    return {f"{item.table}.{item.column.name}" for item in data.uncertain.values()}


def is_monotone(data: Data) -> bool:
    rates = (
        row.high("holding_cost") for row in (*data.materials, *data.material_periods) if row.holding_cost
    )
    return not (data.bom and any(rates) and _uncertain_columns(data) & _STOCK)


def refusal(data: Data, treatment: Treatment) -> str | None:
    if isinstance(treatment, Adaptive) and data.uncertain:
        return (
            "The model 'dynamic' cannot take --treatment adaptive: its plan is sequences and "
            "vehicles, and adaptive needs quantities. Use --treatment budget with the same --gamma: "
            "it protects the same capacities and stock, with one fixed timetable."
        )
    return None


def caveats(data: Data, treatment: Treatment) -> Iterator[str]:
    at_the_centre = 0 in (treatment.options().get(size) for size in ("gamma", "radius"))
    exact = at_the_centre or (isinstance(treatment, Box) and is_monotone(data))
    if isinstance(treatment, Robust) and not exact and _uncertain_columns(data) & _TIMETABLE:
        yield (
            "The timetable is fixed, and each start and each lot's lateness allows for its own worst case. "
            "That is safe but conservative: no one outcome need bring all the tardiness that is counted."
        )
