"""What was read from a case, what was assumed and ignored, and what looks wrong."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from statistics import median
from typing import Any

from robustcell.cases.case import Case
from robustcell.cases.loading import load
from robustcell.files.atomic import PathLike
from robustcell.files.findings import some
from robustcell.files.guide import if_blank
from robustcell.files.sheet import as_text
from robustcell.models import Column, Data, Row
from robustcell.reports.page import Page
from robustcell.reports.pages.check import check_page
from robustcell.results.serialisation import Reportable, header
from robustcell.uncertainty.values import Uncertain

_FAR = 200  # a value this many times beyond the rest of its column may be in another unit
_WIDE = 50  # an uncertain value whose high end is this many times its centre may have a digit too many
_SMALL_SHARE = 0.25  # the rate of something rare is rightly wide, up to this
_MOST_DOUBTS = 20


@dataclass(frozen=True)
class Check(Reportable):
    name: str
    model: str
    fingerprint: str
    tables: dict[str, dict[str, Any]]  # for each: its `origin`, and how many `rows` and `uncertain` values
    assumed: list[str]
    ignored: list[str]
    warnings: list[str]
    obstacles: list[str]  # proofs that there is no design, with each uncertain value at its centroid

    @property
    def ok(self) -> bool:
        return not self.obstacles

    def to_dict(self) -> dict[str, Any]:
        return header("check") | {"ok": self.ok} | asdict(self)

    def page(self) -> Page:
        return check_page(self)


def check(case: Case | PathLike) -> Check:
    """Read a case and look it over, without solving it.

    Args:
        case: A `Case`, a path, or an example's name.

    Returns:
        What was read, assumed and ignored, and what looks wrong.

    Raises:
        InputError: As `load` does.
    """
    case = load(case)
    model, uncertain = case.definition, case.data.uncertain
    crisp = case.data.at({label: item.value.defuzzify("centroid") for label, item in uncertain.items()})
    tables = {
        name: {
            "origin": listing.origin,
            "rows": len(listing.columns if name == "settings" else listing),
            "uncertain": sum(item.table == name for item in uncertain.values()),
        }
        for name, listing in case._contents.tables.items()
    }
    assumed = [*(note for note in case.notes if note not in case.ignored), *_defaults(case)]
    doubts = list(dict.fromkeys([*model.doubts(crisp), *_odd_values(case.data)]))
    if len(doubts) > _MOST_DOUBTS:
        doubts[_MOST_DOUBTS:] = [f"And {len(doubts) - _MOST_DOUBTS:,} more."]
    obstacles = list(model.obstacles(crisp))
    return Check(case.name, case.model, case.fingerprint, tables, assumed, [*case.ignored], doubts, obstacles)


def _defaults(case: Case) -> Iterator[str]:
    for table in case.definition.schema:
        listing = case._contents.tables.get(table.name)
        if listing is None and table.name != "settings":
            continue
        blanks = []
        for column in table.columns:
            cells = listing.columns.get(column.name) if listing else None
            if not column.required and column.default is not None and (cells is None or None in cells):
                rows = f" in {cells.count(None):,} of {len(cells):,} rows" if cells else ""
                blanks.append(f"{column.name} is {if_blank(column)}{rows}")
        if blanks:
            yield f"In {table.name}, by default: {', '.join(blanks)}."


def _odd_values(data: Data) -> Iterator[str]:
    for table in data.schema.values():
        for column in table.columns:
            if column.kind == "number":
                yield from _outliers(data[table.name], column)
                yield from _wide_values(data[table.name], column)
            elif column.kind == "id" and not column.refers:
                yield from _twins(table.name, data[table.name], column)


def _outliers(rows: tuple[Row, ...], column: Column) -> Iterator[str]:
    """The least or the greatest value of a column, if it is far from the usual one."""
    sizes = [(abs(x), row) for row in rows if (x := row.centre(column.name)) and x != column.default]
    if len(sizes) < 3:
        return
    usual = median(size for size, _ in sizes)
    for size, row in (pick(sizes, key=lambda pair: pair[0]) for pick in (min, max)):
        if not usual / _FAR < size < usual * _FAR:
            yield (
                f"{row.place}, column {column.name}: it is {as_text(row[column.name])}, and most are near "
                f"{usual:g}. Is it in the same unit?"
            )


def _wide_values(rows: tuple[Row, ...], column: Column) -> Iterator[str]:
    least = _SMALL_SHARE if column.unit == "share" else 0
    for row in rows:
        value = row[column.name]
        if isinstance(value, Uncertain) and 0 < _WIDE * value.centre < value.high > least:
            yield f"{row.place}, column {column.name}: {value} is very wide. Is a decimal mark missing?"


def _twins(table: str, rows: tuple[Row, ...], column: Column) -> Iterator[str]:
    """Names that no table lists, such as suppliers', can be mistyped into two."""
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(row[column.name] for row in rows if row[column.name]):
        spellings.setdefault("".join(name.casefold().split()), []).append(name)
    for names in spellings.values():
        if len(names) > 1:
            yield f"In {table}, {some(names)} differ only in case or spacing. Are they one {column.name}?"
