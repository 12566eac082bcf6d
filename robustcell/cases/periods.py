"""Which period each row of a history belongs to, so that order lines are not taken for whole periods."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby, pairwise

from robustcell.files.dates import DAY_FIRST, date_of, moment_of, order_shown
from robustcell.files.findings import quoted, some
from robustcell.files.sheet import as_text, folded
from robustcell.models import Row
from robustcell.uncertainty.errors import InputError

NO_PERIOD = "none"
START_OF: dict[str, Callable[[date], date]] = {
    "day": lambda day: day,
    "week": lambda day: day - timedelta(day.weekday()),
    "month": lambda day: day.replace(day=1),
    "quarter": lambda day: date(day.year, day.month - (day.month - 1) % 3, 1),
    "year": lambda day: date(day.year, 1, 1),
}
_BEFORE, _AFTER = "(fiscal|calendar|order|sales|year|posting)?", "(no|nr|number|id|name)?"
_PERIOD = re.compile(f"{_BEFORE}(period|month|week|quarter|monat|woche|kw|mois|semaine|mes|semana){_AFTER}")
_YEAR = re.compile(f"{_BEFORE}(year|jahr|année|año)")
_DATE = re.compile(r".*(date|datum|fecha|timestamp)|day|(ordered|created|shipped|delivered)(at|on)?")
_ADDS_UP = re.compile(r"demand|q(uanti)?ty|quantit|units|pieces|pcs|volume|sales|sold|ordered|menge|bedarf")

Key = tuple[str, ...]


@dataclass(frozen=True)
class Periods:
    name: str
    of_row: list[Hashable]
    every: list[Hashable]  # with those that no row falls in, where dates tell of them


def time_columns(header: Sequence[str], period: str | None) -> list[str]:
    """The headings that may say when a row was."""
    patterns = (_PERIOD, _YEAR, _DATE)
    return [
        name
        for name in header
        if folded(name) == folded(period) or any(pattern.fullmatch(folded(name)) for pattern in patterns)
    ]


def _matching(columns: Sequence[str], pattern: re.Pattern[str]) -> list[str]:
    return [name for name in columns if pattern.fullmatch(folded(name))]


def periods_asked(period: str, rows: Sequence[Row], columns: Sequence[str]) -> Periods:
    """`period` names a column, or a length of time into which the dates are sorted."""
    if named := [name for name in columns if folded(name) == folded(period)]:
        if folded(period) not in START_OF or not _matching(columns, _DATE):
            return _labelled(named[0], rows, columns)
    elif folded(period) not in START_OF:
        raise InputError(
            f"There is no column {quoted(period)} to total by. "
            f"Name one, or give {', '.join(START_OF)} or {NO_PERIOD}."
        )
    dated = [*_matching(columns, _DATE), *_matching(columns, _PERIOD)]
    if not dated:
        raise InputError(
            f"To total by {period}, the history needs a column {period} or a column date. Add one."
        )
    return _dated(folded(period), rows, dated[0])


def _labelled(column: str, rows: Sequence[Row], columns: Sequence[str]) -> Periods:
    if blank := next((row for row in rows if row[column] is None), None):
        raise InputError(f"{blank.place}, column {column}: it is blank. Say which period the row is of.")
    names = [*_matching(columns, _YEAR), column]
    labels: list[Hashable] = [tuple(as_text(row[name]) for name in names) for row in rows]
    return Periods(column, labels, list(dict.fromkeys(labels)))


def _dated(length: str, rows: Sequence[Row], column: str) -> Periods:
    shown, either = order_shown(row[column] for row in rows)
    if len(shown) > 1 or (either and not shown):
        raise InputError(
            f"Column {column}: {quoted(either or min(shown.values()))} may have the day or the month first. "
            "Write the dates as 2025-01-31."
        )
    starts: list[Hashable] = []
    days = []
    for row in rows:
        if (moment := moment_of(row[column], next(iter(shown), DAY_FIRST))) is None:
            raise InputError(
                f"{row.place}, column {column}: {quoted(as_text(row[column]))} is no date. "
                "Write one as 2025-01-31."
            )
        days.append(int(moment))
        starts.append(START_OF[length](date_of(moment)))
    spanned = [START_OF[length](date_of(day)) for day in range(min(days), max(days) + 1)]
    return Periods(length, starts, starts if length == "day" else [*dict.fromkeys(spanned)])


def periods_seen(
    rows: Sequence[Row], keys: Sequence[Key], columns: Sequence[str], value: str
) -> tuple[Periods | None, list[str]]:
    """Unasked: the periods to total by where that is beyond doubt, and else a warning where it may be due."""
    named = _matching(columns, _PERIOD)
    column = next(iter(named or _matching(columns, _YEAR)), None)
    if column is None or any(row[column] is None for row in rows):
        return None, _crowded_dates(rows, keys, _matching(columns, _DATE))
    periods = _labelled(column, rows, columns)
    pairs = list(zip(keys, periods.of_row, strict=True))
    if not (crowded := dict.fromkeys(key for (key, _), count in Counter(pairs).items() if count > 1)):
        lacking = [key for key, count in Counter(keys).items() if count < len(periods.every)]
        absent = (
            f"Some {column}s have no row for {named_keys(lacking)}, and are left out. "
            f"If they had none, give --period {column}."
        )
        return None, [absent] if lacking and _ADDS_UP.search(folded(value)) else []
    if len(named) == 1 and _ADDS_UP.search(folded(value)) and _each_label_is_one_period(pairs):
        return periods, []
    return None, [
        f"There are several rows in one {column} for {named_keys([*crowded])}, and each is taken as a whole "
        f"period. If they add up, give --period {column}."
    ]


def _each_label_is_one_period(pairs: Sequence[tuple[Key, Hashable]]) -> bool:
    """`Jan` may be of two years, unless its rows stand together."""
    if all(re.search(r"\d{4}", str(label)) for _, label in pairs):
        return True
    labels = defaultdict(list)
    for key, label in pairs:
        labels[key].append(label)
    return all(len(list(groupby(each))) == len(set(each)) for each in labels.values())


def _crowded_dates(rows: Sequence[Row], keys: Sequence[Key], columns: Sequence[str]) -> list[str]:
    """A series has a row a week or a month. Rows that come closer, or unevenly, are likely single orders."""
    crowded = []
    for column in columns[:1]:
        order = next(iter(order_shown(row[column] for row in rows)[0]), DAY_FIRST)
        days = defaultdict[Key, list[int]](list)
        for key, row in zip(keys, rows, strict=True):
            days[key] += [int(moment)] if (moment := moment_of(row[column], order)) else []
        for key, own in days.items():
            gaps = {later - earlier for earlier, later in pairwise(sorted(own))}
            crowded += [key] * bool(gaps and min(gaps) < 28 and any(gap % 7 or not gap for gap in gaps))
    return [
        f"There are several rows in one month for {named_keys(crowded)}, and each is taken as a whole "
        "period. If they add up, give --period month, or week."
    ] * bool(crowded)


def title_of(period: Hashable) -> str:
    """A period's label, its labels in several columns, or its first day, as text."""
    parts = period if isinstance(period, tuple) else (period,)
    return " ".join(as_text(part).removesuffix(" 00:00:00") for part in parts).strip()


def named_keys(keys: Sequence[Key]) -> str:
    return some("/".join(key) or "all" for key in keys)
