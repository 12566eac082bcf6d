"""Numbers and uncertain values as people type them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any

from robustcell.files.findings import quoted
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.values import Interval, Membership, Trapezoidal, Triangular, Uncertain

Decide = Callable[[str], str]
"""The decimal mark of a number such as `1,234`, which does not show it. Raises InputError if nothing does."""

SHAPES: dict[int, Callable[..., Uncertain]] = {2: Interval, 3: Triangular, 4: Trapezoidal}

_SIGNS = (
    {0xFF01 + k: 0x21 + k for k in range(94)}  # full-width forms
    | dict.fromkeys(map(ord, "−–‒‐‑"), ord("-"))
    | dict.fromkeys(map(ord, "\u00a0\u202f\u2009\u2007"), ord(" "))
    | {ord("’"): ord("'"), ord("٫"): ord("."), ord("٬"): ord("'"), ord("٪"): ord("%")}
)
_MONEY = (
    r"(?:(?:US|[ACR]|NZ|HK)?\$|[¢-¥₠-⃀￥￡฿﷼元円]|kr\.?|zł|Kč|Rs\.?|Fr\."
    r"|EUR|USD|GBP|CHF|JPY|CNY|RMB|INR|CAD|AUD|SEK|NOK|DKK|PLN|CZK|BRL|MXN|TRY|IRR)"
)
_NUMBER = re.compile(
    rf"([+-]?) ?(?:{_MONEY} *)?([+-]?)(\d[\d.,' ]*?|[.,]\d+)(?:[eE]([+-]?\d{{1,3}}))? *(?:(%)|{_MONEY})?"
)
_PLAIN = re.compile(r"-?\d+(?:\.\d+)?")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}([{other}' ])(?:\d{{3}}\1)*\d{{3}}"
        rf"|[1-9]\d?[{other}](?:\d\d[{other}])+\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_PLUS_MINUS = re.compile(r"±|\+/?-")
_MEMBERSHIP = re.compile(r"Membership\(\s*\[(.*)\]\s*,\s*\[(.*)\]\s*\)")
FORMS = "Write a number, (low, likely, high), [low, high] or 4000 ± 10%."


def value_of(text: str, decide: Decide) -> float | Uncertain:
    """Raises InputError with the cause and the mend, but not the place."""
    if _PLAIN.fullmatch(text) and not (text[-4:-3] == "." and _EITHER.fullmatch(text.lstrip("-"))):
        return float(text) + 0.0
    text = text if text.isascii() else text.translate(_SIGNS)
    if text[0] in "([" and text[-1] in ")]":
        return _bracketed(text, decide)
    if len(sides := _PLUS_MINUS.split(text)) == 2 and all(sides):
        return _around(sides[0].strip(), sides[1].strip(), decide)
    if arrays := _MEMBERSHIP.fullmatch(text):
        x, mu = ([_number(each.strip(), _point) for each in array.split(",")] for array in arrays.groups())
        return Membership(x, mu)
    return _number(text, decide)


def _point(_: str) -> str:
    return "."


def _marks(digits: str) -> list[str]:
    """The decimal marks under which these digits are a number."""
    return [mark for mark, written in _WRITTEN.items() if written.fullmatch(digits)]


def _number(text: str, decide: Decide) -> float:
    parts = _NUMBER.fullmatch(text) if len(text) < 400 else None
    marks = _marks(parts[3]) if parts and not (parts[1] and parts[2]) else []
    if not parts or not marks:
        raise InputError(f"{quoted(text)} is not a number. {FORMS}")
    mark = decide(parts[3]) if _EITHER.fullmatch(parts[3]) and not parts[4] else marks[0]
    if parts[4] and _EITHER.fullmatch(parts[3]):
        mark = parts[3][-4]
    digits = re.sub(rf"[^\d{mark}]", "", parts[3]).replace(",", ".")
    return float(f"{parts[1]}{parts[2]}{digits}e{int(parts[4] or 0) - 2 * bool(parts[5])}") + 0.0


def _around(middle: str, reach: str, decide: Decide) -> Uncertain:
    decide = _own_mark([middle, reach], decide)
    centre, width = (Decimal(repr(_number(text, decide))) for text in (middle, reach))
    if not (centre.is_finite() and width.is_finite()) or width < 0:
        raise InputError(f"{quoted(f'{middle} ± {reach}')} is no range. {FORMS}")
    if middle.endswith("%") and reach.endswith("%"):
        raise InputError(
            f"'{middle} ± {reach}' may mean points or a share of {middle}. Write its ends, as in [4%, 6%]."
        )
    width = width * abs(centre) if reach.endswith("%") else width
    return Interval(float(centre - width), float(centre + width))


def _bracketed(text: str, decide: Decide) -> Uncertain:
    counts = (3, 4) if text[0] == "(" else (2, 3, 4)
    if ";" in text:
        parts = [part.strip() for part in text[1:-1].split(";")]
        decide = _own_mark(parts, decide)
    else:
        parts = _comma_parts(text, counts)
        decide = _own_mark(parts, decide) if any("," in part for part in parts) else _point
    if len(parts) not in counts:
        raise InputError(
            f"{quoted(text)} is no uncertain value. Write (low, likely, high), four numbers for a trapezoid, "
            "or [low, high]; with decimal commas, put semicolons between the numbers."
        )
    if decide is _point and all(map(_PLAIN.fullmatch, parts)):
        return SHAPES[len(parts)](*map(float, parts))
    return SHAPES[len(parts)](*(_number(part, decide) for part in parts))


def _comma_parts(text: str, counts: Sequence[int]) -> list[str]:
    """Commas part the numbers, unless only those before a space do, as in (4,600, 5,100, 5,300)."""
    every = [part.strip() for part in text[1:-1].split(",")]
    if text.count(", ") == len(every) - 1:
        return every
    spaced = [part.strip() for part in text[1:-1].split(", ")]
    if len(spaced) not in counts:
        return every
    if len(every) in counts and all(map(_PLAIN.fullmatch, every)) and sorted(every, key=float) == every:
        raise InputError(f"{quoted(text)} can be read in two ways. Put semicolons between its numbers.")
    return spaced


def _own_mark(parts: list[str], decide: Decide) -> Decide:
    """Within one value, a number that shows its decimal mark speaks for the others."""

    def decided(digits: str) -> str:
        shown = marks_shown(parts)
        return next(iter(shown)) if len(shown) == 1 else decide(digits)

    return decided


def marks_shown(cells: Iterable[Any]) -> dict[str, str]:
    """Each decimal mark that some cell leaves in no doubt, with such a cell."""
    shown: dict[str, str] = {}
    for cell in cells:
        if type(cell) is not str or ("." not in cell and "," not in cell) or len(cell) > 400:
            continue
        if cell[0] in "([M" and ";" not in cell:  # commas between numbers force points, whatever the custom
            continue
        if "." in shown and "," not in cell and cell.count(".") == 1:
            continue
        for digits in re.findall(r"[\d.,]*\d(?:[' ]\d{3}[\d.,]*)*", cell.translate(_SIGNS)):
            if len(marks := _marks(digits)) == 1:
                shown.setdefault(marks[0], cell)
    return shown


def rough_number(cell: Any) -> float | None:
    """A cell's number, or its centre, on a guess at the decimal mark: to tell numbers from text."""
    try:
        value = value_of(cell, _point) if isinstance(cell, str) else cell
    except InputError:
        return None
    if isinstance(value, Uncertain):
        return value.centre
    return value if type(value) in (int, float) else None
