"""The tables, decisions and cost terms of `subcontracting`."""

from robustcell.models.core.schema import Decision, Table, number
from robustcell.models.shop import tables as shop

PARTS = Table(
    "parts",
    "what is to be made",
    ("part",),
    (
        *shop.PART_COLUMNS,
        number("intracell_cost", "cost of moving one unit within a cell", 0.0, unit="money per unit"),
        number("subcontract_cost", "price of one unit made elsewhere", None, unit="money per unit"),
        number(
            "max_subcontract_share",
            "the largest share of demand that may be made elsewhere",
            0.0,
            unit="share",
            adverse="low",
            at_most=1.0,
        ),
        shop.SHORTAGE_COST,
    ),
    if_repeated=shop.DEMAND_BY_PERIOD,
)
OPERATIONS = Table(
    "operations",
    "the steps of each part; several rows for one step are alternative machines",
    ("part", "step", "machine"),
    (shop.PART, shop.STEP, shop.MACHINE, shop.TIME),
)
OFFERS = Table(
    "offers",
    "who sells which material",
    ("material", "supplier"),
    shop.OFFER_COLUMNS,
    optional=True,
    if_repeated=f"{shop.PRICE_BREAKS} Here, give the price for the amount that you expect to buy.",
)

TABLES = (shop.CELLS, shop.MACHINES, PARTS, OPERATIONS, shop.MATERIALS, shop.BOM, OFFERS)

DECISIONS = (
    shop.MACHINE_COUNTS,
    Decision("assignments", "where each step runs", (shop.PART, shop.STEP, shop.MACHINE, shop.CELL)),
    shop.CONTRACTS,
    Decision("shares", "the share of demand made in-house", (shop.PART,), number("share", "share"), "plan"),
    Decision("shortages", "the share of demand left unmet", (shop.PART,), number("share", "share"), "plan"),
)

CELL_TERMS = ("machines", "operating", "intercell_moves", "intracell_moves", "subcontracting")
TERMS = (*CELL_TERMS, *shop.SUPPLY_TERMS)

SIZES = ("parts", "machines", "cells", "steps", "materials", "suppliers")
PAPER_SIZES = (  # its Table 8
    (5, 4, 3, 2, 5, 4),
    (5, 5, 3, 3, 5, 5),
    (7, 4, 3, 3, 6, 4),
    (6, 6, 3, 3, 6, 6),
    (7, 7, 3, 3, 6, 8),
    (8, 8, 3, 3, 9, 6),
    (10, 7, 3, 4, 7, 9),
    (15, 11, 4, 3, 10, 8),
    (18, 14, 3, 4, 11, 9),
    (20, 17, 4, 3, 13, 8),
)
PRESETS = {
    name: dict(zip(SIZES, sizes, strict=True))
    for name, sizes in {
        "small": (4, 3, 2, 2, 3, 3),
        "medium": PAPER_SIZES[4],
        "large": PAPER_SIZES[9],
        "huge": (200, 40, 12, 3, 60, 8),
        **{f"paper-{number}": sizes for number, sizes in enumerate(PAPER_SIZES, 1)},
    }.items()
}
