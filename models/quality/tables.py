"""The tables, decisions and cost terms of `quality`."""

import math

from robustcell.models.core.schema import UNLIMITED, Decision, Table, identifier, number
from robustcell.models.shop import tables as shop

ROUTE = identifier("route", "the part's route", refers="routes")

SETTINGS = (
    number(
        "max_reject_rate",
        "offers whose reject_rate is above this are not allowed",
        1.0,
        unit="share",
        adverse="low",
        at_most=1.0,
    ),
)
PARTS = Table(
    "parts",
    "what is to be made",
    ("part",),
    (
        *shop.PART_COLUMNS,
        number("repair_cost", "cost of one defective unit", 0.0, unit="money per unit"),
        shop.SHORTAGE_COST,
    ),
    if_repeated=shop.DEMAND_BY_PERIOD,
)
ROUTES = Table(
    "routes",
    "the ways to make each part; a lot has max(0, defect_rate x lot + defect_offset) defects",
    ("part", "route"),
    (
        shop.PART,
        identifier("route", "the route's name within the part"),
        number("setup_cost", "cost of opening the route", 0.0, unit="money"),
        number("defect_rate", "defects for each further unit of the lot", 0.0, unit="share", below=1.0),
        number(
            "defect_offset",
            "defects that a fresh set-up spares, as 0 or less",
            0.0,
            unit="units",
            at_least=-math.inf,
            at_most=0.0,
        ),
    ),
)
OPERATIONS = Table(
    "operations",
    "the steps of each route",
    ("part", "route", "step"),
    (shop.PART, ROUTE, shop.STEP, shop.MACHINE, shop.TIME),
    if_repeated="Give each step a number of its own, and an alternative machine a route of its own.",
)
OFFERS = Table(
    "offers",
    "who sells which material",
    ("material", "supplier"),
    (
        *shop.OFFER_COLUMNS,
        number("min_order", "the least that a contract delivers", 0.0, unit="units"),
        number("capacity", "the most that it delivers", UNLIMITED, unit="units", adverse="low"),
    ),
    optional=True,
    if_repeated=f"{shop.PRICE_BREAKS} Here, give each break its min_order and a supplier's name of its own, "
    "such as 'Acme 100+'.",
)

TABLES = (shop.CELLS, shop.MACHINES, PARTS, ROUTES, OPERATIONS, shop.MATERIALS, shop.BOM, OFFERS)

UNITS = number("units", "units")
DECISIONS = (
    shop.MACHINE_COUNTS,
    Decision("routes", "the routes that are open", (shop.PART, ROUTE)),
    Decision("assignments", "the cell of each step", (shop.PART, ROUTE, shop.STEP, shop.CELL)),
    shop.CONTRACTS,
    Decision("lots", "the lot on each route", (shop.PART, ROUTE), UNITS, "plan"),
    Decision("defects", "the defects allowed for on each route", (shop.PART, ROUTE), UNITS, "plan"),
    Decision("orders", "what each contract delivers", (shop.MATERIAL, shop.SUPPLIER), UNITS, "plan"),
    Decision("shortages", "demand left unmet", (shop.PART,), UNITS, "plan"),
)

CELL_TERMS = ("machines", "operating", "setup", "intercell_moves", "repair")
TERMS = (*CELL_TERMS, *shop.SUPPLY_TERMS)

SIZES = ("parts", "machines", "cells", "routes", "steps", "materials", "suppliers")
PRESETS = {
    name: dict(zip(SIZES, sizes, strict=True))
    for name, sizes in {
        "small": (3, 3, 2, 3, 3, 3, 4),
        "medium": (7, 5, 3, 3, 3, 10, 6),
        "large": (30, 12, 6, 3, 3, 20, 6),
        "huge": (200, 40, 12, 3, 3, 60, 6),
        "paper": (7, 5, 3, 3, 3, 10, 6),
    }.items()
}
