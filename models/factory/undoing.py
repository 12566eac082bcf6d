"""Designs that make fewer changes to today's plant, and may cost no more."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import chain, combinations, product

from robustcell.models.core.design import Design, Key
from robustcell.models.factory.changes import Changes
from robustcell.models.factory.site import Site
from robustcell.models.factory.tables import DECISIONS, SHARED
from robustcell.uncertainty.lp.clock import Clock


def undoings(site: Site, design: Design, clock: Clock) -> Iterator[Design]:
    """Only those whose outlay is the same: one that differs would tie by mere chance."""
    if not (site.layout or site.current):
        return
    whole = {d.name: design.get(d.name, {}) for d in DECISIONS if d.stage == "design"}
    before = Changes(site, whole)
    for other in chain(
        _with_cells_swapped(site, whole), _with_machines_kept(site, whole), _contracts(site, whole)
    ):
        if clock.expired:
            return
        after = Changes(site, other)
        if abs(after.outlay - before.outlay) <= 1e-9 * abs(before.outlay) and after.count < before.count:
            yield other


def _with_cells_swapped(site: Site, design: Design) -> Iterator[Design]:
    def swapped(entries: Mapping[Key, float], at: int, names: dict[str, str]) -> dict[Key, float]:
        return {(*k[:at], names.get(k[at], k[at]), *k[at + 1 :]): x for k, x in entries.items()}

    moves_are_free = any(not machine.move_cost for machine in site.machines.values())
    for a, b in combinations(site.cells if moves_are_free else (), 2):
        places = {"machines": 0, "operators": 0, "tooling": 1}
        yield design | {name: swapped(design[name], at, {a: b, b: a}) for name, at in places.items()}


def _with_machines_kept(site: Site, design: Design) -> Iterator[Design]:
    """A machine is not moved, not sold or not bought. One that stays takes its tooling along."""
    for fleet in Changes(site, design).fleets:
        name = fleet.machine.machine
        for stays, lacks in product(
            [*dict.fromkeys(fleet.leaving), None], [*dict.fromkeys(fleet.arriving), None]
        ):
            counts = Counter({key: round(count) for key, count in design["machines"].items()})
            counts[stays or SHARED, name] += stays is not None
            counts[lacks or SHARED, name] -= lacks is not None
            tooling = {
                (family, cell if counts[cell, machine] else stays, machine): 1.0
                for family, cell, machine in design["tooling"]
                if counts[cell, machine] or stays
            }
            yield design | {"machines": dict(+counts), "tooling": tooling}


def _contracts(site: Site, design: Design) -> Iterator[Design]:
    """A contract is not ended, or not signed, or today's stays in the place of a new one."""
    changes, contracts = Changes(site, design), design["contracts"]
    ended = set(changes.ended)
    kept = [key for key in site.offers if key[:2] in ended]
    for old, new in product([*kept, None], [*changes.signed, None]):
        if None in (old, new) or (old and new and old[0] == new[0]):
            others = {key: x for key, x in contracts.items() if key != new}
            yield design | {"contracts": others | ({old: 1.0} if old else {})}
