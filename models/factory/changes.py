"""The cheapest way from today's plant to a design, and its one-off cost."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from robustcell.models.core.data import Row
from robustcell.models.core.design import Design, Key
from robustcell.models.factory.site import Site


def is_cheaper_to_replace(machine: Row) -> bool:
    """Whether selling a machine and buying another costs less than moving it."""
    return None not in (machine.price, machine.resale) and machine.price - machine.resale < machine.move_cost


@dataclass(frozen=True)
class FleetChange:
    """What happens to the machines of one type."""

    machine: Row
    leaving: list[str]  # a cell for each machine that leaves one
    arriving: list[str]

    @property
    def moved(self) -> int:
        return 0 if is_cheaper_to_replace(self.machine) else min(len(self.leaving), len(self.arriving))

    @property
    def bought(self) -> int:
        return len(self.arriving) - self.moved

    @property
    def sold(self) -> int:
        return len(self.leaving) - self.moved

    @property
    def outlay(self) -> float:
        machine = self.machine
        traded = self.bought * (machine.price or 0.0) - self.sold * (machine.resale or 0.0)
        return float(traded + self.moved * machine.move_cost)


class Changes:
    """The differences between today's plant and a design."""

    def __init__(self, site: Site, design: Design) -> None:
        planned = Counter({key: round(count) for key, count in design.get("machines", {}).items()})
        fleets = {name: FleetChange(machine, [], []) for name, machine in site.machines.items()}
        for cell, machine in (Counter(site.layout) - planned).elements():
            fleets[machine].leaving.append(cell)
        for cell, machine in (planned - Counter(site.layout)).elements():
            fleets[machine].arriving.append(cell)
        self.fleets = [fleet for fleet in fleets.values() if fleet.leaving or fleet.arriving]
        contracts = design.get("contracts", {})
        pairs = {key[:2] for key in contracts}
        self.signed: list[Key] = [key for key in contracts if key[:2] not in site.current]
        self.ended: list[Key] = [pair for pair in site.current if pair not in pairs]
        self.qualifying: dict[str, float] = {
            key[1]: site.suppliers[key[1]].qualification_cost
            for key in contracts
            if key[1] not in site.qualified
        }

    @property
    def investment(self) -> float:
        return sum((fleet.outlay for fleet in self.fleets), 0.0)

    @property
    def qualification(self) -> float:
        return sum(self.qualifying.values(), 0.0)

    @property
    def outlay(self) -> float:
        return self.investment + self.qualification

    @property
    def machines_moved(self) -> int:
        return sum(fleet.moved for fleet in self.fleets)

    @property
    def count(self) -> int:
        """Machines bought, sold or moved, and contracts signed or ended."""
        machines = sum(fleet.bought + fleet.sold + fleet.moved for fleet in self.fleets)
        return machines + len(self.signed) + len(self.ended)
