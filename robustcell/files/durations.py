"""Lengths of time as people and exports write them: 1:30, 006:19, 1h30, 90 min, or a spreadsheet's time."""

from __future__ import annotations

import datetime
import re
from typing import Any

HOURS_IN = {"seconds": 1 / 3600, "minutes": 1 / 60, "hours": 1.0, "days": 24.0}
_UNITS = {
    word: unit
    for unit, words in {
        "seconds": "s sec secs sek seg second seconds sekunden 秒",
        "minutes": "m mn min mins minute minutes minuten minutos minuti мин 分 分钟",
        "hours": "h hr hrs hour hours st std stunde stunden heure heures hora horas ore u uur godz hod tim "
        "ч 小时 時間",
        "days": "d day days tag tage jour jours",
    }.items()
    for word in words.split()
}
_CLOCK = re.compile(
    r"(?:(\d+)(?: days?,? |\.(?=\d\d:\d\d:)))?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?h)?"
)
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?) ?([^\W\d]*)[.,]? ?")
# Spreadsheets count from the end of 1899, so a duration that is formatted as a date lies just after it.
_EPOCH = datetime.datetime(1899, 12, 31)
_LONGEST = datetime.timedelta(days=59)  # beyond this, spreadsheets disagree on the day


def unit_named(word: Any) -> str | None:
    """Which of `HOURS_IN` a word such as `min` or `Std.` names."""
    return _UNITS.get(str(word).casefold().strip(" ."))


def hours_of(cell: Any) -> float | None:
    """The hours in a cell that shows its own unit; None for a bare number, and for anything else."""
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 3600
    if isinstance(cell, datetime.time):
        return cell.hour + cell.minute / 60 + (cell.second + cell.microsecond / 1e6) / 3600
    if isinstance(cell, datetime.date):
        moment = cell if isinstance(cell, datetime.datetime) else datetime.datetime(*cell.timetuple()[:3])
        since = moment.replace(tzinfo=None) - _EPOCH
        return hours_of(since) if datetime.timedelta(0) <= since <= _LONGEST else None
    if not isinstance(cell, str) or len(cell) > 40:
        return None
    text = cell.casefold().strip()
    if text.startswith("-"):
        hours = _written(text[1:])
        return hours and -hours
    return _written(text)


def _written(text: str) -> float | None:
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in clock.groups())
        return 24 * days + hours + minutes / 60 + seconds / 3600
    if re.fullmatch(r"p(\d+d)?t[\d.,hms]+", text):  # ISO 8601
        text = text[1:].replace("t", "")
    total, unit, end = 0.0, None, 0
    while end < len(text):
        if not (amount := _AMOUNT.match(text, end)):
            return None
        # In 1h30 the last number has the next smaller unit.
        unit = (
            unit_named(amount[2]) if amount[2] else {"hours": "minutes", "minutes": "seconds"}.get(unit or "")
        )
        if unit is None:
            return None
        total, end = total + float(amount[1].replace(",", ".")) * HOURS_IN[unit], amount.end()
    return total if unit else None
