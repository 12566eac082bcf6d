"""The steps from gathered exports to the tables of a case."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from robustcell.common.text import counted
from robustcell.exports.recipe import Defaults, Recipe
from robustcell.exports.units import DAYS_IN
from robustcell.files.dates import date_of
from robustcell.files.findings import some
from robustcell.importing import demand, floor, sourcing
from robustcell.importing.bill import folded_bill, listed_bill
from robustcell.importing.families import proposed_families
from robustcell.importing.gathering import Gathered, Read
from robustcell.importing.guesses import Guess, Records, plain, rounded
from robustcell.importing.log import Log, log_of
from robustcell.importing.naming import unify
from robustcell.importing.operations import operations_of, pool_scrap, type_needs
from robustcell.importing.routes import Part, logged_parts
from robustcell.importing.routings import listed_parts, listed_steps
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Floats

_CURRENCY = re.compile(r"\b(EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|CZK|BRL|MXN|TRY)\b|[€$£]")
_SIGNS = {"€": "EUR", "£": "GBP"}


@dataclass
class PlantTables:
    tables: dict[str, Records]
    past_demand: dict[str, Floats]  # for each part, by period
    periods: list[str]
    assumed: Defaults
    totals: dict[str, float]  # of the log, to set beside the plant's own figures


def plant_tables(gathered: Gathered, recipe: Recipe) -> PlantTables:
    notes = gathered.notes
    _keep_dates(gathered, recipe)
    families = unify(gathered)
    orders, steps = gathered.frame("orders"), listed_steps(gathered)
    log = log_of(gathered.frame("bookings"), orders, notes) if gathered.of("bookings") else None
    machines = floor.machine_list(gathered, recipe.period)
    fleets = floor.fleets_of(machines, _visits(log, steps), bool(log and log.worded), recipe, notes)
    parts = _parts(
        log, steps, {name: kind for kind, fleet in fleets.items() for name in fleet.members}, notes
    )

    receipts = sourcing.receipts_of(gathered)
    quotes = sourcing.quotes_of(gathered, receipts, recipe.period)
    dated = [frame["date"].max() for frame in (orders, gathered.frame("bookings")) if "date" in frame]
    listed = listed_bill(gathered.frame("bom"), max((day for day in dated if day > 0), default=None), notes)
    bill, phantoms = folded_bill(
        listed, parts, {*quotes["material"]}, orders.get("part", pd.Series()).unique(), notes
    )

    demand.tell_work_from_sales(gathered, log, listed)
    volumes = demand.volumes_of(gathered, log, _stated_demand(gathered, recipe.period), parts, bill, recipe)
    demand.report_unmade(volumes, parts, phantoms, listed, recipe.period, notes)
    pool_scrap(parts, orders, bool(log and log.rows["scrap"].any()))
    own, need = demand.own_demand(volumes, parts, bill)
    if not any(own.values()):
        raise InputError(
            f"No part that has a route is ordered. The routes are of {some(parts, 3)}, and the orders must "
            "use the same ids."
        )
    past = demand.past_demand(volumes, own, bill)
    batches = _batches(parts, orders, need, recipe.period)
    operations = operations_of(parts, volumes, need, gathered)

    values = floor.assumed_values(fleets, recipe)
    site = floor.Floor(fleets, type_needs(parts, own, past, bill), recipe, values)
    distances = site.distances(gathered.frame("distances"), machines, notes)
    usual_distance = fmean(plain(row["distance"]) for row in distances or [{"distance": 1}]) or 1
    moving = site.guess(
        "batch_move_cost",
        "the cost of moving parts",
        "Taking a batch to another cell costs {}, on average.",
        1 / usual_distance,
    )

    use = {name: units for name, units in need.items() if name not in parts}
    packs = sourcing.estimated_packs(
        quotes, receipts, use, volumes.calendar, volumes.periods or 1, recipe, notes
    )
    offers = sourcing.offers_of(quotes, receipts, use, packs, recipe, notes)
    bought_in = sourcing.bought_in_prices(quotes, parts, notes)
    if len(quotes) and not offers and not bought_in:
        notes.append("The quotes and receipts are not used: no bill says which parts need their materials.")
    current = {offer["supplier"] for offer in offers if offer["current"]}
    approval = site.guess(
        "qualification_cost", "the cost of approving a supplier", "It is {} for each new one."
    )

    why = "No file gives families, so parts that visit much the same machines are one."
    unplaced = {name: part for name, part in parts.items() if name not in families}
    family = families | {
        name: Guess(each, "part families", why)
        for name, each in proposed_families(unplaced, {*families.values()}).items()
    }
    tables: dict[str, Records] = {
        "settings": [_settings(gathered, recipe)],
        "cells": site.cells,
        "distances": distances,
        "machines": site.machines,
        "layout": site.layout,
        "parts": [
            {
                "part": name,
                "demand": demand.demand_cell(name, own[name], past, volumes, recipe.period),
                "family": family[name],
                "batch": batches[name],
                "move_cost": moving,
                "subcontract_cost": bought_in.get(name),
            }
            for name in parts
        ],
        "operations": operations,
        "bom": [
            {"part": part, "component": item, "quantity": rounded(units)}
            for part in bill
            for item, units in bill[part].items()
        ],
        "materials": [{"material": name} for name in sorted(use)],
        "suppliers": [
            {"supplier": name, "qualification_cost": approval if current and name not in current else None}
            for name in sorted({offer["supplier"] for offer in offers})
        ],
        "offers": offers,
    }
    periods = volumes.calendar.labels if volumes.calendar else []
    return PlantTables(tables, past, periods, values, _totals(log, gathered.of("bookings")))


def _keep_dates(gathered: Gathered, recipe: Recipe) -> None:
    """Leave out the rows before --from and after --to, and the undated bookings of orders that go."""
    if not (recipe.start or recipe.end):
        return
    first, last = (
        day.toordinal() if day else default for day, default in ((recipe.start, 0), (recipe.end, np.inf))
    )
    dated = [file for file in gathered.files if "date" in file.frame and file.frame["date"].notna().any()]
    if not dated:
        raise InputError("--from and --to need dates, and no file has usable ones. Leave them out.")
    gone, seen = set(), pd.concat([file.frame["date"] for file in dated])
    for file in dated:
        outside = (file.frame["date"] < first) | (file.frame["date"] >= last + 1)
        if file.reading.kind.name == "orders" and "order" in file.frame:
            gone |= {*file.frame.loc[outside, "order"]}
        file.frame = file.frame[~outside]
        gathered.notes += [
            f"{file.reading.export.origin}: {counted(int(outside.sum()), 'row')} are outside --from and --to."
        ] * bool(outside.any())
    for file in (each for each in gathered.of("bookings") if each not in dated or "part" not in each.frame):
        file.frame = file.frame[~file.frame["order"].isin(gone)]
    for kind in ("bookings", "orders"):
        if gathered.of(kind) and gathered.frame(kind).empty:
            raise InputError(
                f"No {kind} lie between --from and --to. The dates run from {date_of(seen.min())} to "
                f"{date_of(seen.max())}."
            )


def _visits(log: Log | None, steps: pd.DataFrame) -> pd.DataFrame:
    """Of the log and of the routings, in one table. A route counts as one job."""
    routes = -1 - steps.groupby(["part", "route"]).ngroup()
    listed = steps[["part", "machine"]].assign(job=routes, task=steps["step"])
    if log is None:
        return listed
    listed = listed[~listed["part"].isin(log.jobs["part"])]
    return (
        pd.concat([log.visits(), listed.assign(task="") if log.worded else listed])
        if len(listed)
        else log.visits()
    )


def _parts(
    log: Log | None, steps: pd.DataFrame, type_of: Mapping[str, str], notes: list[str]
) -> dict[str, Part]:
    """What was booked says more than what was planned."""
    logged = logged_parts(log.by_type(type_of), log.jobs) if log else {}
    if both := [part for part in steps["part"].unique() if part in logged]:
        notes.append(
            f"For {counted(len(both), 'part')} with both bookings and a routing, the bookings are used."
        )
    return logged | listed_parts(steps[~steps["part"].isin(both)], type_of, notes)


def _stated_demand(gathered: Gathered, period: str) -> dict[str, float]:
    stated: dict[Any, float] = {}
    for file in (each for each in gathered.of("routings") if "demand" in each.frame):
        heading = file.reading.columns["demand"]
        per = file.unit("demand").per
        per = per if per in DAYS_IN else period
        gathered.notes.append(f"{file.reading.export.origin}: '{heading}' is taken as the demand of a {per}.")
        stated |= (
            file.frame.groupby("part")["demand"].first().dropna() * DAYS_IN[period] / DAYS_IN[per]
        ).to_dict()
    return stated


def _batches(
    parts: Mapping[str, Part], orders: pd.DataFrame, need: Mapping[str, float], period: str
) -> dict[str, Any]:
    """The mean order, where the routing gives no batch."""
    means = orders[orders["quantity"] > 0].groupby("part")["quantity"].mean().to_dict() if len(orders) else {}
    batches: dict[str, Any] = {}
    for name, part in parts.items():
        given = part.batch or means.get(name)
        part.batch = rounded(given or max(1.0, round(need[name])))
        batches[name] = (
            part.batch
            if given
            else Guess(part.batch, "batch sizes", f"No file gives them, so a part is made once a {period}.")
        )
    return batches


def _settings(gathered: Gathered, recipe: Recipe) -> dict[str, Any]:
    named: Counter[str] = Counter()
    for file in gathered.files:
        for role in {"price", "operating_cost", "currency"} & file.reading.columns.keys():
            heading = file.reading.columns[role]
            cells = (
                file.frame[role].dropna().unique()
                if role == "currency"
                else file.reading.export.profiles[heading].counts
            )
            signs = (found[0] for text in (heading, *cells) if (found := _CURRENCY.search(str(text))))
            named.update(
                {_SIGNS.get(sign, sign) for sign in signs} | ({*cells} if role == "currency" else set())
            )
    currencies = named.keys() - ({"$"} if named.keys() & {"USD", "CAD", "AUD", "MXN"} else set())
    if len(currencies) > 1:
        if not recipe.currency:
            raise InputError(
                f"The prices are in several currencies: {some(sorted(currencies))}. Convert them to one; or, "
                "to have them taken as they stand, name the case's with --currency."
            )
        gathered.notes.append(
            f"Prices in {some(sorted(currencies))} are all taken as {recipe.currency}, unconverted."
        )
    recipe.currency = recipe.currency or next(iter(currencies), None)
    if not recipe.currency:
        gathered.notes.append(
            "No file names a currency. Add --currency EUR, or the like, to have it in the reports."
        )
    per_year = round(DAYS_IN["year"] / DAYS_IN[recipe.period])
    return {"period": recipe.period, "currency": recipe.currency, "periods_per_year": per_year}


def _totals(log: Log | None, files: list[Read]) -> dict[str, float]:
    if log is None:
        return {}
    rows, jobs = log.rows, log.jobs
    counts = {
        "bookings": sum(file.rows for file in files),
        "orders": jobs["order"].nunique(),
        "parts": jobs["part"].nunique(),
        "machines": rows["machine"].nunique(),
    }
    sums = {
        "hours": rows["hours"].sum() + rows["setup"].sum(),
        "setup_hours": rows["setup"].sum(),
        "rejects": rows["scrap"].sum(),
    }
    return counts | {name: rounded(total, 10) for name, total in sums.items()}
