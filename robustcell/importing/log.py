"""Bookings made ready: sorted into the order of work, each with its job, and each job with its quantity."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robustcell.common.text import counted
from robustcell.exports.screening import are_few
from robustcell.files.findings import some
from robustcell.importing.machine_types import stem
from robustcell.importing.routes import MOST_VISITS
from robustcell.uncertainty.errors import InputError

_STEP_NUMBER = re.compile(r"[^\W\d]{0,4}[ ._-]?(\d{1,9})(?:[.,]0+)?")  # 10, 0010 or OP10


@dataclass
class Log:
    """A job is one order's work on one part."""

    rows: pd.DataFrame  # job, machine, task, hours, setup, good, scrap and date
    jobs: pd.DataFrame  # part, quantity and date, by job
    worded: bool  # tasks are in words, and not numbered steps
    uncounted: set[str]  # parts of which no file says how many an order makes

    def visits(self) -> pd.DataFrame:
        """Each job's visits to machines, with what is done there; with no step, that is told by its place."""
        rows = self.rows[["job", "machine", "task"]]
        if rows["task"].isna().all():
            rows = rows[(rows[["job", "machine"]] != rows[["job", "machine"]].shift()).any(axis=1)]
            rows = rows.assign(task=rows.groupby("job").cumcount())
        rows = rows.drop_duplicates()
        return rows.assign(part=self.jobs["part"].to_numpy()[rows["job"]], task=rows["task"].fillna(""))

    def by_type(self, type_of: Mapping[str, str]) -> pd.DataFrame:
        """The rows with `type`, and `visit`: the task in words, or how often the job has come to the type."""
        rows = self.rows.assign(type=self.rows["machine"].map(type_of))
        if self.worded:
            return rows.assign(visit=rows["task"].fillna("").str.casefold())
        stop = rows[["job", "type"]].assign(task=rows["task"].fillna(-1))
        arrives = (stop != stop.shift()).any(axis=1)
        if rows["task"].notna().any():  # steps that overlap in time are each one visit
            arrives = ~stop.duplicated()
        return rows.assign(
            visit=arrives.groupby([rows["job"], rows["type"]]).cumsum().clip(upper=MOST_VISITS)
        )


def step_numbers(steps: pd.Series[str]) -> pd.Series[float] | None:
    """None if the steps are in words."""
    numbers = {
        step: float(found[1]) for step in steps.dropna().unique() if (found := _STEP_NUMBER.fullmatch(step))
    }
    numbered = steps.map(numbers).astype(float)
    return numbered if numbered.count() >= 0.9 * steps.count() else None


def log_of(bookings: pd.DataFrame, orders: pd.DataFrame, notes: list[str]) -> Log:
    rows = bookings.reindex(
        columns=[
            "order",
            "part",
            "machine",
            "step",
            "hours",
            "setup",
            "good",
            "scrap",
            "date",
            "order_quantity",
        ]
    )
    rows[["hours", "setup", "good", "scrap"]] = rows[["hours", "setup", "good", "scrap"]].fillna(0.0)
    orders = orders.reindex(columns=["order", "part", "quantity", "date"]).dropna(subset="order")
    rows = _with_parts(rows, orders, notes)
    numbers = step_numbers(rows["step"])
    tasks = {step: stem(step) or step for step in rows["step"].dropna().unique()} if numbers is None else {}
    rows["task"] = rows["step"].map(tasks) if numbers is None else numbers
    rows = _in_order_of_work(rows, numbers is not None)
    jobs = rows.groupby("job").agg(
        order=("order", "first"),
        part=("part", "first"),
        quantity=("order_quantity", "max"),
        date=("date", "min"),
    )
    listed = orders.groupby(["order", "part"]).agg(quantity=("quantity", "sum"), date=("date", "min"))
    listed = (
        listed.reindex(pd.MultiIndex.from_frame(jobs[["order", "part"]])).set_axis(jobs.index).astype(float)
    )
    jobs["date"] = jobs["date"].fillna(listed["date"])
    quantity = listed["quantity"].where(listed["quantity"] > 0, jobs["quantity"].where(jobs["quantity"] > 0))
    if quantity.isna().any():
        if (missing := quantity.isna() & (made := _units_made(rows)).gt(0)).any():
            notes.append(
                f"For {counted(int(missing.sum()), 'order')}, the quantity is taken from the good units "
                "booked."
            )
        quantity = quantity.fillna(made.where(made > 0))
    if quantity.isna().any():
        notes.append(
            f"{counted(int(quantity.isna().sum()), 'order')} with no quantity count as the part's mean "
            "order, or as 1 unit."
        )
    quantity = quantity.fillna(quantity.groupby(jobs["part"]).transform("mean"))
    uncounted = set(jobs.loc[quantity.isna(), "part"])
    return Log(rows, jobs.assign(quantity=quantity.fillna(1.0)), numbers is None, uncounted)


def _with_parts(rows: pd.DataFrame, orders: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A booking that names no part has its order's."""
    for named in (rows, orders) if rows["part"].isna().any() else ():
        part_of = named.dropna(subset="part").drop_duplicates("order").set_index("order")["part"]
        rows["part"] = rows["part"].astype(object).fillna(rows["order"].map(part_of))
    unnamed = rows["part"].isna()
    if unnamed.all() and orders.empty:
        paths = (
            rows.drop_duplicates(["order", "machine"]).groupby("order", sort=False)["machine"].agg(frozenset)
        )
        numbers = pd.Series(pd.factorize(paths)[0] + 1, paths.index)
        notes.append(
            "No file names the parts, so the orders that visit the same machines are taken as one part."
        )
        return rows.assign(part=rows["order"].map("Part " + numbers.astype(str)))
    if unnamed.any():
        problem = (
            f"{counted(int(unnamed.sum()), 'booking')} cannot be used: no file gives the part of the order "
            f"{some(rows.loc[unnamed, 'order'].unique())}."
        )
        if not are_few(int(unnamed.sum()), len(rows)):
            raise InputError(
                f"{problem} Export the orders for the same time, or add --map bookings.part=COLUMN."
            )
        notes.append(problem)
    return rows[~unnamed].copy()


def _in_order_of_work(rows: pd.DataFrame, numbered: bool) -> pd.DataFrame:
    """By step and date. Ties keep the order of the file, reversed if it has the newest first."""
    rows["job"] = rows.groupby(["order", "part"], sort=False).ngroup()
    lapses = rows.groupby("job")["date"].diff()
    lapses = lapses if lapses.abs().sum() else rows["date"].diff()
    if (lapses < 0).sum() > 3 * (lapses > 0).sum():
        rows = rows[::-1]
    keys = [rows[name].to_numpy(float) for name in ("date", *["task"] * numbered, "job")]
    return rows.iloc[np.lexsort(keys)].reset_index(drop=True)


def _units_made(rows: pd.DataFrame) -> pd.Series[float]:
    """For each job, the good units of its last step; or of a usual step, if the last was not finished."""
    good = rows.groupby(["job", rows["task"].astype(object).fillna(rows["machine"])], sort=False)[
        "good"
    ].sum()
    by_job = good[good > 0].groupby(level="job")
    last, usual = by_job.last(), by_job.median()
    return last.where((last / usual).between(0.75, 1.25), usual).reindex(
        range(rows["job"].max() + 1), fill_value=0.0
    )
