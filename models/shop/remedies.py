"""A remedy for a failure that both models have."""

from __future__ import annotations

from collections.abc import Iterator

from robustcell.models.core.failures import Incident, Remedy


def one_more_machine(incident: Incident) -> Iterator[Remedy]:
    """At a station that the design has, since each step is held to its cell."""
    machines = incident.data.by_key("machines")
    for station in incident.plan.get("machines", {}):
        cell, name = station
        promise = incident.worth.get(("machine_capacity", station), 0.0) * machines[name].capacity
        yield Remedy(f"one more {name} in {cell}", "machine", {"machines": {station: 1}}, name, promise)
