"""The tables, decisions and cost terms of `dynamic`."""

from robustcell.models.core.schema import UNLIMITED, Decision, Procedure, Table, count, identifier, number
from robustcell.models.shop.tables import CELL, MATERIAL, PART, STEP

MACHINE = identifier("machine", refers="machines")
MARKET = identifier("market", "where the order goes")
VEHICLE = identifier("vehicle", "the kind of vehicle")
PERIOD = count("period", "the period's number", refers="periods")

SETTINGS = (
    count(
        "max_operations_per_machine",
        "the most steps that one machine may run in a period",
        UNLIMITED,
        unit="steps",
        at_least=1,
    ),
)

_RATE = "money per piece and time"
PERIODS = Table(
    "periods",
    "the planning periods, numbered from 1 without gaps",
    ("period",),
    (
        count("period", "the period's number", at_least=1),
        number("intracell_cost_rate", "cost of moving within a cell", 0.0, unit=_RATE),
        number("intercell_cost_rate", "cost of moving between cells", 0.0, unit=_RATE),
    ),
)
PARTS = Table(
    "parts",
    "what is to be made",
    ("part",),
    (
        identifier("part", "the part's name"),
        number("intracell_time", "how long one move of a lot within a cell takes", 0.0, unit="time"),
        number("intercell_time", "how long one move of a lot between cells takes", 0.0, unit="time"),
    ),
)
MACHINES = Table(
    "machines",
    "the machines; there is one of each",
    ("machine",),
    (
        identifier("machine", "the machine's name"),
        number("capacity", "processing time in a period", unit="time", adverse="low"),
        number("relocation_cost", "cost of one removal or installation; a move is both", 0.0, unit="money"),
    ),
)
MACHINE_PERIODS = Table(
    "machine_periods",
    "a machine's values in one period, where they differ from those in machines",
    ("machine", "period"),
    (
        MACHINE,
        PERIOD,
        number("capacity", "processing time in this period", None, unit="time", adverse="low"),
        number("relocation_cost", "cost of one removal or installation in this period", None, unit="money"),
    ),
    optional=True,
)
CELLS = Table(
    "cells",
    "the cells",
    ("cell",),
    (
        identifier("cell", "the cell's name"),
        count("min_machines", "the fewest machines that it holds", 0, unit="machines"),
        count("max_machines", "the most machines that it holds; blank for all", UNLIMITED, unit="machines"),
    ),
)
OPERATIONS = Table(
    "operations",
    "the steps of each part; several rows for one step are alternative machines",
    ("part", "step", "machine"),
    (PART, STEP, MACHINE, number("time", "machine time for one piece", unit="time per piece", above=0.0)),
)
DEMAND = Table(
    "demand",
    "the orders, each made and shipped as one lot; a row with demand 0 only gives that period's rates",
    ("part", "market", "period"),
    (
        PART,
        MARKET,
        count("period", "the period in which it is due", refers="periods"),
        number("demand", "pieces ordered", unit="pieces"),
        number("due", "when it should arrive, on that period's clock", unit="time", adverse="low"),
        number("tardiness_cost", "cost of arriving late in that period", 0.0, unit="money per time"),
        number("holding_cost", "cost of an order being early as this period ends", 0.0, unit="money"),
        number("backorder_cost", "cost of an order being owed as this period ends", 0.0, unit="money"),
    ),
)
TRANSPORT = Table(
    "transport",
    "which vehicles serve which markets",
    ("vehicle", "market", "period"),
    (
        VEHICLE,
        MARKET,
        count("period", "the period's number; blank for every period", None, refers="periods"),
        number("cost", "charge for one shipment", unit="money"),
        number("time", "travel time", unit="time"),
    ),
)
MATERIALS = Table(
    "materials",
    "the raw materials",
    ("material",),
    (
        identifier("material", "the material's name"),
        count("lead_time", "periods from placing a purchase to its arrival", 0, unit="periods"),
        number("price", "price of one unit", 0.0, unit="money per unit"),
        number("holding_cost", "cost of one unit in stock as a period ends", 0.0, unit="money per unit"),
    ),
    optional=True,
)
MATERIAL_PERIODS = Table(
    "material_periods",
    "a material's values in one period, where they differ from those in materials",
    ("material", "period"),
    (
        MATERIAL,
        PERIOD,
        number("price", "price of one unit ordered in this period", None, unit="money per unit"),
        number("holding_cost", "cost of one unit in stock as this period ends", None, unit="money per unit"),
    ),
    optional=True,
)
BOM = Table(
    "bom",
    "the bill of materials; parts do not share stock",
    ("part", "material"),
    (
        PART,
        MATERIAL,
        number("quantity", "material in one piece", unit="units per piece"),
        number("initial_stock", "opening stock reserved for this part", 0.0, unit="units", adverse="low"),
    ),
    optional=True,
)

TABLES = (
    PERIODS,
    CELLS,
    MACHINES,
    MACHINE_PERIODS,
    PARTS,
    OPERATIONS,
    DEMAND,
    TRANSPORT,
    MATERIALS,
    MATERIAL_PERIODS,
    BOM,
)

LOT = (PART, MARKET, count("due_period", "the period in which the order is due", refers="periods"))

DECISIONS = (
    Decision("layout", "each machine's cell in each period", (PERIOD, MACHINE, CELL)),
    Decision("lots", "the period in which each order is made", (*LOT, PERIOD)),
    Decision("assignments", "the machine that runs each step", (*LOT, PERIOD, STEP, MACHINE)),
    Decision(
        "material_orders",
        "material bought, by the period in which the purchase is placed",
        (PART, MATERIAL, PERIOD),
        number("quantity", "units bought", unit="units"),
    ),
    Decision("shipments", "the vehicle that takes each lot", (*LOT, PERIOD, VEHICLE), stage="plan"),
    Decision(
        "starts",
        "when each step starts; one that is not listed starts at 0",
        (*LOT, STEP),
        number("start", "on its period's clock", unit="time"),
        "plan",
    ),
    Decision(
        "lateness",
        "the lateness that is paid for; a lot arrives no later",
        LOT,
        number("late", "time past its due time", unit="time"),
        "plan",
    ),
)

TERMS = (
    "holding",
    "backorder",
    "tardiness",
    "transport",
    "material_purchase",
    "material_holding",
    "intercell_moves",
    "intracell_moves",
    "relocation",
)
TIMETABLE_TERMS = ("tardiness", "transport")
PLAN_COST = "plan_cost"  # the other terms, with each lot on the cheapest vehicle of its period

TWO_PHASE = Procedure("two-phase", "plan first, and schedule afterwards", first=(PLAN_COST,))
