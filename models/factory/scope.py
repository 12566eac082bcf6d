"""Which stations, tooling and contracts a MILP may choose from."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass
from itertools import pairwise

from robustcell.models.core.design import Design, Key
from robustcell.models.core.pins import Ranges
from robustcell.models.factory.site import Site


@dataclass(frozen=True, eq=False)
class Scope:
    """Each holds keys of a decision, or is None for all that the case allows."""

    stations: Container[Key] | None = None
    tooling: Container[Key] | None = None
    contracts: Container[Key] | None = None
    work: Container[Key] | None = None  # like `tooling`, but also for the types that need none

    @classmethod
    def of(cls, design: Design) -> Scope:
        """Only what a design has."""
        return cls(design.get("machines", {}), design.get("tooling", {}), design.get("contracts", {}))

    @classmethod
    def within(cls, ranges: Ranges) -> Scope:
        """All that pins do not rule out."""
        return cls(*map(ranges.allowed, ("machines", "tooling", "contracts")))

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
        places = {pair: cells[pair[1]] for pair in pairs}
        for (family, machine), open_to in places.items():
            for keys in (self.work, self.tooling if site.machines[machine].changeover_time else None):
                if keys is not None:
                    open_to = places[family, machine] = [c for c in open_to if (family, c, machine) in keys]
        return places

    def size(self, site: Site) -> int:
        """Roughly how many variables its MILP has."""
        places, size = self.places(site), 0
        for part, routes in site.routes.items():
            family = site.parts[part].family
            for steps in routes.values():
                widths = [sum(len(places[family, row.machine]) for row in step) for step in steps]
                cells = [min(width, len(site.cells)) for width in widths]
                size += sum(widths) + sum(a * b - min(a, b) // 2 for a, b in pairwise(cells))
        return size + sum(map(len, places.values())) + 3 * len(self.station_keys(site)) + 2 * len(site.offers)


WHOLE_SCOPE = Scope()
