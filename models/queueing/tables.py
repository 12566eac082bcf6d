"""The tables, decisions and cost terms of `queueing`."""

from typing import Any

from robustcell.models.core.schema import Column, Decision, Table, choice, count, identifier, number


def _timing(name: str, meaning: str, *default: Any, **more: Any) -> Column:
    """An input that bears on lateness, which is not linear in it."""
    return number(name, meaning, *default, linear=False, **more)


PART = identifier("part", refers="parts")
MACHINE = identifier("machine", refers="machines")
CELL = identifier("cell", refers="cells")
VEHICLE = identifier("vehicle", "the vehicle type", refers="vehicles")
SUPPLIER = identifier("supplier")

SETTINGS = (
    number("intercell_cost", "cost of one move between two cells", 0.0, unit="money per move"),
    _timing("intercell_time", "time of one move between two cells", 0.0, unit="time"),
    choice("trip_times", "how trips vary in a simulation", ("exponential", "fixed"), "exponential"),
)
PARTS = Table(
    "parts",
    "what customers order",
    ("part",),
    (
        identifier("part", "the part's name"),
        _timing("demand", "how often it is ordered", unit="orders per time"),
        _timing("due", "time allowed from order to delivery", unit="time", adverse="low"),
        number("tardiness_cost", "cost of one order being late", unit="money per time"),
        _timing("distance", "from the plant to its customer", 0.0, unit="distance"),
    ),
)
OPERATIONS = Table(
    "operations",
    "the route of each part; a machine may recur",
    ("part", "step"),
    (
        PART,
        count("step", "the step's place in the order of work"),
        MACHINE,
        _timing("time", "mean processing time of one order", unit="time", above=0.0),
    ),
)
OFFERS = Table(
    "offers",
    "who sells the material for which part",
    ("part", "supplier"),
    (
        PART,
        SUPPLIER,
        number("price", "price of the material for one order", unit="money"),
        _timing("lead_time", "time that the supplier takes to prepare it", 0.0, unit="time"),
        _timing("distance", "from the supplier to the plant", 0.0, unit="distance"),
    ),
)
VEHICLES = Table(
    "vehicles",
    "the vehicle types; any number of each can be rented",
    ("vehicle",),
    (
        identifier("vehicle", "the type's name"),
        _timing("speed", "its mean speed", unit="distance per time", adverse="low", above=0.0),
        number("cost_rate", "its rent", unit="money per time"),
    ),
)
CELLS = Table(
    "cells",
    "the cells that may be formed; one may stay empty",
    ("cell",),
    (
        identifier("cell", "the cell's name"),
        count("max_machines", "the most machines that it holds", unit="machines"),
    ),
)
MOVES = Table(
    "moves",
    "moves that differ from the settings, each in one direction",
    ("from_cell", "to_cell"),
    (
        identifier("from_cell", "the cell that the order leaves", refers="cells"),
        identifier("to_cell", "the cell that it enters", refers="cells"),
        number("cost", "cost of the move; blank for intercell_cost", None, unit="money per move"),
        _timing("time", "time of the move; blank for intercell_time", None, unit="time"),
    ),
    optional=True,
)
MACHINES = Table(
    "machines",
    "the machines, if some are on no route; each takes a place in a cell",
    ("machine",),
    (identifier("machine", "the machine's name"),),
    optional=True,
)

TABLES = (PARTS, OPERATIONS, OFFERS, VEHICLES, CELLS, MOVES, MACHINES)

DECISIONS = (
    Decision("placements", "the cell of each machine", (MACHINE, CELL)),
    Decision("contracts", "the supplier of each part", (PART, SUPPLIER)),
    Decision("inbound", "the vehicle type that fetches each part's material", (PART, VEHICLE)),
    Decision("outbound", "the vehicle type that delivers each part", (PART, VEHICLE)),
    Decision("priorities", "the order of priority at every machine", (PART,), count("rank", "1 goes first")),
)

MOVE_TERMS = ("intercell_moves",)
TERMS = ("purchase", "inbound_transport", *MOVE_TERMS, "outbound_transport", "tardiness")

# What the generator takes. It raises `cell_size`, where need be, until the cells hold the machines.
SIZES = {"parts": 6, "machines": 8, "cells": 3, "cell_size": 1, "vehicles": 4, "suppliers": 18}
_TABLE_3 = (
    (4, 3, 2, 2, 3, 12),
    (4, 4, 2, 3, 3, 12),
    (5, 5, 2, 3, 7, 15),
    (5, 11, 3, 4, 5, 15),
    (5, 12, 4, 4, 8, 15),
    (5, 14, 3, 8, 5, 15),
    (5, 18, 7, 3, 8, 15),
    (5, 20, 5, 5, 7, 15),
    (5, 21, 6, 4, 6, 15),
    (20, 8, 3, 4, 10, 60),
    (19, 12, 3, 9, 9, 57),
    (20, 20, 5, 5, 17, 60),
)
PRESETS = {f"problem-{n}": dict(zip(SIZES, sizes, strict=True)) for n, sizes in enumerate(_TABLE_3, 1)}
