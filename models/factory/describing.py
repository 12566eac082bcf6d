"""A design as a planner reads it: what to change, where the work runs, and what is bought."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import Any

from robustcell.models.core.design import Costing, Design, Key, Records
from robustcell.models.factory.changes import Changes, FleetChange
from robustcell.models.factory.costing import PlanCheck, station_time
from robustcell.models.factory.lots import lots_of
from robustcell.models.factory.site import Site
from robustcell.models.factory.tables import SHARED


def figures(site: Site, design: Design) -> dict[str, Any]:
    changes, tooled = Changes(site, design), defaultdict(list)
    for family, cell, machine in design.get("tooling", {}):
        tooled[cell, machine].append(family)
    return {
        "outlay": changes.outlay,
        "changes": {
            "machines": [row for fleet in changes.fleets for row in _machine_changes(site, fleet)],
            "contracts": list(_contract_changes(site, design, changes)),
            "operators": [
                {"cell": cell, "count": round(n)} for (cell,), n in design.get("operators", {}).items()
            ],
            "tooling": [
                {"cell": cell, "machine": machine, "families": tooled[cell, machine]}
                for cell, machine in _in_order(site, tooled)
            ],
        },
        "planned_fill_rate": _fill_rate(site, design),
        "currency": site.settings.currency,
        "period": site.settings.period,
    }


def _fill_rate(site: Site, design: Design) -> float:
    demand = sum(part.demand for part in site.parts.values())
    return float(1 - sum(design.get("shortages", {}).values()) / demand) if demand else 1.0


def _in_order(site: Site, stations: Any) -> list[Key]:
    return [(c, m) for c in (*site.cells, SHARED) for m in site.machines if (c, m) in stations]


def _machine_changes(site: Site, fleet: FleetChange) -> Iterator[dict[str, Any]]:
    """A move costs the same however far it goes, so the shortest are listed."""
    machine, leaving, arriving = fleet.machine, Counter(fleet.leaving), Counter(fleet.arriving)

    def row(action: str, count: int, start: str | None, end: str | None, each: float) -> dict[str, Any]:
        return {
            "action": action,
            "machine": machine.machine,
            "count": count,
            "from": start,
            "to": end,
            "outlay": count * each,
        }

    pairs = sorted(((a, b) for a in leaving for b in arriving), key=lambda pair: site.distance(*pair))
    for start, end in pairs if fleet.moved else ():
        if count := min(leaving[start], arriving[end]):
            leaving[start] -= count
            arriving[end] -= count
            yield row("move", count, start, end, machine.move_cost)
    yield from (row("buy", n, None, cell, machine.price or 0.0) for cell, n in arriving.items() if n)
    yield from (row("sell", n, cell, None, 0.0 - (machine.resale or 0.0)) for cell, n in leaving.items() if n)


def _contract_changes(site: Site, design: Design, changes: Changes) -> Iterator[dict[str, Any]]:
    """A supplier's qualification stands on its first contract. To amend is to take another price break."""

    def row(action: str, key: Key, outlay: float = 0.0) -> dict[str, Any]:
        return {
            "action": action,
            "material": key[0],
            "supplier": key[1],
            "min_order": key[2],
            "outlay": outlay,
        }

    qualifying = dict(changes.qualifying)
    yield from (row("sign", key, qualifying.pop(key[1], 0.0)) for key in changes.signed)
    for key in design.get("contracts", {}):
        if key[:2] in site.current and site.offers[key].current == "no":
            yield row("amend", key)
    yield from (row("end", (*pair, site.current[pair].min_order)) for pair in changes.ended)


def describe(site: Site, design: Design) -> dict[str, Records]:
    plan = PlanCheck(site, design, Costing({}))
    listed = figures(site, design)["changes"]
    return {
        "actions": list(_actions(listed)),
        "floor": _floor(site, design, listed["machines"]),
        "loads": _loads(site, plan),
        "staffing": _staffing(site, plan),
        "steps": [step for lot in lots_of(site, design) for step in lot],
        "families": _families(site, design),
        "traffic": _traffic(site, design),
        "production": _production(site, plan),
        "purchases": _purchases(site, design),
    }


def _actions(listed: dict[str, Records]) -> Iterator[dict[str, Any]]:
    """Each reads as an order: its action, and then `what`."""

    def row(action: str, kind: str, what: str, count: int = 1, outlay: float = 0.0) -> dict[str, Any]:
        return {"action": action, "kind": kind, "count": count, "what": what, "outlay": outlay}

    for each in sorted(listed["machines"], key=lambda each: ("sell", "move", "buy").index(each["action"])):
        to = "for" if each["action"] == "buy" else "to"
        places = "".join(f" {word} {each[key]}" for word, key in (("from", "from"), (to, "to")) if each[key])
        what = f"{each['count']} x {each['machine']}{places}"
        yield row(each["action"], "machine", what, each["count"], each["outlay"])
    for each in listed["contracts"]:
        yield row(each["action"], "contract", _contract_in_words(each), outlay=each["outlay"])
    for each in listed["operators"]:
        what = f"{each['cell']} with {each['count']} operator{'s' * (each['count'] != 1)}"
        yield row("staff", "operator", what, each["count"])
    for each in listed["tooling"]:
        what = f"{each['machine']} in {each['cell']} for {', '.join(sorted(each['families'], key=_natural))}"
        yield row("tool", "station", what)


def _natural(name: str) -> tuple[int, str]:
    return len(name), name


def _contract_in_words(change: dict[str, Any]) -> str:
    action, least = change["action"], f"{change['min_order']:,.10g}"
    what = f"{'a' if action == 'sign' else 'the'} contract with {change['supplier']} for {change['material']}"
    if action == "end":
        return what
    if change["min_order"]:
        what += f": order at least {least} units each period"
    elif action == "amend":
        what += ": no minimum order"
    return what + " (qualify this supplier first)" * bool(change["outlay"])


def _floor(site: Site, design: Design, changes: Records) -> Records:
    """`moved` counts machines moved in, or below 0 out. The rest of a difference is bought or sold."""
    counts, moved = design.get("machines", {}), Counter[Key]()
    for row in (row for row in changes if row["action"] == "move"):
        moved[row["from"], row["machine"]] -= row["count"]
        moved[row["to"], row["machine"]] += row["count"]
    return [
        {
            "cell": key[0],
            "machine": key[1],
            "today": site.layout.get(key, 0),
            "count": round(counts.get(key, 0)),
            "moved": moved[key],
        }
        for key in _in_order(site, {*site.layout, *counts})
    ]


def _loads(site: Site, plan: PlanCheck) -> Records:
    counts, families, rows = plan.design["machines"], Counter(key[1:] for key in plan.design["tooling"]), []
    for key in _in_order(site, counts):
        load, (time, _) = plan.loads[key], station_time(site.machines[key[1]], counts[key], families[key])
        overtime = min(load, plan.design["overtime"].get(key, 0.0))
        station = {"cell": key[0], "machine": key[1], "count": round(counts[key])}
        rows.append(station | {"load": load, "capacity": time, "overtime": overtime})
    return rows


def _staffing(site: Site, plan: PlanCheck) -> Records:
    work = defaultdict[str, float](float)
    for (cell, machine), load in plan.loads.items():
        work[cell] += site.machines[machine].attendance * load
    return [
        {
            "cell": cell,
            "operators": round(count),
            "work": work[cell],
            "time": site.settings.operator_time * count,
        }
        for (cell,), count in plan.design["operators"].items()
    ]


def _families(site: Site, design: Design) -> Records:
    """A family's home is the cell that does most of its work; `shared` only if it has no work elsewhere."""
    work: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for key, units in design.get("flows", {}).items():
        work[site.parts[key[0]].family][key[4]] += units * site.unit_time(site.operations[key[:4]])
    homes = {family: max(cells, key=lambda c: (c != SHARED, cells[c])) for family, cells in work.items()}
    return [
        {"family": row.family, "part": name, "cell": homes.get(row.family)}
        for name, row in site.parts.items()
    ]


def _traffic(site: Site, design: Design) -> Records:
    """The from-to chart. Every pair of cells has a row, so that it also gives their distances."""
    cells = [*site.cells, *[SHARED] * any(row.shared == "yes" for row in site.machines.values())]
    pairs = [pair for a, b in combinations(cells, 2) for pair in ((a, b), (b, a))]
    rows: dict[Key, dict[str, Any]] = {
        pair: {"from": pair[0], "to": pair[1], "distance": site.distance(*pair)}
        | dict.fromkeys(("units", "batches", "cost"), 0.0)
        for pair in pairs
    }
    for key, units in (*design.get("transfers", {}).items(), *design.get("deliveries", {}).items()):
        if row := rows.get(key[-2:]):
            row["units"] += units
            row["batches"] += units / site.parts[key[0]].batch
            row["cost"] += units * site.unit_move_cost(key[0]) * row["distance"]
    return list(rows.values())


def _production(site: Site, plan: PlanCheck) -> Records:
    return [
        {
            "part": name,
            "demand": part.demand,
            "used": sum(plan.used[name].values(), 0.0),
            "made": sum(
                (
                    sum(plan.leaving[name, r, steps[-1][0].step].values())
                    for r, steps in site.routes[name].items()
                ),
                0.0,
            ),
            "bought": plan.design["subcontracted"].get((name,), 0.0),
            "short": plan.design["shortages"].get((name,), 0.0),
        }
        for name, part in site.parts.items()
    ]


def _purchases(site: Site, design: Design) -> Records:
    orders = {key: design.get("orders", {}).get(key, 0.0) for key in design.get("contracts", {})}
    return [
        {"item": key[0], "supplier": key[1], "quantity": units, "cost": units * site.offers[key].price}
        for key, units in orders.items()
    ]
