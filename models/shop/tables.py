"""The tables, decisions and terms that both models have."""

from robustcell.models.core.schema import UNLIMITED, Decision, Procedure, Table, count, identifier, number

PART = identifier("part", refers="parts")
MACHINE = identifier("machine", "the machine type", refers="machines")
CELL = identifier("cell", refers="cells")
MATERIAL = identifier("material", refers="materials")
SUPPLIER = identifier("supplier")
STEP = count("step", "the step's place in the order of work")
TIME = number("time", "machine time for one unit", unit="time per unit")

CELLS = Table(
    "cells",
    "the cells that may be formed",
    ("cell",),
    (
        identifier("cell", "the cell's name"),
        count("min_machines", "the fewest machines that it holds", 0, unit="machines"),
        count("max_machines", "the most machines that it holds", unit="machines"),
    ),
)
MACHINES = Table(
    "machines",
    "the machine types",
    ("machine",),
    (
        identifier("machine", "the type's name"),
        number("cost", "cost of one more machine, for the period", unit="money"),
        number("capacity", "working time of one machine in the period", unit="time", adverse="low"),
        number("operating_cost", "cost of running it", 0.0, unit="money per time"),
        count("owned", "how many the plant has already; these cost nothing", 0, unit="machines"),
        count("max_count", "the most that may stand in all cells together", UNLIMITED, unit="machines"),
    ),
    if_repeated="A row is a type: count like machines in owned, and give unlike ones names of their own.",
)
PART_COLUMNS = (
    identifier("part", "the part's name"),
    number("demand", "units wanted in the period", unit="units"),
    number("intercell_cost", "cost of moving one unit to another cell", unit="money per unit"),
)
SHORTAGE_COST = number(
    "shortage_cost",
    "cost of a unit of unmet demand; blank for five times the part's dearest variable cost, never 0",
    None,
    unit="money per unit",
)
MATERIALS = Table(
    "materials",
    "the raw materials",
    ("material",),
    (
        identifier("material", "the material's name"),
        number("reject_penalty", "cost of one rejected unit", 0.0, unit="money per unit"),
        number("delay_penalty", "cost of one unit being late", 0.0, unit="money per unit and time"),
    ),
    optional=True,
)
BOM = Table(
    "bom",
    "the bill of materials",
    ("part", "material"),
    (PART, MATERIAL, number("quantity", "material in one unit of the part", unit="units per unit")),
    optional=True,
    if_repeated="If the part uses the material twice, add the quantities up in one row.",
)
PRICE_BREAKS = "This model does not support price breaks; the model factory does."
DEMAND_BY_PERIOD = "A part has one row: `robustcell history` makes one range of its demand in many periods."
OFFER_COLUMNS = (
    MATERIAL,
    SUPPLIER,
    number("price", "price of one unit", unit="money per unit"),
    number("fixed_cost", "cost of having this contract", 0.0, unit="money"),
    number("reject_rate", "share of delivered units that are rejected", 0.0, unit="share", below=1.0),
    number("delay", "how late the supplier delivers", 0.0, unit="time"),
)

MACHINE_COUNTS = Decision(
    "machines",
    "how many machines of a type stand in a cell",
    (CELL, MACHINE),
    count("count", "how many machines"),
)
CONTRACTS = Decision("contracts", "the offers that are taken", (MATERIAL, SUPPLIER))

SUPPLY_TERMS = ("supplier_fixed", "purchase", "reject_penalty", "delay_penalty")


def cells_first(terms: tuple[str, ...]) -> Procedure:
    return Procedure(
        "two-phase", "design the cells, then choose suppliers", first=terms, without=("bom", "offers")
    )
