"""The four ways to decide. Each holds part of the design, and chooses the rest and the plan at least cost."""

from __future__ import annotations

import math
from collections.abc import Iterator

from robustcell.models.core.data import Data
from robustcell.models.core.pins import Pin, keeping
from robustcell.models.core.schema import INTEGRATED, Baseline, Procedure
from robustcell.models.factory.checks import limits_broken_today
from robustcell.models.factory.site import Site
from robustcell.models.factory.tables import DECISIONS, ONE_OFF_TERMS, SUPPLY_TERMS, TERMS


def with_free_materials(data: Data) -> Data:
    parts = {row.part for row in data.parts}
    bill = [row for row in data.bom if row.component in parts]
    return data.without(("materials", "suppliers", "offers")).with_tables(bom=bill)


def with_free_machines(data: Data) -> Data:
    """One cell of a new plant, in which machines cost nothing and work takes no time."""
    free = dict.fromkeys(("price", "fixed_cost", "operating_cost", "changeover_time", "attendance"), 0.0)
    return data.without(("layout", "distances")).with_tables(
        cells=[next(iter(Site(data).cells.values())).changed(max_machines=math.inf, area=math.inf)],
        machines=[row.changed(**free, resale=None, shared="no", capacity=1.0) for row in data.machines],
        operations=[row.changed(time=0.0, setup_time=0.0) for row in data.operations],
    )


def todays_floor(data: Data) -> list[Pin]:
    return keeping(DECISIONS[0], dict(Site(data).layout), "keep the machines where they stand today")


def todays_plant(data: Data) -> Iterator[Pin]:
    """A material that has a current offer keeps just its current suppliers, at any price break."""
    site, text = Site(data), "keep today's suppliers"
    yield from todays_floor(data)
    sourced = {material for material, _ in site.current}
    for pair in dict.fromkeys(key[:2] for key in site.offers if key[0] in sourced):
        count = int(pair in site.current)
        yield Pin("contracts", (*pair, None), count, count, text)


def with_room_for_today(data: Data) -> tuple[Data, list[str]]:
    """The data without the limits that today's plant may break, and a warning for each that it does break."""
    site = Site(data)
    sourced = {material for material, _ in site.current}
    free = {"min_suppliers": 0, "max_suppliers": math.inf}
    lifted = data.with_tables(
        cells=[row.changed(max_machines=math.inf, area=math.inf) for row in data.cells],
        materials=[row.changed(**free) if row.material in sourced else row for row in data.materials],
    )
    return lifted, list(limits_broken_today(site))


def with_room_for_todays_floor(data: Data) -> tuple[Data, list[str]]:
    return data.with_tables(cells=with_room_for_today(data)[0].cells), []


SAME_FLOOR = Procedure(
    "same-floor",
    "keep today's machines where they stand, and choose the rest",
    rules=todays_floor,
    baseline=Baseline("layout", with_room_for_todays_floor, ONE_OFF_TERMS),
)
PROCEDURES = (
    INTEGRATED,
    Procedure(
        "two-phase",
        "design the cells with materials free, then choose suppliers",
        first=TERMS,
        sees=with_free_materials,
        holds=("machines", "tooling", "operators"),
    ),
    Procedure(
        "suppliers-first",
        "choose suppliers with machines free, then design the cells",
        first=("qualification", "subcontracting", *SUPPLY_TERMS),
        sees=with_free_machines,
        holds=("contracts",),
    ),
    Procedure(
        "today",
        "keep today's layout and suppliers",
        rules=todays_plant,
        baseline=Baseline("layout", with_room_for_today, ONE_OFF_TERMS, SAME_FLOOR),
    ),
)
