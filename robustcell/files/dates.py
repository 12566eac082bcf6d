"""Dates in any ordinary spelling. A moment is a number: the days since the year 1, with a fraction."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

DAY_FIRST, MONTH_FIRST = "day-first", "month-first"
ORDERS = (DAY_FIRST, MONTH_FIRST)

# How the months begin in English, German, French, Spanish, Italian, Portuguese, Dutch, the Nordic
# languages, Polish, Turkish and Russian, without accents.
_MONTHS = (
    "jan ene gen sty oca янв",
    "feb fev lut sub фев",
    "mar mrz maa mrt maer мар",
    "apr avr abr kwi nis апр",
    "may mai mag mei maj маи мая",
    "jun juin giu cze haz июн",
    "jul juil lug lip tem июл",
    "aug aou ago sie agu авг",
    "sep set wrz eyl сен",
    "oct okt ott out paz eki окт",
    "nov lis kas ноя",
    "dec dez dic des gru ara дек",
)
_MONTH_OF = {start: number for number, starts in enumerate(_MONTHS, 1) for start in starts.split()}
_TIME = re.compile(
    r"(?:^|[ t,]+)(\d{1,2})[:h]([0-5]\d)(?::([0-5]\d))?(?:[.,:]\d+)? ?(?:([ap])\.? ?m\.?)?"
    r" ?(?:z|utc|gmt|uhr|[a-z]{1,2}[sd]?t)? ?(?:[+-]\d\d(?::?\d\d)?)?$"
)
_SPREADSHEET_ZERO = datetime.date(1899, 12, 30).toordinal()
_UNIX_ZERO = datetime.date(1970, 1, 1).toordinal()
_SERIALS = (25_000, 75_000)  # a spreadsheet's numbers for the years 1968 to 2105
_UNIX_SECONDS = (6e8, 4e9)
FIRST_YEAR = 1950  # an earlier date is a placeholder, or a duration that a spreadsheet took for a date


def moment_of(cell: Any, order: str = DAY_FIRST) -> float | None:
    """A cell's date and time, or None if it holds no date. `order` settles 01/02/2024."""
    if isinstance(cell, datetime.date):
        time = time_of_day(cell) if isinstance(cell, datetime.datetime) else 0
        return cell.toordinal() + (time or 0) if cell.year >= FIRST_YEAR else None
    if type(cell) in (int, float):
        return _numbered(cell)
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    date, time = _split(cell)
    day = _day(date, order)
    return None if day is None or time is None else day + time


def time_of_day(cell: Any) -> float | None:
    """The time that a cell shows with no date, as a fraction of a day."""
    if isinstance(cell, datetime.time | datetime.datetime):
        return (cell.hour * 3600 + cell.minute * 60 + cell.second) / 86400
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 86400 if cell.days == 0 else None
    if not isinstance(cell, str) or not re.match(r"\d{1,2}[:h]\d\d(?![.,\d])", cell):
        return None  # 24:00.0 is what a spreadsheet leaves of a timestamp: its minutes and seconds
    date, time = _split(cell)
    return None if date else time


def order_shown(cells: Iterable[Any]) -> tuple[dict[str, str], str | None]:
    """Each order of day and month that some cell proves, with that cell; and a cell that may be either."""
    shown: dict[str, str] = {}
    either = None
    for text in dict.fromkeys(cell.partition(" ")[0] for cell in cells if type(cell) is str):
        days = {order: moment_of(text, order) for order in ORDERS}
        if len(set(days.values())) > 1:
            if None in days.values():
                shown.setdefault(next(order for order in ORDERS if days[order]), text)
            elif "." not in text:  # 01.02.2024 has the day first wherever it is written so
                either = either or text
    return shown, either


def date_of(moment: float) -> datetime.date:
    return datetime.date.fromordinal(int(moment))


def _split(text: str) -> tuple[str, float | None]:
    """The text of the date, and the time as a fraction of a day."""
    text = text.lower()
    at = text.find(":")
    clock = _TIME.search(text, max(at - 4, 0)) if at > 0 or "h" in text else None
    if clock is None:
        return text, 0.0
    hour, minute, second, half = clock.groups()
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    seconds = hours * 3600 + int(minute) * 60 + int(second or 0)
    return text[: clock.start()], seconds / 86400 if seconds <= 86400 else None


def _numbered(number: float) -> float | None:
    """A spreadsheet's serial number, 20240131, 202401, or Unix time in seconds or milliseconds."""
    if _SERIALS[0] < number < _SERIALS[1]:
        return _SPREADSHEET_ZERO + number
    for seconds in (number, number / 1000):
        if _UNIX_SECONDS[0] < seconds < _UNIX_SECONDS[1]:
            return _UNIX_ZERO + seconds / 86400
    if not (1e5 < number < 1e14 and number == int(number)):
        return None
    parts = re.fullmatch(r"(\d{4})(\d\d)(\d\d)?(?:(\d\d)(\d\d)(\d\d))?", str(int(number)))
    day = parts and _ordinal(int(parts[1]), int(parts[2]), int(parts[3] or 1))
    if not parts or not day:
        return None
    return day + (int(parts[4] or 0) * 3600 + int(parts[5] or 0) * 60 + int(parts[6] or 0)) / 86400


@lru_cache(maxsize=50_000)
def _day(text: str, order: str) -> float | None:
    if re.fullmatch(r"\d{5,}([.,]\d+)?", text):
        return _numbered(float(text.replace(",", ".")))
    text = "".join(sign for sign in unicodedata.normalize("NFKD", text) if not unicodedata.combining(sign))
    if (start := _week_or_quarter(text)) is not None:
        return start
    numbers = re.findall(r"\d+", text)
    words = re.findall(r"[^\W\d_]{3,}", text)
    if re.search(r"[:#]", text) or len(words) > 2:
        return None
    # The month follows any weekday, and `mardi` begins like March.
    named = next((month for word in reversed(words) if (month := _month(word))), None)
    if named:
        return _named_month(numbers, named)
    if re.match(r"[^\W\d]", text) and not re.match(r"[^\W\d]+[.,]? +\d", text):
        return None  # an id such as WO-2024-01
    return _in_digits(numbers, order, text)


def _month(word: str) -> int | None:
    return _MONTH_OF.get(word[:4]) or _MONTH_OF.get(word[:3])


def _week_or_quarter(text: str) -> int | None:
    year, part = r"(?P<year>\d{4})", r"(?P<unit>[kc]?w|q) ?(?P<number>\d{1,2})"
    found = re.fullmatch(f"{year}[ /-]?{part}", text) or re.fullmatch(f"{part}[ /.-]{year}", text)
    if found is None:
        return None
    if found["unit"] == "q":
        return _ordinal(int(found["year"]), 3 * int(found["number"]) - 2, 1)
    try:
        return datetime.date.fromisocalendar(int(found["year"]), int(found["number"]), 1).toordinal()
    except ValueError:
        return None


def _named_month(numbers: list[str], month: int) -> int | None:
    if len(numbers) == 1 and len(numbers[0]) in (2, 4):
        return _ordinal(_year(numbers[0]), month, 1)
    if len(numbers) != 2:
        return None
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return _ordinal(_year(year), month, int(day))


def _in_digits(numbers: list[str], order: str, text: str) -> int | None:
    lengths = [len(number) for number in numbers]
    if len(numbers) == 2 and sorted(lengths)[1] == 4 and not re.fullmatch(r"\d{4}[.,]\d+|\d[.,]\d+", text):
        year, month = numbers if lengths[0] == 4 else numbers[::-1]
        return _ordinal(int(year), int(month), 1)
    if len(numbers) != 3:
        return None
    if lengths[0] == 4:
        return _ordinal(*map(int, numbers))
    day, month = numbers[:2] if order == DAY_FIRST else numbers[1::-1]
    return _ordinal(_year(numbers[2]), int(month), int(day)) if lengths[2] in (2, 4) else None


def _year(digits: str) -> int:
    return int(digits) + (len(digits) == 2) * (2000 if int(digits) < 70 else 1900)


def _ordinal(year: int, month: int, day: int) -> int | None:
    try:
        return datetime.date(year, month, day).toordinal() if year >= FIRST_YEAR else None
    except (ValueError, OverflowError):
        return None
