"""The bill of materials: the rows in force, with phantoms folded into their users."""

from __future__ import annotations

import datetime
from collections import defaultdict
from collections.abc import Collection, Iterable
from graphlib import CycleError, TopologicalSorter

import pandas as pd

from robustcell.common.text import counted
from robustcell.files.findings import some
from robustcell.uncertainty.errors import InputError

Bill = dict[str, dict[str, float]]
"""For each part, the quantity of each component."""


def listed_bill(rows: pd.DataFrame, day: float | None, notes: list[str]) -> Bill:
    """The bill as it stood on a day, by default today."""
    if rows.empty:
        return {}
    if "level" in rows and ("part" not in rows or _is_exploded(rows)):
        rows = _from_levels(rows)
        if len(tops := rows.loc[~rows["component"].isin(rows["part"]) & rows["is_top"], "component"]):
            notes.append(
                f"The indented bill does not say which part uses these, so they are left out: {some(tops)}. "
                "Put a row for each finished product above its components, at level 0."
            )
    if "base" in rows:
        rows = rows.assign(quantity=rows["quantity"] / rows["base"].where(rows["base"] > 0, 1.0))
    rows = rows.reindex(columns=["part", "component", "quantity", "valid_from", "valid_to"]).dropna(
        subset="part"
    )
    day = day or datetime.date.today().toordinal()
    lapsed = (rows["valid_to"] < int(day)) | (rows["valid_from"] >= int(day) + 1)
    if lapsed.any():
        notes.append(
            f"{counted(int(lapsed.sum()), 'row')} of the bill are not in force at the end of the log, and "
            "are left out."
        )
    rows = rows[~lapsed & (rows["quantity"] > 0)]
    if (twice := rows.duplicated(["part", "component"])).any():
        notes.append(
            "Where the bill lists a component twice for one part, the quantities are added: "
            f"{some(rows.loc[twice, 'part'].unique())}."
        )
    bill: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for part, component, quantity in rows[["part", "component", "quantity"]].itertuples(index=False):
        bill[part][component] = bill[part].get(component, 0.0) + quantity
    top_down(bill, bill)
    return dict(bill)


def _depth(level: object) -> int:
    """2, ..2 and 1.3 are each the second level."""
    text = str(level).strip(". *+-")
    return int(text) if text.isdecimal() else text.count(".") + 1


def _is_exploded(rows: pd.DataFrame) -> bool:
    """Whether `part` is the finished product, and the level alone says which component a row belongs to."""
    depths = rows["level"].dropna().map(_depth)
    return depths.groupby(rows["part"]).nunique().max() > 1 and not rows["part"].isin(rows["component"]).any()


def _from_levels(rows: pd.DataFrame) -> pd.DataFrame:
    """An indented bill. An assembly that is spelt out under several products is read where it first is."""
    above: dict[int, tuple[str, int]] = {}  # at each level, the latest component and its row
    first: dict[str, int] = {}
    parents: list[str | None] = []
    is_top: list[bool] = []
    tops = rows["part"] if "part" in rows else [None] * len(rows)
    for row, (top, component, depth) in enumerate(
        zip(tops, rows["component"], rows["level"].map(_depth), strict=True)
    ):
        above = {level: entry for level, entry in above.items() if level < depth}
        parent, at = above[max(above)] if above else (top, -1)
        parents.append(
            parent if parent and parent != component and first.setdefault(parent, at) == at else None
        )
        is_top.append(parent is None or pd.isna(parent))
        above[depth] = component, row
    return rows.assign(part=pd.Series(parents, rows.index, object), is_top=is_top)


def top_down(bill: Bill, parts: Iterable[str]) -> list[str]:
    """The parts and their components, each after all its users."""
    try:
        return list(TopologicalSorter({part: bill.get(part, {}) for part in parts}).static_order())[::-1]
    except CycleError as error:
        raise InputError(
            f"In the bill, a part is a component of itself: {some(error.args[1][::-1])}. Remove one of these "
            "rows."
        ) from None


def folded_bill(
    bill: Bill, made: Collection[str], bought: Collection[str], ordered: Collection[str], notes: list[str]
) -> tuple[Bill, set[str]]:
    """The bill of the parts that are made, in such parts and bought materials alone; and the phantoms."""
    flat: Bill = {}
    for part in reversed(top_down(bill, bill)):
        flat[part] = {}
        for component, quantity in bill.get(part, {}).items():
            inner = {component: 1.0} if component in made or component in bought else flat[component]
            for item, each in inner.items():
                flat[part][item] = flat[part].get(item, 0.0) + quantity * each
    reached, waiting = set(), [*made, *ordered]
    while waiting:
        if (part := waiting.pop()) not in reached and (part in made or part not in bought):
            reached.add(part)
            waiting += bill.get(part, {})
    phantoms = {part for part in reached if part in bill and part not in made}
    if phantoms:
        notes.append(
            f"{counted(len(phantoms), 'part')} with a bill but no routing and no quote are phantoms, whose "
            f"components are folded into their users: {some(sorted(phantoms), 4)}."
        )
    used = {component for part in reached for component in bill.get(part, {})}
    if unpriced := sorted(used & (reached - phantoms - {*made})):
        notes.append(f"These components have no routing, bill or price, and are left out: {some(unpriced)}.")
    return {part: flat[part] for part in made if flat.get(part)}, phantoms
