"""Cells to the values that a column declares: ids, counts, choices, numbers and uncertain values."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any

from robustcell.files.findings import Findings, quoted
from robustcell.files.limits import LARGEST_NUMBER, LONGEST_ID
from robustcell.files.numbers import FORMS, SHAPES, Decide, marks_shown, value_of
from robustcell.files.sheet import Damaged, GivenTable, as_text, folded, is_date
from robustcell.models import Column, Table
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.values import Discrete, Membership, Uncertain, typed

FAULTY: Any = object()
"""Stands for a cell whose fault is reported already."""

ENDS = ("_low", "_high")
_NO_LIMIT = ("unlimited", "no limit", "inf", "infinity", "∞")
_DASHES = ("-", "–", "—")


class Notation:
    """Tells what `1,234` means from the other numbers of its table, or else of the files saved like it."""

    def __init__(self, findings: Findings, tables: Iterable[tuple[Table, GivenTable]] = ()) -> None:
        self.findings = findings
        self.tables = list(tables)
        self._shown: dict[int, dict[str, str]] = {}

    def _shown_in(self, table: Table, listing: GivenTable) -> dict[str, str]:
        if id(listing) not in self._shown:
            amounts = [column.name for column in table.columns if column.kind in ("number", "count")]
            names = [name + end for name in amounts for end in ("", *ENDS)]
            cells = (cell for name in names for cell in listing.columns.get(name, ()))
            self._shown[id(listing)] = marks_shown(dict.fromkeys(c for c in cells if type(c) is str))
        return self._shown[id(listing)]

    def decider(self, table: Table, listing: GivenTable) -> Decide:
        self.tables.append((table, listing))
        decided: dict[str, str] = {}

        def decide(digits: str) -> str:
            if digits[-4] not in decided:
                decided[digits[-4]] = self._decide(table, listing, digits)
            return decided[digits[-4]]

        return decide

    def _decide(self, table: Table, listing: GivenTable, digits: str) -> str:
        alike = (pair for pair in self.tables if pair[1].delimiter == listing.delimiter)
        shown = self._shown_in(table, listing) or {
            mark: cell for pair in alike for mark, cell in self._shown_in(*pair).items()
        }
        sign, whole = digits[-4], digits[:-4] + digits[-3:]
        if len(shown) == 1:
            [(mark, cell)] = shown.items()
            if mark != sign:
                self.findings.note(
                    f"{listing.origin}: {digits} is read as {whole}, since {quoted(cell)} shows "
                    f"that the decimal mark is '{mark}'."
                )
            return mark
        if not shown and sign == "." and listing.delimiter != ";":
            return "."
        reason = "other numbers use both decimal marks" if shown else "no other number shows the decimal mark"
        raise InputError(
            f"'{digits}' is ambiguous: it may be {whole} or {typed(int(whole) / 1000)}, and {reason}. "
            f"Write {whole}, or {digits}0 for the decimal."
        )


def typed_columns(table: Table, listing: GivenTable, notation: Notation) -> GivenTable:
    """The listing with a value, None or FAULTY in each cell. Columns that are all blank are dropped."""
    reader = _ColumnReader(listing, notation.decider(table, listing), notation.findings)
    columns = {column.name: reader.read(column) for column in table.columns}
    kept = {name: cells for name, cells in columns.items() if any(cell is not None for cell in cells)}
    return replace(listing, columns=kept)


class _ColumnReader:
    def __init__(self, listing: GivenTable, decide: Decide, findings: Findings) -> None:
        self.listing, self.decide, self.findings = listing, decide, findings

    def read(self, column: Column) -> list[Any]:
        values = self._values(column.name, column)
        if column.adverse and any(column.name + end in self.listing.columns for end in ENDS):
            lows, highs = (self._values(column.name + end, column) for end in ENDS)
            ends = enumerate(zip(lows, values, highs, strict=True))
            values = [self._tried(row, column.name, _joined, column.name, *three) for row, three in ends]
        if column.required:
            for row in [row for row, value in enumerate(values) if value is None]:
                values[row] = self._fault(row, column.name, f"it is blank. Fill it in: {column.meaning}.")
        return values

    def _values(self, name: str, column: Column) -> list[Any]:
        if name not in self.listing.columns:
            return [None] * len(self.listing)
        convert = partial(_CONVERTERS[column.kind], column=column, decide=self.decide)
        known: dict[Any, Any] = {}  # most cells recur
        values: list[Any] = []
        for row, cell in enumerate(self.listing.columns[name]):
            if type(cell) in (str, float, int):
                if (value := known.get(cell, FAULTY)) is FAULTY:
                    value = known[cell] = self._tried(row, name, convert, cell)
            elif isinstance(cell, Damaged):
                value = self._fault(row, name, cell.cause)
            else:
                value = cell if cell is None or cell is FAULTY else self._tried(row, name, convert, cell)
            values.append(value)
        return values

    def _tried(self, row: int, name: str, convert: Callable[..., Any], *cells: Any) -> Any:
        try:
            return convert(*cells)
        except InputError as error:
            return self._fault(row, name, str(error))

    def _fault(self, row: int, name: str, cause: str) -> Any:
        kind = f"{self.listing.origin}, column {name}"
        self.findings.one_of(kind, lambda: f"{self.listing.cell(row, name)}: {cause}")
        return FAULTY


def _joined(name: str, low: Any, middle: Any, high: Any) -> Any:
    """One value from the columns `x_low`, `x` and `x_high`."""
    if low is None and high is None:
        return middle
    if FAULTY in (low, middle, high):
        return FAULTY
    if low is None or high is None:
        given, blank = ENDS if high is None else ENDS[::-1]
        raise InputError(f"{name}{given} is given without {name}{blank}. Give both, or neither.")
    numbers = [number for number in (low, middle, high) if number is not None]
    if any(isinstance(number, Uncertain) for number in numbers):
        raise InputError(
            f"with {name}_low and {name}_high, each column takes one plain number. Keep one form."
        )
    return SHAPES[len(numbers)](*numbers)


def _id(cell: Any, column: Column, decide: Decide) -> str:
    if is_date(cell):
        raise InputError(
            f"it holds the date or time {cell}, which a spreadsheet makes of a name such as 1-2 or MAR1. "
            "Format the column as text, and type the name again."
        )
    if not isinstance(cell, str | Real):
        raise InputError(f"{quoted(cell)} is not a name. Give text or a number.")
    text = as_text(cell)
    if len(text) > LONGEST_ID:
        raise InputError(f"{quoted(text)} is longer than the limit of {LONGEST_ID:,} characters. Shorten it.")
    if not text.isascii() and text.encode(errors="replace").decode() != text:
        raise InputError(f"{quoted(text)} holds half of a character. Type the name again.")
    return text


def _choice(cell: Any, column: Column, decide: Decide) -> str:
    text = as_text(cell)
    by_word = {folded(choice): choice for choice in column.choices}
    for yes, no in (("true", "false"), ("yes", "no")):
        if {yes, no} <= by_word.keys():
            by_word = {"true": yes, "yes": yes, "1": yes, "false": no, "no": no, "0": no} | by_word
    if folded(text) not in by_word:
        near = did_you_mean(text[:80], column.choices)
        raise InputError(f"{quoted(text)} is not a choice.{near} Use one of: {', '.join(column.choices)}.")
    return by_word[folded(text)]


def _amount(cell: Any, column: Column, decide: Decide) -> float | Uncertain | None:
    if column.default == math.inf and as_text(cell).casefold() in _NO_LIMIT:
        return None
    if column.default == 0 and type(cell) is str and cell in _DASHES:  # how accounts show 0
        return None
    try:
        value = _parsed(cell, decide)
    except InputError as error:  # offer no form that the column would refuse
        raise InputError(
            str(error).replace(FORMS, FORMS if column.adverse else "Write one in digits.")
        ) from None
    if isinstance(value, float):
        _check_range(value, value, column)
    elif column.adverse or value.low == value.high:
        _check_range(value.low, value, column)
        _check_range(value.high, value, column)
        return value if column.adverse else value.low
    else:
        raise InputError(f"{quoted(value)} is uncertain, which {column.name} may not be. Give one number.")
    return value


def _parsed(cell: Any, decide: Decide) -> float | Uncertain:
    if isinstance(cell, str):
        return value_of(cell, decide)
    if isinstance(cell, Discrete):
        raise InputError(
            "a case takes no discrete value. List its outcomes, or give the rare one as an event."
        )
    if type(cell) is float or isinstance(cell, Uncertain):
        return cell
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        try:
            return float(cell)
        except OverflowError:
            return math.inf
    if isinstance(cell, Sequence) and len(cell) == 2 and all(hasattr(each, "__len__") for each in cell):
        return Membership(*cell)
    if isinstance(cell, Sequence) and len(cell) in SHAPES:
        return SHAPES[len(cell)](*cell)
    if is_date(cell):
        raise InputError(f"it holds the date or time {cell}. Format the cell as a number, and type it again.")
    raise InputError(f"{quoted(as_text(cell))} is not a number. Give a number or an uncertain value.")


def _check_range(number: float, value: float | Uncertain, column: Column) -> None:
    within = is_allowed(number, column)
    if within and abs(number) < LARGEST_NUMBER:
        return
    shown = quoted(as_text(value))[1:-1]
    if not math.isfinite(number):
        raise InputError(f"{shown} is not a finite number. Give one.")
    if within:
        blank = ", or leave it blank for no limit" if column.default == math.inf else ""
        raise InputError(f"{shown} is past the limit of {LARGEST_NUMBER:g}. Use a larger unit{blank}.")
    if number < 0 <= column.at_least:
        raise InputError(
            f"{shown} {'is' if number == value else 'can be'} negative. Make it {allowed(column)}."
        )
    percent = column.unit == "share" and 1 <= number <= 100
    hint = f" For {typed(number)} per cent, write {typed(number)}%." if percent else ""
    raise InputError(f"{shown} is out of range. Make it {allowed(column)}.{hint}")


def is_allowed(number: float, column: Column) -> bool:
    return column.at_least <= number <= column.at_most and column.above < number < column.below


def allowed(column: Column) -> str:
    """A column's range in words, such as `0 or more and below 1`."""
    least = (
        f"above {typed(column.above)}"
        if column.above >= column.at_least
        else f"{typed(column.at_least)} or more"
    )
    most = (
        f"below {typed(column.below)}"
        if column.below <= column.at_most
        else f"{typed(column.at_most)} or less"
    )
    return " and ".join(words for words in (least, most) if "inf" not in words)


def _count(cell: Any, column: Column, decide: Decide) -> int | None:
    value = _amount(cell, replace(column, adverse=None) if column.adverse else column, decide)
    if not isinstance(value, float):
        return None
    if abs(value - round(value)) > 1e-9:  # a formula's result may be off in its last digit
        raise InputError(f"{typed(value)} is not a whole number. Round it.")
    return round(value)


_CONVERTERS: dict[str, Callable[..., Any]] = {
    "id": _id,
    "choice": _choice,
    "number": _amount,
    "count": _count,
}
