"""Which stations, tooling and contracts a MILP may choose from."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from robustcell.models.core.design import Design, Key
from robustcell.models.factory.site import Site


@dataclass(frozen=True, eq=False)
class Scope:
    """Each is a collection of a decision's keys, or None for all that the case allows."""

    stations: Collection[Key] | None = None
    tooling: Collection[Key] | None = None
    contracts: Collection[Key] | None = None

    @classmethod
    def of(cls, design: Design) -> Scope:
        """Only what a design has."""
        return cls(design.get("machines", {}), design.get("tooling", {}), design.get("contracts", {}))

    def station_keys(self, site: Site) -> list[Key]:
        every = ((cell, machine) for machine in site.machines for cell in site.cells_for(machine))
        return [key for key in every if self.stations is None or key in self.stations]

    def contract_keys(self, site: Site) -> list[Key]:
        return [key for key in site.offers if self.contracts is None or key in self.contracts]

    def places(self, site: Site) -> dict[Key, list[str]]:
        """For each family and each type that its parts can use, the cells where that type may serve it."""
        cells: dict[str, list[str]] = {machine: [] for machine in site.machines}
        for cell, machine in self.station_keys(site):
            cells[machine].append(cell)
        pairs = dict.fromkeys((site.parts[row.part].family, row.machine) for row in site.data.operations)
        return {
            (family, machine): cells[machine]
            if self.tooling is None or not site.machines[machine].changeover_time
            else [cell for cell in cells[machine] if (family, cell, machine) in self.tooling]
            for family, machine in pairs
        }
