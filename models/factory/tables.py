"""The tables, decisions and cost terms of `factory`."""

from typing import Any

from robustcell.models.core.schema import (
    REQUIRED,
    UNLIMITED,
    Column,
    Decision,
    Table,
    choice,
    count,
    identifier,
    number,
)

SHARED = "shared"  # the cell of the shared types; it is in no table of cells, and has no limits


def _certain(name: str, meaning: str, default: Any = REQUIRED, **more: Any) -> Column:
    return number(name, meaning, default, adverse=None, **more)


def _cell(name: str = "cell", meaning: str = "the cell, or shared") -> Column:
    return identifier(name, meaning, refers="cells", reserved=(SHARED,))


CELL = _cell()
FROM, TO = _cell("from", "one cell, or shared"), _cell("to", "another cell, or shared")
MACHINE = identifier("machine", "the machine type", refers="machines")
PART = identifier("part", refers="parts")
ROUTE = identifier("route", "one way to make the part", default="R1")
STEP = count("step", "the step's place in the order of work; rows that share a step are alternatives")
MATERIAL = identifier("material", refers="materials")
SUPPLIER = identifier("supplier", refers="suppliers")
MIN_ORDER = _certain("min_order", "the least order in a period at this price", 0.0, unit="units")

SETTINGS = (
    identifier("period", "what to call the period, such as month", default=None),
    identifier("currency", "what to call the money, such as EUR", default=None),
    _certain("periods_per_year", "periods in a year", 12.0, above=0.0),
    _certain("years", "the years over which one-off money is spread", 5.0, above=0.0),
    _certain("interest_rate", "yearly interest on one-off money", 0.08, unit="share", below=1.0),
    _certain("max_investment", "the most one-off money that may be spent, net", UNLIMITED, unit="money"),
    _certain("operator_cost", "cost of one operator for the period", 0.0, unit="money"),
    _certain("operator_time", "working time of one operator in the period", 0.0, unit="time"),
    _certain("operator_overtime", "an operator's most overtime, as a share of that time", 0.25, unit="share"),
)
CELLS = Table(
    "cells",
    "the cells, with their room",
    ("cell",),
    (
        identifier("cell", "the cell's name"),
        count("max_machines", "the most machines that it holds", UNLIMITED, unit="machines"),
        _certain("area", "its floor area", UNLIMITED, unit="area"),
    ),
)
DISTANCES = Table(
    "distances",
    "how far apart the cells are; with no table all are 1, and shared is at 0 unless given",
    ("from", "to"),
    (FROM, TO, _certain("distance", "the distance; given one way, it holds both ways", unit="distance")),
    optional=True,
)
MACHINES = Table(
    "machines",
    "the machine types",
    ("machine",),
    (
        identifier("machine", "the type's name"),
        number("capacity", "working time of one machine in the period", unit="time", adverse="low"),
        number(
            "availability", "the share of that time it can run", 1.0, unit="share", adverse="low", at_most=1.0
        ),
        _certain("price", "one-off price of another; blank if none can be bought", None, unit="money"),
        _certain("resale", "what selling one brings; blank if none may leave", None, unit="money"),
        _certain("move_cost", "one-off cost of moving one to another cell", 0.0, unit="money"),
        number("fixed_cost", "cost of having one, for the period", 0.0, unit="money"),
        number("operating_cost", "cost of running it", 0.0, unit="money per time"),
        number("overtime", "the most overtime of one machine in the period", 0.0, unit="time", adverse="low"),
        number("overtime_cost", "cost of overtime, on top of operating_cost", 0.0, unit="money per time"),
        _certain("changeover_time", "time lost in a period for each family served", 0.0, unit="time"),
        number("attendance", "operators needed while it runs", 0.0, unit="operators"),
        _certain("area", "floor area of one machine", 0.0, unit="area"),
        choice("shared", "whether it serves all cells from the cell shared", ("yes", "no"), "no"),
    ),
)
MACHINE_COUNT = count("count", "how many machines", unit="machines")
LAYOUT = Table(
    "layout",
    "where the machines stand today; with no table the plant is new",
    ("cell", "machine"),
    (CELL, MACHINE, MACHINE_COUNT),
    optional=True,
)
PARTS = Table(
    "parts",
    "what is to be made",
    ("part",),
    (
        identifier("part", "the part's name"),
        number("demand", "units wanted in the period, besides those in other parts", 0.0, unit="units"),
        identifier("family", "parts that share tooling; blank for its own", default=None, blank_as="part"),
        _certain("batch", "units that are set up and moved together", 1.0, unit="units", above=0.0),
        number("move_cost", "cost of moving one batch a distance of 1", 0.0, unit="money per batch"),
        number(
            "subcontract_cost", "cost of a unit bought in; blank if none can be", None, unit="money per unit"
        ),
        number("max_subcontract", "the most that can be bought in", UNLIMITED, unit="units", adverse="low"),
        number(
            "shortage_cost",
            "cost of a unit of unmet demand; blank for five times the cost of making one",
            None,
            unit="money per unit",
        ),
    ),
)
OPERATIONS = Table(
    "operations",
    "the steps of each part",
    ("part", "route", "step", "machine"),
    (
        PART,
        ROUTE,
        STEP,
        MACHINE,
        number("time", "machine time for one unit", unit="time per unit"),
        number("setup_time", "machine time to set up one batch", 0.0, unit="time per batch"),
        number("scrap_rate", "share of the units entering that is scrapped", 0.0, unit="share", below=1.0),
    ),
)
BOM = Table(
    "bom",
    "the bill of materials",
    ("part", "component"),
    (
        PART,
        identifier("component", "a material, or another part"),
        number("quantity", "how much of it one unit of the part starts with", unit="units per unit"),
    ),
    optional=True,
)
MATERIALS = Table(
    "materials",
    "the raw materials",
    ("material",),
    (
        identifier("material", "the material's name"),
        number("reject_penalty", "cost of one rejected unit", 0.0, unit="money per unit"),
        number("delay_penalty", "cost of one unit being late", 0.0, unit="money per unit and time"),
        count("min_suppliers", "the fewest contracts for it", 0, unit="suppliers"),
        count("max_suppliers", "the most contracts for it", UNLIMITED, unit="suppliers"),
    ),
    optional=True,
)
SUPPLIERS = Table(
    "suppliers",
    "the suppliers",
    ("supplier",),
    (
        identifier("supplier", "the supplier's name"),
        number("fixed_cost", "cost of dealing with it at all, for the period", 0.0, unit="money"),
        _certain("qualification_cost", "one-off cost, if it has no current offer", 0.0, unit="money"),
    ),
    optional=True,
)
OFFERS = Table(
    "offers",
    "who sells which material; price breaks are rows that differ in min_order",
    ("material", "supplier", "min_order"),
    (
        MATERIAL,
        SUPPLIER,
        MIN_ORDER,
        number("price", "price of one unit", unit="money per unit"),
        number("capacity", "the most that it delivers in a period", UNLIMITED, unit="units", adverse="low"),
        number("fixed_cost", "cost of having this contract, for the period", 0.0, unit="money"),
        number("reject_rate", "share of delivered units that are rejected", 0.0, unit="share", below=1.0),
        number("delay", "how late the supplier delivers", 0.0, unit="time"),
        choice("current", "whether the plant buys on this offer today", ("yes", "no"), "no"),
    ),
    optional=True,
)

TABLES = (CELLS, DISTANCES, MACHINES, LAYOUT, PARTS, OPERATIONS, BOM, MATERIALS, SUPPLIERS, OFFERS)

UNITS = number("units", "units")
CONTRACT = (MATERIAL, SUPPLIER, MIN_ORDER)
DECISIONS = (
    Decision("machines", "how many machines of a type stand in a cell", (CELL, MACHINE), MACHINE_COUNT),
    Decision("tooling", "the families that a station serves", (identifier("family"), CELL, MACHINE)),
    Decision("operators", "the operators of each cell", (CELL,), count("count", "how many operators")),
    Decision("contracts", "the offers that are taken", CONTRACT),
    Decision(
        "flows", "the units that enter a step at a station", (PART, ROUTE, STEP, MACHINE, CELL), UNITS, "plan"
    ),
    Decision(
        "transfers", "the units that change cell after a step", (PART, ROUTE, STEP, FROM, TO), UNITS, "plan"
    ),
    Decision("deliveries", "finished components that change cell", (PART, FROM, TO), UNITS, "plan"),
    Decision("overtime", "the overtime of each station", (CELL, MACHINE), number("time", "time"), "plan"),
    Decision("subcontracted", "the units that are bought in", (PART,), UNITS, "plan"),
    Decision("orders", "what is ordered under each contract", CONTRACT, UNITS, "plan"),
    Decision("shortages", "demand left unmet", (PART,), UNITS, "plan"),
)

ONE_OFF_TERMS = ("investment", "qualification")
SUPPLY_TERMS = ("supplier_fixed", "purchase", "reject_penalty", "delay_penalty")
TERMS = (
    *ONE_OFF_TERMS,
    "machines",
    "operators",
    "changeovers",
    "operating",
    "overtime",
    "moves",
    "subcontracting",
    *SUPPLY_TERMS,
)
MEASURES = {
    "outlay": "one-off money",
    "machines_moved": "machines that change cell",
    "units_moved": "units that change cell",
    "rejects": "rejected units of material",
    "suppliers": "suppliers with a contract",
    "changes": "machines bought, sold or moved, and contracts signed or ended",
}

SIZES = ("parts", "families", "machines", "cells", "materials", "suppliers")
PRESETS = {
    name: dict(zip(SIZES, sizes, strict=True))
    for name, sizes in {
        "small": (6, 2, 5, 2, 2, 3),
        "medium": (30, 6, 12, 4, 10, 3),
        "large": (200, 40, 30, 10, 66, 25),
        "huge": (2000, 400, 100, 30, 600, 100),
    }.items()
}
