"""Each part's own demand in each period, and the range that follows from it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from robustcell.common.text import counted
from robustcell.exports.recipe import Recipe
from robustcell.exports.words import wording
from robustcell.files.findings import some
from robustcell.importing.bill import Bill, top_down
from robustcell.importing.gathering import Gathered
from robustcell.importing.guesses import Guess, rounded
from robustcell.importing.log import Log
from robustcell.importing.periods import Calendar, calendar_of
from robustcell.importing.routes import Part
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.values import Membership, Triangular, Uncertain

ASSUMED_SPREAD = 0.25
MADE_TO_ORDER = 0.7  # orders are work orders if they make this share of the components that they use


@dataclass
class Volumes:
    """What is ordered of each part in a period."""

    by_period: dict[str, Floats] = field(default_factory=dict)
    means: dict[str, float] = field(default_factory=dict)  # of parts with no dates
    sold: set[str] = field(default_factory=set)  # parts whose volume leaves out their use in others
    invented: set[str] = field(default_factory=set)
    calendar: Calendar | None = None
    periods: float | None = None  # how long the log is

    def mean(self, part: str) -> float:
        return float(self.by_period[part].mean()) if part in self.by_period else self.means.get(part, 0.0)

    def __contains__(self, part: str) -> bool:
        return part in self.by_period or part in self.means

    def add(
        self, orders: pd.DataFrame, dates: pd.Series[float], recipe: Recipe, notes: list[str]
    ) -> list[str]:
        """Take the parts that have no volume yet, and return them. `dates` show the time covered."""
        orders = orders[~orders["part"].isin([*self.by_period, *self.means])]
        if orders.empty:
            return []
        calendar = calendar_of(dates, recipe.period) if dates.notna().any() else None
        if calendar and not self.calendar:
            self.calendar, self.periods = calendar, len(calendar.labels)
            notes += calendar.notes
        if calendar:
            totals = calendar.totals(orders)
            if self.calendar and calendar.labels == self.calendar.labels and len(calendar.labels) > 1:
                self.by_period |= dict(zip(totals.index, totals.to_numpy(), strict=True))
            else:
                self.means |= dict(zip(totals.index, totals.mean(axis=1), strict=True))
        elif periods := recipe.periods or self.periods:
            self.periods = self.periods or periods
            self.means |= {
                str(part): total / periods
                for part, total in orders.groupby("part", sort=False)["quantity"].sum().items()
            }
        else:
            raise InputError(
                "The log has no usable dates, so it is not known how long it is. Say how many "
                f"{recipe.period}s it covers, as in --periods 3, or name the column of the dates with --map "
                "bookings.date=COLUMN."
            )
        return list(orders["part"].unique())


def tell_work_from_sales(gathered: Gathered, log: Log | None, bill: Bill) -> None:
    """Say in each file's recipe whether its orders are work orders, which make components too, or sales."""
    for file in (each for each in gathered.of("orders") if not each.recipe.orders):
        export, orders = file.reading.export, file.frame
        ordered = orders.groupby("part")["quantity"].sum().to_dict()
        use = defaultdict[str, float](float)
        for part, components in bill.items():
            for component in components.keys() & ordered.keys():
                use[component] += components[component] * ordered.get(part, 0.0)
        is_booked = (
            log is not None and "order" in orders and log.jobs["order"].isin(orders["order"]).mean() > 0.5
        )
        is_sold = any(
            each.may_say("sales", "customer", "demand")
            for each in (export.title, *map(wording, export.headings))
        )
        is_made = export.title.may_say("work") or wording(file.reading.columns.get("order", "")).may_say(
            "work"
        )
        makes_components = sum(min(ordered[part], use[part]) for part in use) >= MADE_TO_ORDER * sum(
            use.values()
        )
        file.recipe.orders = "work" if is_booked or is_made or (makes_components and not is_sold) else "sales"
        if any(use.values()):
            meaning = (
                "is not counted again" if file.recipe.orders == "work" else "comes on top of its own orders"
            )
            gathered.notes.append(
                f"{export.origin} is taken as {file.recipe.orders} orders: a component's use in other parts "
                f"{meaning}."
            )


def volumes_of(
    gathered: Gathered,
    log: Log | None,
    stated: Mapping[str, float],
    parts: Mapping[str, Part],
    bill: Bill,
    recipe: Recipe,
) -> Volumes:
    """From sales orders; or else work orders, the bookings, or what a routing sheet has `stated`."""
    volumes, notes = Volumes(), gathered.notes
    components = {component for each in bill.values() for component in each}
    for sort in ("sales", "work"):
        if frames := [file.frame for file in gathered.of("orders") if file.recipe.orders == sort]:
            orders = pd.concat(frames).reindex(columns=["part", "quantity", "date"])
            is_unlabelled = all(
                wording(f.reading.columns["quantity"]).may_say("demand") for f in gathered.of("orders")
            )
            if orders["date"].isna().all() and is_unlabelled and not recipe.periods:
                notes.append(f"The demand has no dates, and is taken to be that of one {recipe.period}.")
                volumes.periods = 1
            added = volumes.add(orders, orders["date"], recipe, notes)
            volumes.sold.update(added if sort == "sales" else ())
    if log is not None:
        if log.uncounted & {*volumes.by_period, *volumes.means}:
            _spread_over_jobs(log, parts, volumes)
        dates = log.rows["date"] if log.rows["date"].notna().any() else log.jobs["date"]
        others = volumes.add(log.jobs, dates, recipe, notes)
        if gathered.of("orders") and (others := [part for part in others if part not in components]):
            notes.append(
                f"No orders are listed for these parts, so their demand is what was booked: {some(others)}."
            )
        volumes.invented |= log.uncounted & {*others}
    volumes.means |= {part: demand for part, demand in stated.items() if part not in volumes}
    volumes.sold |= stated.keys()
    if not (volumes.means or volumes.by_period):
        volumes.invented = parts.keys() - components
        volumes.means = {part: parts[part].batch or 1.0 for part in volumes.invented}
    if volumes.calendar and recipe.periods:
        notes.append("--periods is not used: the dates say how long the log is.")
    return volumes


def _spread_over_jobs(log: Log, parts: Mapping[str, Part], volumes: Volumes) -> None:
    """Where bookings count no units, a part's hours are taken to have made what was ordered."""
    for name in log.uncounted:
        units = volumes.mean(name) * (volumes.periods or 1) / (log.jobs["part"] == name).sum()
        if units > 0:
            parts[name].batch = units
            for step in (step for route in parts[name].routes for step in route.steps):
                step.time, step.setup_time, step.units = (
                    step.time / units,
                    step.setup_time / units,
                    step.units * units,
                )


def starts_per_unit(part: Part) -> float:
    """How many units start, at the mean scrap rates, for each that is finished."""
    return sum(route.share * route.entering()[0] for route in part.routes)


def own_demand(
    volumes: Volumes, parts: Mapping[str, Part], bill: Bill
) -> tuple[dict[str, float], dict[str, float]]:
    """Each part's mean demand besides its use in other parts, and the mean need of each part and material."""
    own, need = {}, defaultdict[str, float](float)
    for name in top_down(bill, parts):
        if name in parts:
            volume = volumes.mean(name)
            # The scrap of its users is made up for by further orders, and so is no demand of its own.
            own[name] = volume if name in volumes.sold else max(0.0, volume - need[name])
            own[name] *= own[name] > 1e-9 * volume
            need[name] += own[name]
            for component, quantity in bill.get(name, {}).items():
                need[component] += quantity * need[name] * starts_per_unit(parts[name])
    return own, dict(need)


def past_demand(volumes: Volumes, own: Mapping[str, float], bill: Bill) -> dict[str, Floats]:
    """By period. A component may be made a period before it is used, so only its mean is exact."""
    used: dict[str, Floats] = {}
    for user, components in bill.items():
        for component in components.keys() & own.keys() if user in volumes.by_period else ():
            used[component] = used.get(component, 0) + components[component] * volumes.by_period[user]
    past = {}
    for part, mean in own.items():
        if part in volumes.by_period and mean > 0:
            ordered = volumes.by_period[part]
            beyond = ordered if part in volumes.sold else np.maximum(ordered - used.get(part, 0), 0)
            beyond = beyond if beyond.any() else ordered
            past[part] = np.array([rounded(each) for each in beyond * mean / beyond.mean()])
    return past


def demand_range(past: Floats) -> float | Uncertain:
    """It reaches the lowest and the highest period, and its centroid is their mean."""
    low, mean, high = float(past.min()), float(past.mean()), float(past.max())
    if math.isclose(low, high):
        return low
    if low <= (mode := rounded(3 * mean - low - high, 8)) <= high:
        return Triangular(low, mode, high)
    # Most likely at the nearer end, with a knee at the mean whose height makes the centroid come out there.
    nearness = min(mean - low, high - mean) / (high - low)
    knee = rounded(2 * nearness**2 / (1 - 2 * nearness))
    return Membership(
        [low, rounded(mean, 8), high], [1, knee, 0] if mean - low < high - mean else [0, knee, 1]
    )


def demand_cell(part: str, mean: float, past: Mapping[str, Floats], volumes: Volumes, period: str) -> object:
    if part in past or not mean:
        return demand_range(past[part]) if mean else None
    value = Triangular(*(rounded(mean * (1 + side * ASSUMED_SPREAD)) for side in (-1, 0, 1)))
    spread = f"{ASSUMED_SPREAD:.0%} either way"
    if part in volumes.invented:
        return Guess(
            value,
            "demand",
            f"No file gives quantities, so it is one batch in a {period} or one unit for each order, "
            f"{spread}.",
        )
    return Guess(
        value,
        "the range of demand",
        f"No dates show how it varies from {period} to {period}, so it is {spread}.",
    )


def report_unmade(
    volumes: Volumes,
    parts: Collection[str],
    phantoms: Collection[str],
    listed: Bill,
    period: str,
    notes: list[str],
) -> None:
    """Say what was ordered and is not in the case."""
    unmade = [
        part for part in (*volumes.by_period, *volumes.means) if part not in parts and volumes.mean(part) > 0
    ]
    used = defaultdict[str, float](float)
    for user, components in listed.items():
        for component, quantity in components.items():
            used[component] += quantity * volumes.mean(user) * (component not in volumes.sold)
    own = {part: volumes.mean(part) - used[part] for part in unmade if part in phantoms}
    if own := {part: units for part, units in sorted(own.items(), key=lambda item: -item[1]) if units > 1e-6}:
        most = some((f"{part} ({units:,.4g})" for part, units in own.items()), 4)
        notes.append(
            f"{counted(len(own), 'phantom')} have demand of their own, {sum(own.values()):,.0f} units a "
            f"{period} in all, which is not in the case: {most}. Give them a routing to have it planned."
        )
    if others := [part for part in unmade if part not in phantoms]:
        notes.append(
            f"{counted(len(others), 'part')} are ordered but have no routing or bookings, and are left out: "
            f"{some(others)}."
        )
