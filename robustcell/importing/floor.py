"""Machine types, today's layout, cells and distances, with a plain assumption for what no export says."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from statistics import fmean, median
from typing import Any

import pandas as pd

from robustcell.exports.recipe import Defaults, Recipe
from robustcell.exports.units import DAYS_IN, Unit
from robustcell.files.findings import some
from robustcell.importing.gathering import Gathered
from robustcell.importing.guesses import Guess, Records, plain, rounded
from robustcell.importing.machine_types import natural, proposed_types, stem
from robustcell.uncertainty.errors import InputError

HOURLY_COST = 50.0
# Other money, in hours of a machine's cost.
PRICE_HOURS, MACHINE_MOVE_HOURS, BATCH_MOVE_HOURS, QUALIFICATION_HOURS = 2000, 60, 0.5, 40
SHIFTS = {40: "one shift", 80: "two shifts", 120: "three shifts", 168: "every hour"}  # by hours in a week
USUAL_LOAD = 0.85  # of a machine's time, at mean demand
SMALLEST_CELL, ROOM_TO_GROW = 8, 1.25
_FACTS = ["capacity", "changeover_time", "operating_cost", "price"]


@dataclass
class Fleet:
    """The machines of one type."""

    members: list[str]
    placed: Counter[str | None] = field(default_factory=Counter)  # how many in each cell, if that is known
    is_counted: bool = False  # a file gives the count
    facts: dict[str, float] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return self.placed.total()


def machine_list(gathered: Gathered, period: str) -> pd.DataFrame:
    """With `capacity` in hours for a period. A day is one of five in a week."""
    frames = []
    for file in gathered.of("machines"):
        rows = file.frame.copy()
        if "capacity" in rows:
            per = file.unit("capacity").per
            usual = rows["capacity"].median()
            if per not in DAYS_IN:
                per = "day" if usual <= 24 else "year" if usual > 24 * DAYS_IN["quarter"] else period
                per = "month" if per == "week" and usual > 168 else per
                file.recipe.units["capacity"] = str(Unit(file.unit("capacity").time or "hours", per))
                gathered.notes.append(
                    f"{file.reading.export.origin}: the capacity is taken to be that of one machine in a "
                    f"{per}. If that is wrong, change it under [files.units] in the recipe."
                )
            rows["capacity"] *= DAYS_IN[period] / (7 / 5 if per == "day" else DAYS_IN[per])
        frames.append(rows)
    columns = ["machine", "type", "count", "cell", *_FACTS]
    return (
        pd.concat(frames, ignore_index=True).reindex(columns=columns)
        if frames
        else pd.DataFrame(columns=columns)
    )


def fleets_of(
    listed: pd.DataFrame, visits: pd.DataFrame, worded: bool, recipe: Recipe, notes: list[str]
) -> dict[str, Fleet]:
    """The types of the recipe or the list of machines; or else proposed ones, which go in the recipe."""
    used = list(visits["machine"].unique())
    listed = _in_use(listed, used, notes)
    type_of: dict[str, str] = dict(listed[["machine", "type"]].dropna().itertuples(index=False))
    type_of |= {name: name for name in listed.loc[listed["count"] > 1, "machine"] if name not in type_of}
    type_of |= {name: name for name in used if name in type_of.values() and name not in type_of}
    everything = dict.fromkeys([*used, *listed["machine"]])
    if recipe.types:
        grouped = [name for names in recipe.types.values() for name in names]
        if twice := [name for name, count in Counter(grouped).items() if count > 1]:
            raise InputError(
                f"In the recipe, [types] lists {some(twice)} twice. Keep each machine in one type."
            )
        if absent := [name for name in grouped if name not in everything]:
            notes.append(f"The recipe's types list machines that no file has: {some(absent)}.")
        type_of |= {name: kind for kind, names in recipe.types.items() for name in names}
        if alone := [name for name in everything if name not in type_of]:
            notes.append(
                f"The recipe's types do not list these machines, so each is a type of its own: {some(alone)}."
            )
    else:
        untyped = [name for name in everything if name not in type_of]
        recipe.types = proposed_types(
            visits[visits["machine"].isin(untyped)], untyped, worded, {*type_of.values()}
        )
        type_of |= {name: kind for kind, names in recipe.types.items() for name in names}
        if groups := [f"{kind} ({len(names)})" for kind, names in recipe.types.items() if len(names) > 1]:
            notes.append(
                f"Machines that stand in for each other are proposed as one type: {some(groups, 12)}. "
                "Check the grouping under [types] in the recipe."
            )
    members = defaultdict[str, list[str]](list)
    for name in everything:
        members[type_of.get(name, name)].append(name)
    return {kind: _fleet(kind, members[kind], listed) for kind in sorted(members, key=natural)}


def _in_use(listed: pd.DataFrame, used: Collection[str], notes: list[str]) -> pd.DataFrame:
    """A list of places may hold stores and offices. What has a type, a count or a cell is a machine."""
    idle = ~listed["machine"].isin(used) & listed[["type", "count", "cell"]].isna().all(axis=1)
    if idle.any():
        notes.append(
            "No work is done on these, so they are left out of the machines: "
            f"{some(listed.loc[idle, 'machine'])}."
        )
    return listed[~idle]


def _fleet(kind: str, members: list[str], listed: pd.DataFrame) -> Fleet:
    rows = listed[listed["machine"].isin(members)]
    fleet = Fleet(members, is_counted=bool(rows["count"].notna().any() or rows["type"].notna().any()))
    for (_, cell), counts in rows.groupby(["machine", "cell"], sort=False, dropna=False)["count"]:
        fleet.placed[None if pd.isna(cell) else str(cell)] += (
            round(counts.sum()) if counts.notna().any() else 1
        )
    # A routing may name the type where the list names its machines.
    unlisted = [name for name in members if name not in {*rows["machine"]} and (name != kind or rows.empty)]
    fleet.placed += Counter({next(iter(fleet.placed), None): len(unlisted)})
    fleet.facts = {name: rounded(given.mean()) for name in _FACTS if len(given := rows[name][rows[name] > 0])}
    return fleet


def assumed_values(fleets: Mapping[str, Fleet], recipe: Recipe) -> Defaults:
    """The recipe's own values, and for the others ours."""
    own, rates = (
        recipe.assume,
        [each.facts["operating_cost"] for each in fleets.values() if "operating_cost" in each.facts],
    )
    prices = [each.facts["price"] for each in fleets.values() if "price" in each.facts]
    rate = own.hourly_cost or (
        median(rates) if rates else median(prices) / PRICE_HOURS if prices else HOURLY_COST
    )
    return replace(
        own,
        hourly_cost=own.hourly_cost or rounded(rate, 3),
        machine_price=own.machine_price or rounded(median(prices) if prices else PRICE_HOURS * rate, 2),
        machine_move_cost=own.machine_move_cost or rounded(MACHINE_MOVE_HOURS * rate, 2),
        batch_move_cost=own.batch_move_cost or rounded(BATCH_MOVE_HOURS * rate, 2),
        qualification_cost=own.qualification_cost or rounded(QUALIFICATION_HOURS * rate, 2),
    )


class Floor:
    """`needs` is the time that each type must have in a period. The tables follow on construction."""

    def __init__(
        self, fleets: Mapping[str, Fleet], needs: Mapping[str, float], recipe: Recipe, values: Defaults
    ) -> None:
        self.fleets, self.needs, self.recipe, self.values = fleets, needs, recipe, values
        self.hours_why = self._choose_hours()
        self.machines = [self._machine(kind, fleet) for kind, fleet in fleets.items()]
        self.layout = [row for kind, fleet in fleets.items() for row in self._stations(kind, fleet)]
        self.standing: Counter[str] = Counter()
        self.cells_of: defaultdict[str, list[str]] = defaultdict(list)  # for each type, machine and cell
        for row in self.layout:
            cell, count = (plain(row[name]) for name in ("cell", "count"))
            self.standing[cell] += count
            for name in (row["machine"], *fleets[row["machine"]].members):
                self.cells_of[name].append(cell)
        self.cells = [
            {"cell": cell, "max_machines": self._room(count)} for cell, count in self.standing.items()
        ]

    def guess(self, key: str, what: str, why: str, scale: float = 1.0) -> Any:
        """One of the assumed values. If the recipe gives it, it is the user's and no guess."""
        value = getattr(self.values, key)
        return (
            rounded(value * scale)
            if getattr(self.recipe.assume, key)
            else Guess(rounded(value * scale), what, why.format(f"{value:,g}"))
        )

    def _choose_hours(self) -> str:
        """The capacity of the other types, or else the fewest shifts in which the machines did their work."""
        if self.values.machine_hours:
            return ""
        if given := [each.facts["capacity"] for each in self.fleets.values() if "capacity" in each.facts]:
            self.values.machine_hours = median(given)
            return "A machine can work {} hours, like the other types."
        weeks = DAYS_IN[self.recipe.period] / 7
        busiest = 0.0
        for kind, fleet in self.fleets.items():
            each = self.needs.get(kind, 0.0) / max(1, fleet.count) / weeks
            # One name with more work than three shifts is a work centre of several machines.
            if fleet.is_counted or each <= sorted(SHIFTS)[-2 if fleet.count == 1 else -1]:
                busiest = max(busiest, each)
        weekly = next((hours for hours in SHIFTS if hours >= busiest), max(SHIFTS))
        self.values.machine_hours = round(weekly * weeks)
        return (
            f"A machine can work {{}} hours a {self.recipe.period}: {SHIFTS[weekly]}, the least that holds "
            "the work."
        )

    def _machine(self, kind: str, fleet: Fleet) -> dict[str, Any]:
        assumed = {
            "capacity": self.guess("machine_hours", "working hours", self.hours_why),
            "price": self.guess(
                "machine_price", "machine prices", "One more machine costs {}. None is sold."
            ),
            "move_cost": self.guess(
                "machine_move_cost", "the cost of moving a machine", "It is {} for each."
            ),
            "operating_cost": self.guess("hourly_cost", "hourly costs", "An hour on a machine costs {}."),
        }
        return {"machine": kind} | assumed | fleet.facts

    def _stations(self, kind: str, fleet: Fleet) -> Records:
        hours = fleet.facts.get("capacity", self.values.machine_hours or 1) - fleet.facts.get(
            "changeover_time", 0.0
        )
        lacking = (
            0
            if fleet.is_counted
            else math.ceil(self.needs.get(kind, 0.0) / max(hours, 1e-9) - 1e-9) - fleet.count
        )
        stations = []
        for k, (cell, count) in enumerate(fleet.placed.most_common()):
            department = Guess(
                self._department(kind),
                "today's layout",
                "No file gives cells, so each machine type has a department of its own.",
            )
            needed = Guess(
                count + lacking,
                "numbers of machines",
                "No file gives counts, so a type has the machines that its load needs.",
            )
            stations.append(
                {
                    "cell": cell or department,
                    "machine": kind,
                    "count": needed if lacking > 0 and not k else count,
                }
            )
        return stations

    def _department(self, kind: str) -> str:
        """Named for the work, and not for a machine's number, where that is clear."""
        is_clear = stem(kind) and [stem(other) for other in self.fleets].count(stem(kind)) == 1
        return f"Area {kind}" if kind.isdecimal() else f"{stem(kind) if is_clear else kind} area"

    def _room(self, count: int) -> Any:
        if self.values.cell_size:
            return max(count, round(self.values.cell_size))
        why = (
            f"A cell has room for {ROOM_TO_GROW - 1:.0%} more machines than today, and for at least "
            f"{SMALLEST_CELL}."
        )
        return Guess(max(math.ceil(ROOM_TO_GROW * count), SMALLEST_CELL), "cell sizes", why)

    def distances(self, rows: pd.DataFrame, listed: pd.DataFrame, notes: list[str]) -> Records:
        """Between cells, from a table whose places may be cells, machines or types."""
        if rows.empty:
            return []
        cells_of = {
            **self.cells_of,
            **{name: [cell] for name, cell in listed[["machine", "cell"]].dropna().itertuples(index=False)},
        }
        cells_of |= {cell: [cell] for cell in self.standing}
        apart = defaultdict[frozenset[str], list[float]](list)
        for start, end, distance in rows[["from", "to", "distance"]].itertuples(index=False):
            for pair in ({a, b} for a in cells_of.get(start, ()) for b in cells_of.get(end, ()) if a != b):
                apart[frozenset(pair)].append(distance)
        if unknown := sorted({*rows["from"], *rows["to"]} - cells_of.keys()):
            notes.append(
                f"These places of the distances are no cell or machine, and are left out: {some(unknown)}."
            )
        if not apart:
            return []
        usual = Guess(
            rounded(fmean(map(fmean, apart.values())), 3),
            "some distances",
            "Cells with no distance given are the mean distance apart.",
        )
        return [
            {
                "from": a,
                "to": b,
                "distance": rounded(fmean(given)) if (given := apart.get(frozenset((a, b)))) else usual,
            }
            for a, b in combinations(self.standing, 2)
        ]
