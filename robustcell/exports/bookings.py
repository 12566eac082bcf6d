"""A booking's run time, set-up time and date, from whichever columns the log has."""

from __future__ import annotations

import numpy as np
import pandas as pd

from robustcell.common.text import counted
from robustcell.exports.cells import CellReader
from robustcell.exports.profiles import MOST_FLAG_VALUES, setup_values
from robustcell.exports.screening import are_few
from robustcell.exports.words import wording
from robustcell.files.findings import quoted, some
from robustcell.files.sheet import as_text


def time_bookings(frame: pd.DataFrame, reader: CellReader) -> None:
    """Leave `hours` of running, `setup` in hours, and `date`."""
    _join_dates_and_times(frame)
    if "hours" not in frame:
        _from_start_to_end(frame, reader)
    if moments := [frame[role].where(frame[role] > 1) for role in ("start", "date", "end") if role in frame]:
        frame["date"] = pd.concat(moments, axis=1).bfill(axis=1).iloc[:, 0]
    untimed = frame["hours"].isna() & (frame.filter(["good", "scrap"]).sum(axis=1) > 0)
    if not are_few(int(untimed.sum()), len(frame)):
        frame.loc[untimed, "hours"] = 0.0
        reader.screen.note(f"{counted(int(untimed.sum()), 'row')} report units and no time.")
    if "setup" not in frame:
        _find_setup_steps(frame, reader)
    elif frame["setup"].dtype == bool:
        _say_which_are_setups(frame, reader)
    else:
        _take_out_setup_times(frame, reader)
    if "setup" in frame and frame["setup"].dtype == bool:
        flagged = frame["setup"]
        frame["setup"], frame["hours"] = frame["hours"] * flagged, frame["hours"] * ~flagged


def _join_dates_and_times(frame: pd.DataFrame) -> None:
    day = frame["date"] // 1 if "date" in frame else 0.0
    for end in ("start", "end"):
        if f"{end}_time" in frame:
            frame[end] = frame.get(end, day) // 1 + frame[f"{end}_time"] % 1
        elif end in frame:
            frame[end] = frame[end].where(frame[end] > 1, frame[end] + day)
        day = frame[end] // 1 if end in frame else day


def _from_start_to_end(frame: pd.DataFrame, reader: CellReader) -> None:
    days = frame["end"] - frame["start"]
    if "end" not in reader.headings or reader.export.profiles[reader.headings["end"]].dates < 0.5:
        days = days.mask(days < 0, days + 1)  # a night shift
    frame["hours"] = np.round(days * 86400) / 3600
    reader.screen.refuse(days.isna(), "it has no start or no end")
    reader.screen.refuse(frame["hours"] < 0, "it ends before it starts")


def _take_out_setup_times(frame: pd.DataFrame, reader: CellReader) -> None:
    frame["hours"] = frame["hours"].mask(frame["hours"].isna() & frame["setup"].notna(), 0.0)
    whole = reader.headings.get("hours")
    if whole is None or wording(whole).may_say("total"):
        frame["hours"] -= np.minimum(frame["setup"].fillna(0), frame["hours"])
        reader.screen.note("the set-up times are taken to be a part of each booking's whole time.")


def _find_setup_steps(frame: pd.DataFrame, reader: CellReader) -> None:
    steps = reader.coded["step"].cells if "step" in frame else []
    if marks := setup_values([step for step in steps if type(step) is str and len(step) > 3], False):
        frame["setup"] = frame["step"].isin(marks)
        reader.screen.note(f"the steps {some(marks, 3)} are taken as set-ups.")


def _say_which_are_setups(frame: pd.DataFrame, reader: CellReader) -> None:
    heading, marks, kept = quoted(reader.headings["setup"]), reader.recipe.setup_values, reader.screen.kept
    values = reader.coded["setup"].mapped(as_text, object)
    hours = frame["hours"][kept].groupby(values[kept]).sum().sort_values(ascending=False)
    if not marks:
        reader.screen.note(
            f"no value under {heading} is known to mark a set-up. Give setup_values in the recipe."
        )
        return
    setups, others = hours[hours.index.isin(marks)], hours[~hours.index.isin(marks)]
    reader.screen.note(f"{setups.sum():,.0f} hours are set-ups, with {some(marks)} under {heading}.")
    if 1 < len(others) <= MOST_FLAG_VALUES:
        listed = " and ".join(
            f"{total:,.0f} hours with {quoted(value)}" for value, total in others[1:].items()
        )
        reader.screen.note(
            f"{listed} under {heading} are unexplained, and are counted as run time, like "
            f"{quoted(others.index[0])}. To leave them out, list them under [files.skip] in the recipe."
        )
