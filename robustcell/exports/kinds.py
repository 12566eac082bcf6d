"""The kinds of export, the roles of their columns, and the headings that each role goes by."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

from robustcell.exports.words import Wording
from robustcell.uncertainty.errors import InputError, did_you_mean

Sort = Literal["id", "text", "amount", "share", "duration", "date", "clock", "step", "setup", "flag"]

# What a heading's score loses, from 1, for each thing that the role does not explain.
LATER_PATTERN = 0.04
FURTHER_WORD = 0.015
DOUBTFUL_WORD = 0.17
UNKNOWN_WORD = 0.22
FOREIGN_WORD = 0.6
LEAST_SCORE = 0.5


@dataclass(frozen=True)
class Role:
    """`patterns` are sets of concepts of words.toml, likeliest first. A heading must have one set whole."""

    name: str
    sort: Sort
    patterns: str
    further: str = ""  # concepts that the heading may have as well
    doubtful: str = ""  # concepts that make it a worse choice, though not a wrong one
    entity: str = ""  # what its ids name, where other files name the same

    def score(self, heading: Wording) -> float:
        """How well a heading suits, up to 1."""
        further, doubtful = {*self.further.split()}, {"vague", *self.doubtful.split()}
        free = {"filler", "id"} if self.sort in ("id", "step") else {"filler"}
        best = 0.0
        for rank, pattern in enumerate(self.patterns.split("|")):
            needed = set(pattern.split())
            for reading in heading.readings:
                if needed <= (said := set().union(*reading)):
                    rest = said - needed - free
                    loss = FURTHER_WORD * len(rest & further) + DOUBTFUL_WORD * len(rest & doubtful)
                    loss += FOREIGN_WORD * len(rest - further - doubtful) + UNKNOWN_WORD * heading.unknown
                    best = max(best, 1 - LATER_PATTERN * rank - loss)
        return best


@dataclass(frozen=True)
class Kind:
    name: str
    meaning: str  # as in "it looks like ..."
    needs: str  # the roles that it must have: `a|b+c` is a, or else both b and c
    roles: tuple[Role, ...]
    titles: str = ""  # concepts in the name of a file or sheet that speak for this kind
    marks: str = ""  # if given, a heading or the file's name must have one of these concepts

    @property
    def gives_routes(self) -> bool:
        return self.name in ("bookings", "routings")

    def role(self, name: str) -> Role:
        known = {role.name: role for role in self.roles}
        if name not in known:
            raise InputError(
                f"The kind {self.name} has no role '{name}'.{did_you_mean(name, known)} "
                f"It has: {', '.join(known)}."
            )
        return known[name]

    def lacking(self, found: Collection[str]) -> list[str]:
        """For each need that is not met, its first role."""
        return [
            need.split("|")[0]
            for need in self.needs.split()
            if not any(set(way.split("+")) <= set(found) for way in need.split("|"))
        ]

    def required(self, found: Collection[str]) -> list[str]:
        """The roles among those found that meet the needs, and so may not be blank."""
        ways = ([way.split("+") for way in need.split("|")] for need in self.needs.split())
        return [role for each in ways for role in next((w for w in each if set(w) <= set(found)), [])]


_UNITS = "hours minutes seconds"
_PERIODS = "day week month quarter year period"
_ANY_TIME = "duration|hours|minutes|time|seconds"

ORDER = Role("order", "id", "order work|order|tag", "work sales", "name", "order")
PART = Role(
    "part",
    "id",
    "part|material|reference|parent",
    "part material reference work order good",
    "name type",
    "part",
)
MATERIAL = Role(
    "material", "id", "material|part|component|reference", "part material reference purchase", "name", "part"
)
MACHINE = Role(
    "machine", "id", "machine|resource|location", "machine resource work actual", "name group type", "machine"
)
SUPPLIER = Role("supplier", "id", "supplier|partner", "partner purchase from", "name", "supplier")
STEP = Role("step", "step", "step|activity", "activity work route line", "name")
SCRAP = Role("scrap", "amount", "scrap", "quantity count booked actual total")
PRICE = Role(
    "price",
    "amount",
    "price|cost piece|rate",
    "piece per purchase actual planned quote supplier cost",
    "modified",
)
CURRENCY = Role("currency", "text", "currency", "id")
UNIT = Role("unit", "text", "unit time|unit duration|unit work", "id")
DATE = Role(
    "date",
    "date",
    "date booked|date order|date|date start|start|date end|day|month|week|period|quarter|date due|due|time",
    "time work actual order sales booked year",
    "planned received",
)

BOOKINGS = Kind(
    "bookings",
    "a log of bookings",
    "order machine hours|start+end",
    (
        ORDER,
        replace(MACHINE, patterns=f"{MACHINE.patterns}|line"),
        Role(
            "hours",
            "duration",
            _ANY_TIME,
            f"{_UNITS} time duration actual booked work run machine resource activity step demand",
            "total planned person day",
        ),
        Role("start", "clock", "start date|start|from", "time actual work step booked run", "planned"),
        Role("end", "clock", "end date|end|to", "time actual work step booked run", "planned"),
        Role("start_time", "clock", "start time", "actual"),
        Role("end_time", "clock", "end time", "actual"),
        PART,
        STEP,
        replace(DATE, patterns="date booked|date|day|month|week|period|time", doubtful="planned due"),
        Role(
            "good",
            "amount",
            "good|quantity booked|quantity actual|quantity run|quantity",
            "quantity count booked actual total",
        ),
        SCRAP,
        Role(
            "order_quantity", "amount", "order quantity|quantity planned|batch", "work planned quantity total"
        ),
        Role(
            "setup",
            "setup",
            "setup|type booked|type run|type time|type activity|type work|type step|type|activity",
            f"{_UNITS} time duration actual booked type id",
            "planned",
        ),
        UNIT,
    ),
    "booked",
)
ORDERS = Kind(
    "orders",
    "a list of orders",
    "part quantity",
    (
        PART,
        DATE,
        Role(
            "quantity",
            "amount",
            "order quantity|quantity|demand|good|planned",
            f"quantity demand planned work sales total due per {_PERIODS}",
            "good received",
        ),
        replace(ORDER, patterns="order|sales id|tag id|reference"),
        SCRAP,
    ),
    "order sales demand",
)
ROUTINGS = Kind(
    "routings",
    "a list of routings",
    "part machine time",
    (
        replace(PART, patterns=f"{PART.patterns}|route id"),
        replace(STEP, patterns="step|activity|line"),
        replace(
            MACHINE, patterns="machine|resource|location|route|step", further=f"{MACHINE.further} step route"
        ),
        Role(
            "time",
            "duration",
            f"{_ANY_TIME}|run",
            f"{_UNITS} time duration run planned work machine step per piece batch",
            "total quantity actual",
        ),
        Role("setup", "duration", "setup", f"{_UNITS} time duration planned per batch machine"),
        Role("batch", "amount", "batch", "quantity planned"),
        Role("route", "id", "route"),
        Role("base", "amount", "base quantity|base"),
        Role(
            "demand",
            "amount",
            "demand|quantity year|quantity month|quantity week|quantity",
            f"quantity per work {_PERIODS}",
        ),
        Role("scrap_rate", "share", "scrap share|scrap rate", "planned rate"),
        UNIT,
    ),
    "route step",
)
MACHINES = Kind(
    "machines",
    "a list of machines",
    "machine",
    (
        replace(MACHINE, patterns="machine|resource|location|id"),
        Role("name", "text", "name", "machine resource location"),
        Role("type", "id", "type|group|family", "machine resource"),
        Role("count", "amount", "count|quantity", "machine available quantity"),
        Role("cell", "id", "cell|location", "name current work"),
        Role(
            "capacity",
            "duration",
            "capacity|available hours|available time|hours week|hours month|hours day|hours year",
            f"{_UNITS} {_PERIODS} time per available machine work",
        ),
        Role("changeover_time", "duration", "changeover|setup", f"{_UNITS} time duration planned"),
        Role(
            "operating_cost",
            "amount",
            "rate|cost hours|cost run|price hours",
            "cost hours per machine run time",
        ),
        Role("price", "amount", "price|investment|cost purchase", "purchase investment machine cost price"),
        CURRENCY,
    ),
    "machine resource location",
)
BOM = Kind(
    "bom",
    "a bill of materials",
    "part|level component quantity",
    (
        replace(PART, patterns="parent|part|material|reference|bom id", further=f"{PART.further} bom"),
        Role(
            "component", "id", "component|material|part", "part material reference bom line", "name", "part"
        ),
        Role(
            "quantity",
            "amount",
            "quantity per|quantity component|quantity line|quantity|demand",
            "per parent component material piece planned due bom unit",
        ),
        Role("base", "amount", "base quantity|base"),
        Role("valid_to", "date", "valid to|end|to date", "date valid time"),
        Role("valid_from", "date", "valid from|start|from date|valid", "date valid time"),
        Role("level", "text", "level", "bom"),
    ),
    "bom parent component",
    "bom parent component material level per",
)
QUOTES = Kind(
    "quotes",
    "a list of suppliers' prices",
    "material supplier price",
    (
        MATERIAL,
        SUPPLIER,
        replace(PRICE, patterns=f"{PRICE.patterns}|cost"),
        Role("min_order", "amount", "min|quantity", "quantity order purchase batch"),
        Role("capacity", "amount", "capacity", f"{_PERIODS} per supplier quantity max"),
        Role("pack", "amount", "pack", "quantity per"),
        Role("lead_time", "amount", "lead|received time", "time day week planned received"),
        Role("current", "flag", "current", "supplier"),
        CURRENCY,
    ),
    "quote price",
)
RECEIPTS = Kind(
    "receipts",
    "a list of goods received",
    "material quantity supplier|order",
    (
        MATERIAL,
        Role(
            "quantity",
            "amount",
            "received|quantity|batch",
            "quantity actual total good unit piece booked",
            "order planned purchase",
        ),
        SUPPLIER,
        Role("order", "id", "order purchase|order", entity="purchase order"),
        replace(SCRAP, name="rejected"),
        replace(
            DATE,
            patterns=f"date received|received|{DATE.patterns}",
            further=f"{DATE.further} purchase",
            doubtful="",
        ),
        PRICE,
        CURRENCY,
    ),
    "received purchase",
    "received purchase supplier",
)
PURCHASE_ORDERS = Kind(
    "purchase_orders",
    "a list of purchase orders",
    "order supplier",
    (Role("order", "id", "order purchase|order|purchase id", entity="purchase order"), SUPPLIER),
    "purchase",
)
NAMES = Kind(
    "names",
    "a list of names",
    "id name|family",
    (
        Role("id", "id", "part|material|supplier|machine|resource|partner|location|id", "part material"),
        Role("name", "text", "name", "part material supplier machine resource partner location"),
        Role("family", "id", "family|group part|group material|group", "part material name"),
    ),
    "name part material supplier",
)
DISTANCES = Kind(
    "distances",
    "a table of distances",
    "from to distance",
    (
        Role("from", "id", "from", "cell machine location"),
        Role("to", "id", "to", "cell machine location"),
        Role("distance", "amount", "distance"),
    ),
    "distance",
)

KINDS = {
    kind.name: kind
    for kind in (
        BOOKINGS,
        ORDERS,
        ROUTINGS,
        MACHINES,
        BOM,
        QUOTES,
        RECEIPTS,
        PURCHASE_ORDERS,
        NAMES,
        DISTANCES,
    )
}


def kind_named(name: str) -> Kind:
    if name not in KINDS:
        raise InputError(
            f"There is no kind '{name}'.{did_you_mean(name, KINDS)} Use one of: {', '.join(KINDS)}."
        )
    return KINDS[name]
