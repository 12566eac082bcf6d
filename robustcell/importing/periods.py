"""The weeks, months or quarters that some dates cover, and totals for each."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robustcell.files.dates import date_of
from robustcell.uncertainty.errors import InputError

LEAST_COVERED = 0.5  # a period of which less is covered is left out; any other is scaled up
HOLIDAYS = 0.07  # this share of its working days may be missing from an end of a whole period
STRAY_GAP, STRAY_SHARE = 180, 0.02  # so few rows, that many days from all others, are mistyped or stale
_FREQUENCIES = {"week": "W-SUN", "month": "M", "quarter": "Q"}


@dataclass(frozen=True)
class Calendar:
    labels: list[str]
    edges: list[int]  # the first day of each period, and the day after the last
    covered: list[float]  # the share of each period that the dates cover
    notes: list[str]

    def totals(self, frame: pd.DataFrame) -> pd.DataFrame:
        """`quantity` by `part` and period, scaled to whole periods: a row for each part."""
        period = np.searchsorted(self.edges, frame["date"].to_numpy(), side="right") - 1
        totals = frame["quantity"].groupby([frame["part"], period], sort=False).sum().unstack(fill_value=0)
        return totals.reindex(columns=range(len(self.labels)), fill_value=0.0) / self.covered


def calendar_of(moments: pd.Series[float], period: str) -> Calendar:
    days, notes = _without_strays(np.sort(moments.dropna().to_numpy().astype(int)))
    days = np.unique(days)
    if period == "week" and len(days) > 1 and all(date_of(day).day == 1 for day in days):
        raise InputError("The dates are whole months, which do not tell the weeks. Use --period month.")
    spans = pd.period_range(date_of(days[0]), date_of(days[-1]), freq=_FREQUENCIES[period])
    edges = [*(span.start_time.toordinal() for span in spans), spans[-1].end_time.toordinal() + 1]
    labels = [_label(date_of(edge), period) for edge in edges[:-1]]
    covered = [1.0] * len(labels)
    for k in {0, len(labels) - 1}:
        covered[k] = _covered(days, edges[k], edges[k + 1])
    for k in (-1, 0):
        if covered[k] < LEAST_COVERED and len(labels) > 1:
            notes.append(
                f"The {period} {labels[k]} is left out of the demand: the dates cover {covered[k]:.0%} of it."
            )
            del labels[k], covered[k], edges[k]
    notes += [
        f"The demand of the {period} {label} is scaled up to a whole one: the dates cover {share:.0%} of it."
        for label, share in zip(labels, covered, strict=True)
        if share < 1
    ]
    return Calendar(labels, edges, covered, notes)


def _label(start: datetime.date, period: str) -> str:
    if period == "week":
        return "{}-W{:02}".format(*start.isocalendar()[:2])
    return f"{start:%Y-%m}" if period == "month" else f"{start.year}-Q{(start.month + 2) // 3}"


def _without_strays(days: NDArray[np.int_]) -> tuple[NDArray[np.int_], list[str]]:
    """`days` are in rising order."""
    breaks = np.flatnonzero(np.diff(days) > STRAY_GAP) + 1
    start = max(breaks[breaks <= STRAY_SHARE * len(days)], default=0)
    end = min(breaks[breaks >= (1 - STRAY_SHARE) * len(days)], default=len(days))
    strays = [*days[:start], *days[end:]]
    if not strays:
        return days, []
    note = (
        f"{len(strays):,} of the rows, dated far from all others (as {date_of(strays[0])}), are left out of "
        "the demand."
    )
    return days[start:end], [note]


def _covered(days: NDArray[np.int_], start: int, end: int) -> float:
    """The share of a period's working days between the first date and the last.

    Where dates are sparse, a silence that is no longer than the usual ones does not count as missing.
    """
    weekdays = {*range(1, 6), *(days % 7).tolist()}  # Monday to Friday, and any other that is worked
    working = [day for day in range(start, end) if day % 7 in weekdays]
    counted = np.cumsum([day % 7 in weekdays for day in range(days[0], days[-1] + 1)])[days - days[0]]
    silence = (
        float(np.quantile(np.diff(counted), 0.95, method="higher")) - 1 if len(days) > 1 else len(working)
    )
    missing = (sum(day < days[0] for day in working), sum(day > days[-1] for day in working))
    return 1 - sum(count for count in missing if count > silence + HOLIDAYS * len(working)) / len(working)
