"""Named checks of a `queueing` case."""

from __future__ import annotations

from collections.abc import Iterator

from robustcell.models.core.checks import parts_without
from robustcell.models.core.data import Data
from robustcell.models.queueing.flow import inbound_time, queues, routes, trip
from robustcell.uncertainty.treatments import Adaptive, Treatment

CROWDED = 0.97  # a load at which 1% more demand makes the longest waits about half as long again
FAR_TOO_LATE = 10  # times the due time


def faults(data: Data) -> Iterator[str]:
    yield from parts_without(data, "operations")
    yield from parts_without(data, "offers")
    for move in data.moves:
        if move.from_cell == move.to_cell:
            yield (
                f"{move.place}, column to_cell: '{move.to_cell}' is also its from_cell, and moving within "
                "a cell is free. Name another cell, or remove the row."
            )


def unstable_queues(data: Data) -> Iterator[str]:
    for machine, queue in queues(data).items():
        if not queue.stable:
            heaviest = max(queue.loads, key=queue.loads.__getitem__)
            yield (
                f"The queue at machine {machine} is unstable: demand x time takes {queue.load:.1%} of its "
                f"time ({heaviest} takes {queue.loads[heaviest]:.1%}), and must stay below 100%. "
                "Lower demand or time, or move a step to another machine."
            )


def obstacles(data: Data) -> Iterator[str]:
    yield from unstable_queues(data)
    room = sum(cell.max_machines for cell in data.cells)
    if room < len(data.machines):
        yield f"The cells hold {room} of the {len(data.machines)} machines. Raise max_machines or add a cell."


def doubts(data: Data) -> Iterator[str]:
    loads = {machine: queue.load for machine, queue in queues(data).items()}
    busiest = max(loads, key=loads.__getitem__)
    if not 0.02 <= loads[busiest] <= 2:
        yield (
            f"The busiest machine, {busiest}, has a load of {loads[busiest]:.1%}. "
            "Is demand in orders per the same unit of time as the steps' times?"
        )
    elif CROWDED <= loads[busiest] < 1:
        yield f"Machine {busiest} has a load of {loads[busiest]:.1%}: its waits hang on the exact demand."
    fastest, offers, steps = (
        max(data.vehicles, key=lambda v: v.speed),
        data.grouped("offers", "part"),
        routes(data),
    )
    for part in data.parts:
        least = min(inbound_time(offer, fastest) for offer in offers[part.part]) + trip(part, fastest)
        least += sum(step.time for step in steps[part.part])
        if least > FAR_TOO_LATE * part.due > 0:
            yield (
                f"{part.place}: due is {part.due:g}, and '{part.part}' takes {least:,.1f} with no queue at "
                "all. Are due, time, lead_time and speed in the same unit of time?"
            )


def refusal(treatment: Treatment) -> str | None:
    if isinstance(treatment, Adaptive):
        return (
            "The model 'queueing' fixes its whole design before the outcome is known, so 'adaptive' has "
            "nothing to re-plan. Use --treatment budget with the same --gamma."
        )
    return None
