"""A case as the arrays that the annealing works on, and its state as a design."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from robustcell.models.core.design import Design, Key
from robustcell.models.core.pins import Ranges
from robustcell.models.core.sample import Sample
from robustcell.models.factory import annealing
from robustcell.models.factory.changes import is_cheaper_to_replace
from robustcell.models.factory.checks import unit_costs
from robustcell.models.factory.site import Site
from robustcell.models.factory.tables import SHARED
from robustcell.models.factory.walk_state import (
    BOUGHT,
    MADE_LOTS,
    NEVER,
    NOW,
    SLOTS,
    TRIAL,
    WHOLE,
    Floor,
)

TIE = 1e-3  # of the typical stake: what a change that costs nothing is taken to cost
EACH_LOT = 0.01  # likewise, what a lot is taken to cost, so that slivers of work vanish
FINENESS = 4.0  # the smallest share of a lot that a move shifts is exp(-FINENESS)


def _dtype(floats: str = "", ints: str = "", **arrays: tuple[str, int]) -> Any:
    fields: list[Any] = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in ints.split()]
    return np.dtype([*fields, *((name, kind, (size,)) for name, (kind, size) in arrays.items())], align=True)


PART = _dtype(
    "need move_cost materials inputs unit_cost overhead bought short max_subcontract",
    "first_route end_route first_link end_link first_kin end_kin",
    most=("f8", 2),  # the most that can be bought in, and short, as shares of the need
)
SPAN = _dtype(ints="first end")
OPERATION = _dtype("time kept cost", "part step machine pair")
LINK = _dtype("quantity", "user component")
MACHINE = _dtype(
    "fleet area attendance time most_time lost headroom price resale move_cost "  # the next are for a period
    "buying smooth_buying selling moving tooling labour overtime_cost straining overload",
    "shared buyable sellable first_operation end_operation",
)
CELL = _dtype("max_machines area least most")  # the least and most operators
PLACE = _dtype("today least most kept")
LOT, VISIT = _dtype("share starts cost", "route"), _dtype("hours", "operation cell")
STATION = _dtype("load stretch", "visits families", count=("f8", 2), cost=("f8", 2))
FLEET, ROOM, CREW = _dtype("count arrivals"), _dtype("count area"), _dtype("count cost stretch")
DIAL = _dtype(
    "whole hard dear forbidden tie each_lot fineness max_investment typical_outlay typical_area "
    "operator_cost operator_time operator_overtime putting_off overwork",
    "random move shortage",
    offsets=("i8", 6),
    counts=("i8", 6),
)


class Arrays:
    """What every walk over one problem shares. `floor` gives a walk its own state."""

    def __init__(self, site: Site, sample: Sample, shortage: bool, ranges: Ranges) -> None:
        self.site, self.sample, self.shortage, self.ranges = site, sample, shortage, ranges
        self.part_names, self.types, self.cell_names = (
            site.top_down,
            list(site.machines),
            [*site.cells, SHARED],
        )
        self.station_keys = [(cell, machine) for cell in self.cell_names for machine in self.types]
        self._members: list[int] = []
        self._lay_out_routes()
        self._lay_out_parts()
        self.stake = self._typical_stake()
        self._lay_out_machines()
        self._lay_out_cells()

    def _listed(self, indices: Iterable[int]) -> tuple[int, int]:
        first = len(self._members)
        self._members += indices
        return first, len(self._members)

    def _lay_out_routes(self) -> None:
        site, number = self.site, {name: k for k, name in enumerate(self.types)}
        self.pairs: dict[Key, int] = {}  # family and type
        self.parts = np.zeros(len(self.part_names), PART)
        routes, steps, operations = list[Any](), list[Any](), list[Any]()
        for index, name in enumerate(self.part_names):
            self.parts["first_route"][index] = len(routes)
            for route in site.routes[name].values():
                routes.append((len(steps), len(steps) + len(route)))
                for position, step in enumerate(route):
                    steps.append((len(operations), len(operations) + len(step)))
                    for row in step:
                        pair = self.pairs.setdefault((site.parts[name].family, row.machine), len(self.pairs))
                        time = site.unit_time(row)
                        cost = time * site.machines[row.machine].operating_cost
                        operations.append(
                            (time, 1 - row.scrap_rate, cost, index, position, number[row.machine], pair)
                        )
            self.parts["end_route"][index] = len(routes)
        self.routes, self.steps = np.array(routes, SPAN), np.array(steps, SPAN)
        self.operations = np.array(operations, OPERATION)

    def _lay_out_parts(self) -> None:
        site, parts = self.site, self.parts
        number = {name: k for k, name in enumerate(self.part_names)}
        rows = [site.parts[name] for name in self.part_names]
        links = [
            (r.quantity, number[r.part], number[r.component]) for r in site.data.bom if r.component in number
        ]
        self.links = np.array(links, LINK)
        linked, kin = defaultdict(list), defaultdict(list)
        for index, (_, user, component) in enumerate(links):
            linked[user].append(index)
            linked[component].append(index)
        for index, row in enumerate(rows):
            kin[row.family].append(index)
        families = {family: self._listed(indices) for family, indices in kin.items()}
        parts["first_link"], parts["end_link"] = np.array(
            [self._listed(linked[k]) for k in range(len(rows))]
        ).T
        parts["first_kin"], parts["end_kin"] = np.array([families[row.family] for row in rows]).T
        parts["move_cost"] = [site.unit_move_cost(name) for name in self.part_names]
        parts["bought"] = [row.subcontract_cost or 0.0 for row in rows]
        parts["max_subcontract"] = [
            0.0 if row.subcontract_cost is None else row.max_subcontract for row in rows
        ]
        parts["short"] = [row.shortage_cost for row in rows]
        self.unit_costs = unit_costs(site)
        parts["unit_cost"] = [self.unit_costs[name] for name in self.part_names]
        by_name = dict(zip(site.parts, self.sample.column("parts", "demand"), strict=True))
        self.demand = np.array([by_name[name] for name in self.part_names])

    def _typical_stake(self) -> float:
        """What it costs to put one step in the wrong cell. Temperatures are measured in this."""
        site, cells = self.site, list(self.site.cells)
        apart = np.mean([min((site.distance(a, b) for b in cells if b != a), default=0.0) for a in cells])
        units = self.demand @ self.sample.weights
        moving = apart * np.mean(units * self.parts["move_cost"])
        tooling = np.mean([row.changeover_time * row.operating_cost for row in site.machines.values()])
        making = np.mean(units * self.parts["unit_cost"])
        return float(max(moving + tooling, 0.005 * making) or 1.0)

    def _lay_out_machines(self) -> None:
        site, sample, tie = self.site, self.sample, TIE * self.stake
        rows, share = list(site.machines.values()), site.period_share
        machines = self.machines = np.zeros(len(rows), MACHINE)
        for name in ("area", "attendance", "price", "resale", "move_cost", "overtime_cost"):
            machines[name] = [row[name] or 0.0 for row in rows]
        availability = sample.column("machines", "availability")
        self.time = availability * sample.column("machines", "capacity")
        self.lost = availability * sample.column("machines", "changeover_time")
        self.extra = availability * sample.column("machines", "overtime")
        machines["time"] = np.maximum(self.time @ sample.weights, 1e-9)
        machines["lost"] = self.lost @ sample.weights
        machines["most_time"] = machines["time"] + self.extra @ sample.weights
        machines["fleet"] = list(site.fleet.values())
        machines["shared"] = [row.shared == "yes" for row in rows]
        machines["buyable"] = [row.price is not None for row in rows]
        machines["sellable"] = [row.resale is not None for row in rows]
        replaced = [is_cheaper_to_replace(row) for row in rows]
        machines["move_cost"][replaced] = (machines["price"] - machines["resale"])[replaced]
        fixed = np.array([row.fixed_cost for row in rows])
        machines["moving"] = share * machines["move_cost"] + tie
        machines["buying"] = share * machines["price"] + fixed + tie
        machines["selling"] = machines["sellable"] * (share * machines["resale"] + fixed - tie)
        machines["tooling"] = [row.operating_cost * row.changeover_time + tie for row in rows]
        settings = site.settings
        machines["labour"] = (
            machines["attendance"] * settings.operator_cost / (settings.operator_time or math.inf)
        )
        machines["straining"] = (
            2 * machines["overtime_cost"] * machines["time"] + machines["buying"] + 4 * self.stake
        )
        machines["smooth_buying"] = np.where(machines["buyable"], machines["buying"], machines["straining"])
        machines["headroom"] = 1.0
        on_type = [
            self._listed(np.flatnonzero(self.operations["machine"] == k).tolist()) for k in range(len(rows))
        ]
        machines["first_operation"], machines["end_operation"] = np.array(on_type).T
        self.lost_hour = self._worth_of_an_hour() if self.shortage else np.full(len(rows), math.inf)

    def _worth_of_an_hour(self) -> Any:
        """By type, what an hour that it lacks costs in shortage: that of the cheapest quarter of its work."""
        operations, margin = self.operations, np.maximum(self.parts["short"] - self.parts["unit_cost"], 0.0)
        hourly = margin[operations["part"]] / np.maximum(operations["time"], 1e-9)
        each = (hourly[operations["machine"] == k] for k in range(len(self.types)))
        return np.array([np.quantile(worth, 0.25) if len(worth) else 0.0 for worth in each])

    def _lay_out_cells(self) -> None:
        site, ranges = self.site, self.ranges
        limits = [(row.max_machines, row.area) for row in site.cells.values()] + [(math.inf, math.inf)]
        crews = (ranges.of("operators", (cell,)) for cell in self.cell_names)
        self.cells = np.array([(*room, *crew) for room, crew in zip(limits, crews, strict=True)], CELL)
        self.distance = np.array([[site.distance(a, b) for b in self.cell_names] for a in self.cell_names])
        self.places = np.zeros(len(self.station_keys), PLACE)
        for at, (cell, machine) in enumerate(self.station_keys):
            allowed = (cell == SHARED) == (site.machines[machine].shared == "yes")
            least, most = ranges.of("machines", (cell, machine)) if allowed else (0, 0)
            today = site.layout.get((cell, machine), 0)
            self.places[at] = today, least, most, min(max(today, least), most)
        self.tools = np.zeros((len(self.pairs), len(self.cell_names)), np.int64)
        self.pinned_families = np.zeros((len(self.cell_names), len(self.types)), np.int64)
        open_ = self.places["most"].reshape(len(self.cell_names), -1) > 0
        for (family, machine), pair in self.pairs.items():
            column = self.types.index(machine)
            self.tools[pair, ~open_[:, column]] = NEVER
            for at, cell in enumerate(
                self.cell_names if ranges.binds("tooling") and site.machines[machine].changeover_time else ()
            ):
                least, most = ranges.of("tooling", (family, cell, machine))
                self.tools[pair, at] = NEVER if most < 1 or not open_[at, column] else least > 0
                self.pinned_families[at, column] += least > 0

    def floor(self, seed: int) -> Floor:
        """A walk's own state, with no lots yet."""
        parts, stations, cells = len(self.parts), len(self.places), len(self.cells)
        scenarios, longest = (
            len(self.sample.weights),
            int((self.routes["end"] - self.routes["first"]).max()),
        )
        sizes = [parts * SLOTS, stations, len(self.types), cells, self.tools.size, len(self.links)]
        return Floor(
            parts=self.parts.copy(),
            routes=self.routes,
            steps=self.steps,
            operations=self.operations,
            links=self.links,
            machines=self.machines.copy(),
            cells=self.cells,
            places=self.places.copy(),
            members=np.array(self._members, np.int64),
            distance=self.distance,
            weights=self.sample.weights,
            demand=self.demand,
            need=self.demand.copy(),
            time=self.time,
            lost=self.lost,
            extra=self.extra,
            lots=np.zeros((2, parts * SLOTS), LOT),
            visits=np.zeros((2, parts * SLOTS, longest), VISIT),
            tools=np.zeros((2, self.tools.size), np.int64),
            stations=np.zeros((2, stations), STATION),
            load=np.zeros((2, stations, scenarios)),
            overtime=np.zeros((2, stations, scenarios)),
            fleets=np.zeros((2, len(self.types), 2), FLEET),
            rooms=np.zeros((2, cells, 2), ROOM),
            crews=np.zeros((2, cells), CREW),
            work=np.zeros((2, cells, 2, scenarios)),
            outlay=np.zeros((2, 2)),
            touched=np.zeros(sum(sizes), np.int64),
            stamps=np.zeros(sum(sizes), np.int64),
            dial=self._dial(seed, np.cumsum([0, *sizes[:-1]])),
        )

    def _dial(self, seed: int, offsets: Any) -> Any:
        settings, machines, dial = self.site.settings, self.machines, np.zeros(1, DIAL)
        dial["random"], dial["move"], dial["offsets"] = seed, 1, offsets
        dial["shortage"], dial["tie"] = self.shortage, TIE * self.stake
        dial["max_investment"] = settings.max_investment
        money = np.concatenate([machines["move_cost"], machines["price"] / 10])
        dial["typical_outlay"] = np.median(money[money > 0]) if money.any() else 1.0
        dial["typical_area"] = machines["area"].mean() or 1.0
        dial["fineness"], dial["each_lot"] = FINENESS, EACH_LOT * self.stake
        dial["operator_cost"] = settings.operator_cost + TIE * self.stake
        dial["operator_time"], dial["operator_overtime"] = settings.operator_time, settings.operator_overtime
        attended = machines[machines["attendance"] > 0]
        if len(attended):  # a cell puts off the work whose overtime is cheapest
            dial["putting_off"] = np.quantile(attended["overtime_cost"] / attended["attendance"], 0.2)
        return dial

    def scatter(self, floor: Floor, rng: np.random.Generator) -> None:
        """Start each part as one lot, on any route, in a cell that has the type today or else may."""
        lots, visits, types = floor.lots[TRIAL].reshape(-1, SLOTS), floor.visits[TRIAL], len(self.types)
        parts, made = self.parts, self.parts["end_route"] > self.parts["first_route"]
        lots["route"] = -1
        lots["route"][made, 0] = routes = rng.integers(parts["first_route"][made], parts["end_route"][made])
        lots["share"][:, 0], lots["share"][:, BOUGHT] = made, ~made
        steps = self.routes["first"][routes, None] + np.arange(visits.shape[1])
        chosen = self.steps["first"][np.minimum(steps, len(self.steps) - 1)]
        operations = self.operations[chosen]
        appeal = (self.places["today"] > 0).reshape(-1, types).T[operations["machine"]] + rng.random(
            (*chosen.shape, len(self.cells))
        )
        appeal -= 4 * (self.tools[operations["pair"]] < 0)
        appeal[..., -1] += np.where(self.machines["shared"][operations["machine"]], 10, -10)
        visits["operation"][np.flatnonzero(made) * SLOTS] = chosen
        visits["cell"][np.flatnonzero(made) * SLOTS] = appeal.argmax(axis=-1)

    def price_materials(self, floor: Floor, prices: Mapping[str, float]) -> None:
        uses = (self.site.components[name] for name in self.part_names)
        floor.parts["materials"] = [
            sum(u.quantity * prices.get(u.component, 0.0) for u in each) for each in uses
        ]

    def walk(
        self, floor: Floor, temperature: float, moves: int, whole: float, hard: float, caution: float = 1.0
    ) -> None:
        """One slice. `whole` blends the two costs, and `hard` prices a machine's worth of any excess.

        `caution` raises the price of overload, up to what it costs in shortage.
        """
        machines, dial = floor.machines, floor.dial
        dial["whole"], dial["hard"], dial["forbidden"] = whole, hard, 20 * (hard + machines["buying"].max())
        dial["dear"] = hard + machines["straining"].max()
        machines["overload"] = np.minimum(
            2 * caution * (hard + machines["straining"]) / machines["time"], self.lost_hour
        )
        hourly = 2 * caution * (hard + dial["operator_cost"]) / (dial["operator_time"] or math.inf)
        dial["overwork"] = np.minimum(hourly, self.lost_hour.mean() / (machines["attendance"].mean() or 1.0))
        self._clear(floor)
        annealing.anneal(floor, temperature, moves)
        floor.places["kept"] = floor.stations["count"][NOW, :, WHOLE]

    def _clear(self, floor: Floor) -> None:
        """Take all work off the floor but keep the trial lots, to book them afresh at new prices."""
        floor.lots[NOW] = 0
        for each in (floor.stations, floor.load, floor.overtime, floor.fleets, floor.rooms, floor.work):
            each[:] = 0
        floor.crews["cost"] = floor.crews["stretch"] = 0
        floor.crews["count"] = np.maximum(floor.crews["count"], self.cells["least"])
        floor.tools[:] = self.tools.ravel()
        floor.stations["families"] = floor.stations["visits"] = self.pinned_families.ravel()
        unsold = np.where(self.machines["sellable"], 0, self.machines["move_cost"]) @ self.machines["fleet"]
        floor.outlay[:] = -self.machines["resale"] @ self.machines["fleet"] + np.array([0, unsold])

    def breaks_limits(self, floor: Floor) -> bool:
        """Whether a walk stands beyond a cell's room or the outlay, or buys what cannot be bought."""
        rooms, fleets = floor.rooms[NOW, :, WHOLE], floor.fleets["count"][NOW, :, WHOLE]
        return bool(
            (rooms["count"] > self.cells["max_machines"]).any()
            or (rooms["area"] > self.cells["area"] * (1 + 1e-9)).any()
            or (fleets > self.machines["fleet"])[self.machines["buyable"] == 0].any()
            or floor.outlay[NOW, WHOLE] > self.site.settings.max_investment + 1e-6
        )

    def starts(self, floor: Floor) -> dict[str, Any]:
        """The units that start each part, by scenario."""
        shares = floor.lots["starts"][NOW].reshape(-1, SLOTS)[:, :MADE_LOTS].sum(axis=1)
        return dict(zip(self.part_names, shares[:, None] * floor.need, strict=True))

    def design(self, floor: Floor) -> tuple[Design, set[Key]]:
        """The machines, tooling and operators of a walk; and each family, cell and type that has work."""
        counts, crews = floor.stations["count"][NOW, :, WHOLE].tolist(), floor.crews["count"][NOW].tolist()
        pairs, cells = np.nonzero(floor.tools[NOW].reshape(self.tools.shape) > 0)
        names = list(self.pairs)
        places = [
            (names[p][0], self.cell_names[c], names[p][1])
            for p, c in zip(pairs.tolist(), cells.tolist(), strict=True)
        ]
        return {
            "machines": {key: round(n) for key, n in zip(self.station_keys, counts, strict=True) if n},
            "tooling": {key: 1 for key in places if self.site.machines[key[2]].changeover_time},
            "operators": {(cell,): round(n) for cell, n in zip(self.cell_names, crews, strict=True) if n},
        }, set(places)
