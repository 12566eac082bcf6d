"""The tables, decisions, cost terms and strategies of `network`."""

from dataclasses import replace

from robustcell.models.core.schema import (
    INTEGRATED,
    UNLIMITED,
    Decision,
    Procedure,
    Table,
    count,
    identifier,
    number,
)
from robustcell.models.shop.tables import CELL, MACHINE, PART, STEP, SUPPLIER, TIME

PLANT = identifier("plant", refers="plants")
ROUTE = identifier("route", "the route's name within its part")
MARKET = identifier("market")
LANE_PART = identifier("part", "the part that this rate is for; blank for all", refers="parts", default=None)
PER_UNIT = "money per unit"

TABLES = (
    Table(
        "plants",
        "the plants that may open",
        ("plant",),
        (identifier("plant", "the plant's name"), number("fixed_cost", "cost of opening it", unit="money")),
    ),
    Table(
        "cells",
        "the cells that may form in each plant",
        ("cell",),
        (
            identifier("cell", "the cell's name, unique over all plants"),
            PLANT,
            count("min_machines", "the fewest machines that it holds if it forms", 1, unit="machines"),
            count("max_machines", "the most that it holds, one of a type", UNLIMITED, unit="machines"),
        ),
    ),
    Table(
        "machines",
        "the machine types",
        ("machine",),
        (
            identifier("machine", "the type's name"),
            number("cost", "cost of one machine, for the period", unit="money"),
            number("capacity", "working time of one machine", UNLIMITED, unit="time", adverse="low"),
            number("breakdown_cost", "cost of one failure", 0.0, unit="money"),
            number("mtbf", "working time between failures", UNLIMITED, unit="time", adverse="low", above=0.0),
        ),
    ),
    Table(
        "parts",
        "what is to be made",
        ("part",),
        (
            identifier("part", "the part's name"),
            number("intercell_cost", "cost of moving one unit to another cell", unit=PER_UNIT),
        ),
    ),
    Table(
        "operations",
        "the steps of each route; a part takes one of its routes",
        ("part", "route", "step"),
        (PART, ROUTE, STEP, MACHINE, TIME),
    ),
    Table(
        "demand",
        "what each market wants",
        ("part", "market"),
        (PART, MARKET, number("demand", "units wanted in the period", unit="units")),
    ),
    Table(
        "offers",
        "who sells the material for which part",
        ("supplier", "part"),
        (SUPPLIER, PART, number("price", "price of the material for one unit", unit=PER_UNIT)),
    ),
    Table(
        "production_costs",
        "the cost of making a part, by the size of its family",
        ("part", "family_size"),
        (
            PART,
            count("family_size", "the size from which this cost holds", unit="parts", at_least=1),
            number("unit_cost", "cost of making one unit", unit=PER_UNIT),
        ),
        optional=True,
    ),
    Table(
        "inbound",
        "the lanes from suppliers to plants; with no rows, all are open and free",
        ("supplier", "plant", "part"),
        (
            SUPPLIER,
            PLANT,
            LANE_PART,
            number("unit_cost", "cost of carrying the material for one unit", unit=PER_UNIT),
        ),
        optional=True,
    ),
    Table(
        "outbound",
        "the lanes from plants to markets; with no rows, all are open and free",
        ("plant", "market", "part"),
        (PLANT, MARKET, LANE_PART, number("unit_cost", "cost of delivering one unit", unit=PER_UNIT)),
        optional=True,
    ),
)

MACHINES = Decision("machines", "the machine types that stand in each cell", (CELL, MACHINE))
DECISIONS = (
    Decision("plants", "the plants that open", (PLANT,)),
    MACHINES,
    Decision("routes", "the route and plant of each part", (PART, ROUTE, PLANT), stage="plan"),
    Decision("assignments", "the cell of each step", (PART, ROUTE, STEP, CELL), stage="plan"),
    Decision("sources", "who supplies each part, at its plant", (PART, SUPPLIER, PLANT), stage="plan"),
)

TERMS = ("intercell_moves", "breakdown", "machines", "production", "procurement", "outbound", "plants")
FACTORY_TERMS = ("intercell_moves", "breakdown", "machines", "production", "plants")

PROCEDURES = (
    replace(INTEGRATED, aliases=("D",)),
    Procedure("two-phase", "lay out the factory, then fit the supply chain", FACTORY_TERMS, aliases=("A",)),
    Procedure(
        "B", "buy at least cost, then decide the rest", ("procurement",), aliases=("purchasing-first",)
    ),
    Procedure("C", "deliver at least cost, then decide the rest", ("outbound",), aliases=("delivery-first",)),
)

SIZES = (
    "parts",
    "machines",
    "plants",
    "cells",
    "routes",
    "steps",
    "markets",
    "suppliers",
)  # cells in a plant
PRESETS = {
    name: dict(zip(SIZES, sizes, strict=True))
    for name, sizes in {
        "small": (4, 4, 2, 2, 2, 3, 2, 2),
        "medium": (10, 8, 3, 3, 3, 4, 4, 3),
        "large": (30, 15, 7, 4, 3, 4, 7, 5),
    }.items()
}
