"""A smaller MILP that bounds `network` from below: each plant's cells as one pool of whole machines."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import pyomo.core as pyo

from robustcell.models.core.data import Data
from robustcell.models.core.formulation import amounts, named, rules
from robustcell.models.network import milp as full
from robustcell.models.network.chain import Chain


def relax(milp: Any, data: Data) -> None:
    """Any design, with its machines and families summed over each plant, is a solution that costs no more."""
    chain = Chain(data)
    full.choose_plant_route_and_supplier(milp, chain)
    pool_cells(milp, chain)
    work: full.Work = defaultdict(list)
    for (part, route, plant), taken in milp.routes.items():
        work[part, plant] += [(step, taken) for step in chain.routes[part][route]]
    full.use_only_machines_present(milp, work, milp.copies)
    full.keep_within_capacity(milp, chain, work, milp.copies)
    full.join_families(milp, chain, work, milp.copies)
    milp.moves = amounts([])
    milp.cost = named(full.costs(milp, chain, milp.copies))


def pool_cells(milp: Any, chain: Chain) -> None:
    """A plant has one copy of a type and one family for each cell at most."""

    def counts(kinds: list[Any]) -> Any:
        most = {(plant, kind): (0, len(cells)) for plant, cells in chain.cells_in.items() for kind in kinds}
        return pyo.Var(list(most), domain=pyo.Integers, bounds=most)

    milp.copies = counts(list(chain.machines))
    milp.families_in_tier = counts([tier.least for tier in chain.tiers])
    machines = full.totals((plant, count) for (plant, _), count in milp.copies.items())
    families = full.totals((plant, count) for (plant, _), count in milp.families_in_tier.items())
    rows = {}
    for plant, cells in chain.cells_in.items():
        least, most = zip(*map(chain.limits, cells), strict=True)
        rows[plant, "families"] = families[plant] <= len(cells) * milp.plants[plant]
        rows[plant, "room"] = machines[plant] <= sum(most) * milp.plants[plant]
        rows[plant, "minimum"] = machines[plant] >= min(least) * families[plant]
    milp.pooled_cells = rules(rows)
