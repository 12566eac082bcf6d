"""An export's usable rows, as a DataFrame with a column for each role."""

from __future__ import annotations

import pandas as pd

from robustcell.common.text import counted
from robustcell.exports.bookings import time_bookings
from robustcell.exports.cells import CellReader
from robustcell.exports.columns import read_columns
from robustcell.exports.recipe import FileRecipe
from robustcell.exports.recognition import Reading
from robustcell.exports.screening import Screen, are_few
from robustcell.files.findings import quoted, some

_FILLED_DOWN = {"routings": ("part",), "bom": ("part",), "quotes": ("material", "supplier")}
# In these logs a negative row may take back an earlier one of the same ids.
_REVERSED_WITHIN = {"bookings": ["order", "machine"], "orders": ["part"], "receipts": ["material"]}


def read_rows(reading: Reading, recipe: FileRecipe, others: list[Reading]) -> tuple[pd.DataFrame, Screen]:
    """Each guess is put in the `recipe`. The `others` help to tell decimal marks and the order of dates."""
    export, kind, headings = reading.export, reading.kind, reading.columns
    required = kind.required(headings)
    skipped = {export.named(name): values for name, values in recipe.skip.items()}
    columns = read_columns(export, {*headings.values(), *skipped}, [headings[role] for role in required])
    screen = Screen(export, columns, recipe.unusable)
    for heading, values in skipped.items():
        screen.kept &= ~(rows := columns.coded[heading].among(values))
        screen.note(
            f"{counted(int(rows.sum()), 'row')} with {some(values)} under {quoted(heading)} are skipped."
        )
    reader = CellReader(
        reading, {role: columns.coded[name] for role, name in headings.items()}, recipe, screen, others
    )
    read = {role.name: reader.values(role) for role in kind.roles if role.name in headings}
    frame = pd.DataFrame({role: pd.Series(cells, dtype=cells.dtype) for role, cells in read.items()})
    for role in _FILLED_DOWN.get(kind.name, ()):
        _fill_down(frame, role, screen)
    if kind.name == "bookings":
        time_bookings(frame, reader)
    if kind.name == "orders" and "date" in frame and frame["date"].notna().any():
        required.append("date")
    for role in required:
        if role != "part" or "level" not in frame:  # the top of an indented bill has no parent
            screen.refuse(frame[role].isna(), f"{quoted(headings[role])} is blank")
    for role in map(str, frame.select_dtypes(float)):
        _refuse_negatives(
            frame, role, quoted(headings.get(role, role)), _REVERSED_WITHIN.get(kind.name), screen
        )
    screen.close()
    return frame[screen.kept].reset_index(drop=True), screen


def _fill_down(frame: pd.DataFrame, role: str, screen: Screen) -> None:
    """A report may name a part in its first row only."""
    if role not in frame or not (blank := frame[role].isna().to_numpy() & screen.kept).any():
        return
    rows = counted(int(blank.sum()), "row")
    if "component" in frame:
        named = frame.loc[blank, "component"]
        if (named.isin(frame["part"].dropna()) & ~named.isin(frame.loc[~blank, "component"])).mean() > 0.8:
            screen.kept &= ~blank
            screen.note(f"{rows} with no parent only name a finished product.")
            return
    if not blank[0]:
        frame[role] = frame[role].ffill()
        screen.note(f"in {rows}, a blank {role} is that of the row above.")


def _refuse_negatives(
    frame: pd.DataFrame, role: str, heading: str, ids: list[str] | None, screen: Screen
) -> None:
    """A reversal has a positive twin, or is one of many; and it leaves no negative sum."""
    negative = (frame[role] < 0) & screen.kept
    if ids and negative.any():
        entries = pd.MultiIndex.from_frame(frame[ids].assign(size=frame[role].abs()))
        is_reversal = entries.isin(entries[~negative]) | (not are_few(int(negative.sum()), len(frame)))
        sums = frame[role].groupby([frame[id] for id in ids]).transform("sum")
        if (reversals := negative & is_reversal & (sums > -1e-9)).any():
            screen.note(
                f"in {counted(int(reversals.sum()), 'row')}, a negative {heading} takes back an earlier one."
            )
        negative &= ~reversals
    screen.refuse(negative, f"{heading} is negative")
