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
)
OPERATIONS = Table(
    "operations",
    "the steps of each part; several rows for one step are alternative machines",
    ("part", "step", "machine"),
    (shop.PART, shop.STEP, shop.MACHINE, shop.TIME),
)
OFFERS = Table(
    "offers", "who sells which material", ("material", "supplier"), shop.OFFER_COLUMNS, optional=True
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
