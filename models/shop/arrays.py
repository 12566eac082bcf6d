"""A plant laid out as the arrays that the kernels read, and designs carried to and from them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from robustcell.models.core.design import Design
from robustcell.models.core.pins import Pin
from robustcell.models.shop.bounds import unit_costs
from robustcell.models.shop.lots import Lot, Offer, Plant
from robustcell.models.shop.pinning import barred_places, limits
from robustcell.models.shop.sourcing import Deal, deals
from robustcell.models.shop.walk_state import AMOUNT, CELL, COUNT, GOOD, NEED, NOTHING, OPTION, ROWS, Shop

HARD = 1e12  # a steepness at which counts are whole

Swings = tuple[Any, Any, Any]
"""The `odds`, `swings` and `uptimes` of a `Shop`."""


def _records(whole: str, real: str, rows: Iterable[tuple[Any, ...]]) -> Any:
    fields = [(name, np.int64) for name in whole.split()] + [(name, np.float64) for name in real.split()]
    return np.array(list(rows), dtype=np.dtype(fields, align=True))


def _spans(groups: Iterable[Sequence[Any]]) -> list[tuple[int, int]]:
    """Where each group starts and ends, once they are laid end to end."""
    return list(pairwise(accumulate(map(len, groups), initial=0)))


class Arrays:
    """A draft is the first rows of `Shop.now`: good units by lot, option and cell by step, and counts."""

    def __init__(self, plant: Plant, pins: Sequence[Pin]) -> None:
        self.plant, self.pins, data = plant, pins, plant.data
        self.cells = [cell.cell for cell in data.cells]
        self.machines = sorted(data.machines, key=lambda machine: machine.cost)
        self.stations = [(cell, machine.machine) for cell in self.cells for machine in self.machines]
        self.steps = [step for lot in plant.lots for step in lot.steps]
        self.options = [row for step in self.steps for row in step]
        self.places = [plant.assignment(row, cell) for row in self.options for cell in self.cells]
        self.materials = {name: index for index, name in enumerate(data.grouped("bom", "material"))}
        bom = data.grouped("bom", "part")
        self.uses = [bom[lot.part.part] if lot.steps else [] for lot in plant.lots]
        self.lots_of_part: dict[str, list[int]] = defaultdict(list)
        for index, lot in enumerate(plant.lots):
            self.lots_of_part[lot.part.part].append(index)
        self.tables = self._lay_out()

    def _lay_out(self) -> dict[str, Any]:
        lots, options = self._lots(), self._options()
        self.deals = self._deals(lots)
        step_lots = [index for index, lot in enumerate(self.plant.lots) for _ in lot.steps]
        users = _spans(np.flatnonzero(options["machine"] == n).tolist() for n in range(len(self.machines)))
        supplies = [sum(offer.most for offer in listed[-1].contracts) for listed in self.deals]
        barred = barred_places(self.pins, self.places, np.repeat(options["step"], len(self.cells)).tolist())
        capacities = np.array([machine.capacity for machine in self.machines])[options["machine"]]
        unable = (capacities <= 0) & np.array([row.time > 0 for row in self.options])
        return {
            "lots": lots,
            "steps": _records(
                "lot first_option end_option",
                "",
                ((lot, *span) for lot, span in zip(step_lots, _spans(self.steps), strict=True)),
            ),
            "options": options,
            "machines": _records(
                "first_user end_user",
                "price owned most",
                ((*span, m.cost, m.owned, m.max_count) for m, span in zip(self.machines, users, strict=True)),
            ),
            "cells": _records(
                "", "least most", ((c.min_machines, c.max_machines) for c in self.plant.data.cells)
            ),
            "stations": _records(
                "", "least most", zip(*limits(self.pins, "machines", self.stations), strict=True)
            ),
            "uses": _records(
                "material",
                "quantity",
                ((self.materials[use.material], use.quantity) for uses in self.uses for use in uses),
            ),
            "materials": _records(
                "first_deal end_deal",
                "supply scarcity",  # to lack 1% of the supply is as bad as one machine too many
                (
                    (*span, supply * (1 + 1e-7), 100 / max(supply, 1e-3))
                    for span, supply in zip(_spans(self.deals), supplies, strict=True)
                ),
            ),
            "deals": _records(
                "",
                "least most base slope",
                ((deal.least, deal.most, deal.base, deal.slope) for listed in self.deals for deal in listed),
            ),
            "barred": np.reshape(barred, (-1, len(self.cells))) | unable[:, None],
        }

    def _lots(self) -> Any:
        lots = self.plant.lots
        least, most = limits(self.pins, "routes", [lot.key for lot in lots])
        steps, uses = _spans(lot.steps for lot in lots), _spans(self.uses)
        variable, full = unit_costs(self.plant), unit_costs(self.plant, self.machines)

        def record(index: int, lot: Lot) -> tuple[Any, ...]:
            siblings = self.lots_of_part[lot.part.part]
            return (
                *(siblings[0], siblings[-1] + 1, *steps[index], *uses[index], least[index] > 0),
                *(
                    lot.most if most[index] else 0.0,
                    lot.unit_cost,
                    lot.part.intercell_cost,
                    lot.intracell_cost,
                ),
                *(lot.setup_cost, lot.repair_cost, lot.defect_rate, lot.defect_offset),
                lot.part.shortage_cost,
                (variable[index] + lot.defect_rate * lot.repair_cost) / (1 - lot.defect_rate),
                (full[index] - variable[index]) / (1 - lot.defect_rate),
            )

        return _records(
            "first_lot end_lot first_step end_step first_use end_use kept",
            "most unit_cost intercell intracell setup repair defect_rate defect_offset "
            "shortage variable machinery",  # for each good unit
            (record(index, lot) for index, lot in enumerate(lots)),
        )

    def _options(self) -> Any:
        position = {machine.machine: index for index, machine in enumerate(self.machines)}

        def record(step: int, row: Any) -> tuple[Any, ...]:
            machine = self.machines[position[row.machine]]
            usage = row.time / machine.capacity if machine.capacity > 0 else 0.0
            return step, position[row.machine], 0, usage, row.time * machine.operating_cost

        rows = (record(index, row) for index, step in enumerate(self.steps) for row in step)
        options = _records("step machine by_machine", "usage rate", rows)
        options["by_machine"] = np.argsort(options["machine"], kind="stable")
        return options

    def _deals(self, lots: Any) -> list[list[Deal]]:
        low, high = defaultdict[str, float](float), defaultdict[str, float](float)
        for use in self.plant.data.bom:
            own = [self.plant.lots[index] for index in self.lots_of_part[use.part]]
            demand, elsewhere = own[0].part.demand, sum(lot.most for lot in own if not lot.steps)
            low[use.material] += use.quantity * max(0.0, demand - elsewhere)
            high[use.material] += use.quantity * demand / (1 - max(lot.defect_rate for lot in own))
        offers, kept = defaultdict[str, list[Offer]](list), defaultdict[str, list[Offer]](list)
        pinned = limits(self.pins, "contracts", [offer.key for offer in self.plant.offers])
        for offer, least, most in zip(self.plant.offers, *pinned, strict=True):
            if most and offer.least <= offer.most:
                offers[offer.key[0]].append(offer)
                kept[offer.key[0]] += [offer] if least else []
        return [
            deals(offers[m], kept[m], low[m], high[m], self.plant.single_sourcing) for m in self.materials
        ]

    def shop(self, seed: int, supply_weight: float, swings: Swings | None = None) -> Shop:
        """A state of its own for one thread. With `swings`, it sees the scenarios."""
        odds, by_option, by_type = (
            np.ascontiguousarray(each, np.float32)
            for each in swings or (np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0)))
        )
        loads = np.zeros((len(self.stations), len(odds)), np.float32)
        width = max(
            len(table) for name, table in self.tables.items() if name in ("lots", "steps", "stations")
        )
        dial = _records(
            "random written settles",
            "cost excess lacking broken steepness penalty supply_weight noise stake caution",
            [(seed, 0, 0, 0, 0, 0, 0, HARD, 0, supply_weight, 0, 0, 1)],
        )
        # No move touches a step more than 30 times or a material more than 10, at 18 and 2 entries each.
        entries = 540 * len(self.steps) + 20 * max(map(len, self.uses)) + 5 * len(self.plant.lots) + 100
        journal = np.empty(entries, _records("row column", "value", []).dtype)
        now = np.zeros((ROWS, max(width, len(self.materials))))
        vectors = {"odds": odds, "swings": by_option, "uptimes": by_type, "loads": loads}
        return Shop(**self.tables, **vectors, now=now, journal=journal, dial=dial)

    def random_draft(self, rng: np.random.Generator) -> Any:
        """Each part on one lot, as far as that can take it, and in one cell."""
        lots, steps = self.tables["lots"], self.tables["steps"]
        draft = np.zeros((AMOUNT, max(len(lots), len(steps), len(self.stations))))
        draft[OPTION, : len(steps)] = rng.integers(steps["first_option"], steps["end_option"])
        draft[CELL, : len(steps)] = rng.integers(len(self.cells), size=len(lots))[steps["lot"]]
        self._meet_demand(draft, rng.random(len(lots)))
        return draft

    def draft_of(self, design: Design, rng: np.random.Generator) -> Any:
        """A design as a draft. It may be of other data, and what it lacks is drawn at random."""
        draft, chosen = self.random_draft(rng), design.get("assignments", {})
        for position, key in enumerate(self.places):
            if key in chosen:
                option, cell = divmod(position, len(self.cells))
                draft[OPTION : CELL + 1, self.tables["options"]["step"][option]] = option, cell
        good = np.clip(self.plant.good_units(design), 0, self.tables["lots"]["most"])
        draft[GOOD, : len(good)] = good
        draft[COUNT, : len(self.stations)] = [design.get("machines", {}).get(at, 0) for at in self.stations]
        self._meet_demand(draft, -good)
        return draft

    def parted(self, merged: Design, rng: np.random.Generator) -> Any:
        """A design of one large cell as a draft, with each type whole in some cell that has room for it."""
        draft, steps, room = self.draft_of(merged, rng), len(self.steps), self.tables["cells"]["most"].copy()
        counts = np.array([merged["machines"].get((self.cells[0], m.machine), 0) for m in self.machines])
        homes = np.zeros(len(counts))
        for machine in np.argsort(-counts - rng.random(len(counts))):
            cell = np.argmax(room >= min(counts[machine], room.max()))
            homes[machine], room[cell] = cell, room[cell] - counts[machine]
        draft[CELL, :steps] = homes[self.tables["options"]["machine"][draft[OPTION, :steps].astype(int)]]
        return draft

    def _meet_demand(self, draft: Any, ranks: Any) -> None:
        most, good = self.tables["lots"]["most"], draft[GOOD]
        for lots in self.lots_of_part.values():
            lacking = self.plant.lots[lots[0]].part.demand - sum(good[lots])
            for lot in sorted(lots, key=ranks.__getitem__):
                more = min(max(lacking, -good[lot]), most[lot] - good[lot])
                good[lot], lacking = good[lot] + more, lacking - more
                good[lot] *= good[lot] > NOTHING * most[lot]

    def cheapest_deals(self, shop: Shop) -> list[Deal]:
        needs = shop.now[NEED].tolist()
        return [
            min(listed, key=lambda d: d.cost(need)) for listed, need in zip(self.deals, needs, strict=False)
        ]

    def padded(self, counts: Any) -> Any:
        """Counts by cell and type, with idle machines added where a cell is below its minimum."""
        machines, most = self.tables["machines"], self.tables["stations"]["most"].reshape(counts.shape)
        counts = counts.copy()
        for cell, least in enumerate(self.tables["cells"]["least"]):
            for _ in range(int(least - counts[cell].sum())):
                of_type = counts.sum(axis=0)
                prices = np.where(of_type < machines["owned"], 0.0, machines["price"])
                allowed = (of_type < machines["most"]) & (counts[cell] < most[cell])
                counts[cell, np.argmin(np.where(allowed, prices, math.inf))] += 1
        return counts

    def counts(self, shop: Shop) -> Any:
        return np.rint(shop.now[COUNT, : len(self.stations)]).reshape(len(self.cells), -1)

    def design(self, shop: Shop) -> Design:
        """The design of a state that was counted at the steepness HARD."""
        now, lots, steps = shop.now, shop.lots, len(self.steps)
        counts = self.padded(self.counts(shop)).ravel().tolist()
        keys = [self.places[int(n)] for n in now[OPTION, :steps] * len(self.cells) + now[CELL, :steps]]
        opened = np.flatnonzero((now[GOOD, : len(lots)] > 0) | (lots["kept"] > 0)).tolist()
        orders = {
            offer.key: units
            for deal, need in zip(self.cheapest_deals(shop), now[NEED].tolist(), strict=False)
            for offer, units in zip(deal.contracts, deal.orders(need), strict=True)
        }
        places = [keys[first:end] for first, end in zip(lots["first_step"], lots["end_step"], strict=True)]
        return {
            "machines": {key: int(count) for key, count in zip(self.stations, counts, strict=True) if count},
            "contracts": dict.fromkeys(orders, 1),
            **self.plant.written({lot: float(now[AMOUNT, lot]) for lot in opened}, places, orders),
        }
