"""A matrix of marks, either way round, with or without names in its first row and column."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from robustcell.models.incidence.checks import too_large
from robustcell.models.incidence.lines import Found, Line, kind_of, meaning, no_mark, value_of
from robustcell.models.incidence.lookalikes import are_properties, refuse_from_to
from robustcell.uncertainty.errors import InputError

OTHER = {"machine": "part", "part": "machine"}


def _is_mark(cell: str) -> bool:
    return value_of(cell) in (0, 1)


@dataclass(frozen=True)
class Axis:
    """The rows or the columns of the matrix."""

    names: dict[int, str]  # by position in the grid; "" where the file has none
    named: bool
    demand: int | None  # the position of a line of volumes
    remarks: tuple[str, ...] = ()  # the headings of lines that are not read


def read(lines: list[Line], rows_are: str | None = None) -> Found | None:
    titles = []
    while len(lines) > 2 and _is_title(lines[0], lines[1]):
        titles += [lines[0].number] * (len(lines[0].filled) > 1)
        lines = lines[1:]
    top, side = lines[0].cells, [line.cells[0] for line in lines]
    has_top, has_side = _are_names(top), _are_names(side)
    if meaning(top[0]) in OTHER:
        has_top = has_side = True
    grid = [line.cells for line in lines]
    rows = _axis(grid, has_side, int(has_top))
    columns = _axis([list(column) for column in zip(*grid, strict=True)], has_top, int(has_side))
    body = [grid[r][c] for r in rows.names for c in columns.names]
    if has_top and has_side:
        refuse_from_to(rows.names.values(), columns.names.values(), all(map(_is_mark, body)))
    if has_top and (are_properties(columns.names.values()) or _is_one_property(top[0], columns)):
        return None
    if not (columns.names and _looks_like_marks(body, has_top and has_side, max(len(top), len(side)))):
        return None
    _refuse_misplaced_names(lines, has_top, has_side)
    rows_are, note = (rows_are, None) if rows_are else _orientation(top[0], rows, columns)
    machines, parts = (rows, columns) if rows_are == "machine" else (columns, rows)
    if excess := too_large(len(machines.names), len(parts.names)):
        raise InputError(excess)
    found = _visits(lines, machines, parts, rows_are == "machine")
    found.faults[:0] = _naming_faults(rows, rows_are, lines, True)
    found.faults[:0] = _naming_faults(columns, OTHER[rows_are], lines, False)
    found.notes += filter(None, [note])
    found.notes += [f"Row {number} stands above the names, and is ignored." for number in titles]
    for kind, axis in (("row", rows), ("column", columns)):
        found.notes += [f"The {kind} '{name}' is taken as remarks, and ignored." for name in axis.remarks]
    return found


def _is_title(line: Line, below: Line) -> bool:
    """A title, or the labels that a pivot table has above its header."""
    words = line.filled
    if len(words) > 1:
        return (
            all(value_of(word) is None for word in words)
            and len(words) < len(below.filled)
            and _all_names(below.cells[1:])
        )
    return not words or (value_of(words[0]) is None and len(line.cells) > 2 and _heads(below))


def _all_names(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and len(set(cells)) == len(cells) and not any(map(_is_mark, cells))


def _is_one_property(corner: str, columns: Axis) -> bool:
    """A list of machines with a 1 beside each is no matrix of one part."""
    return meaning(corner) in OTHER and len(columns.names) == 1 and not kind_of(columns.names.values())


def _refuse_misplaced_names(lines: list[Line], has_top: bool, has_side: bool) -> None:
    body = lines[has_top:]
    places = {
        f"column {lines[0].margin + k + 1}": [line.cells[k] for line in body if line.filled]
        for k in {int(has_side), len(lines[0].cells) - 1}
        if meaning(lines[0].cells[k]) not in ("demand", "total", "remark")
    } | {
        f"row {line.number}": line.cells[has_side:]
        for line in (body[:1] + body[-1:])
        if meaning(line.cells[0]) not in ("demand", "total", "remark")
    }
    for place, cells in places.items():
        if _all_names(cells) and not any(re.fullmatch(r"[\d.,+-]{1,2}|\d*[.,]\d+", cell) for cell in cells):
            raise InputError(
                f"{place} holds names. In a matrix, names belong in the first column, and the header in one "
                "row at the top. Move them there; any further names go under the heading 'description'."
            )


def _heads(line: Line) -> bool:
    """Whether a line may follow a title: it is blank or holds names. Marks would follow an idle machine."""
    return not line.filled or _are_names(line.cells)


def _are_names(cells: Sequence[str]) -> bool:
    """Whether a first row or column holds names. Its first cell, perhaps the corner, counts for little."""
    filled = [cell for cell in cells[1:] if cell]
    others = sum(not _is_mark(cell) for cell in filled)
    counting = len(filled) > 1 and filled == [str(n) for n in range(1, len(filled) + 1)]
    from_zero = filled == [str(n) for n in range(len(filled))] and len(filled) > 2
    return (
        counting
        or from_zero
        or (2 * others > len(filled) and (others > 1 or not _is_mark(cells[0]) or not cells[0]))
    )


def _axis(lines: list[list[str]], named: bool, first: int) -> Axis:
    if not named:
        return Axis(dict.fromkeys(range(first, len(lines)), ""), False, None)
    heads = {k: lines[k][0] for k in range(first, len(lines)) if any(lines[k])}
    remarks = {
        k: name
        for k, name in heads.items()
        if meaning(name) == "remark" and not any(value_of(cell) == 1 for cell in lines[k][1:])
    }
    names = {k: n for k, n in heads.items() if meaning(n) not in ("demand", "total") and k not in remarks}
    demand = next((k for k, name in heads.items() if meaning(name) == "demand"), None)
    return Axis(names, True, demand, tuple(remarks.values()))


def _looks_like_marks(cells: list[str], named: bool, longest: int) -> bool:
    """A few strays are faults to report, and many mean that this is some other table."""
    values = [value_of(cell) for cell in cells if cell]
    marks = values.count(0) + values.count(1)
    if not named:
        return 2 * marks > len(values)
    steps = all(value is not None and value <= longest for value in values)
    return not values or (marks > 0 and (steps or 3 * (len(values) - marks) <= len(cells)))


def _orientation(corner: str, rows: Axis, columns: Axis) -> tuple[str, str | None]:
    """What the rows are, and a note if that is a guess."""
    down, across = kind_of(rows.names.values()), kind_of(columns.names.values())
    said = meaning(re.split(r"[\\/|]| x | by ", corner)[0])
    if down != across:
        return down or OTHER[str(across)], None
    if said in OTHER:
        return str(said), None
    if rows.demand is not None or columns.demand is not None:
        return "part" if columns.demand is not None else "machine", None
    guess = "machine" if len(rows.names) <= len(columns.names) else "part"
    return guess, (
        f"The {len(rows.names)} rows are taken as {guess}s and the {len(columns.names)} columns as "
        f"{OTHER[guess]}s. For the other way round, name them all, and write '{OTHER[guess]}' in the corner."
    )


def _naming_faults(axis: Axis, kind: str, lines: list[Line], down: bool) -> Iterator[str]:
    seen = set()
    for position, name in axis.names.items() if axis.named else ():
        spot = lines[position].spot(0) if down else lines[0].spot(position)
        if not name:
            yield f"{spot}: this {kind} has no name. Give it one."
        elif name in seen:
            yield f"{spot}: the {kind} '{name[:40]}' is named twice. Join the two, or rename one."
        seen.add(name)


def _visits(lines: list[Line], machines: Axis, parts: Axis, machines_down: bool) -> Found:
    def place(machine: int, part: int) -> tuple[Line, int]:
        return (lines[machine], part) if machines_down else (lines[part], machine)

    def cell(machine: int, part: int) -> str:
        line, column = place(machine, part)
        return line.cells[column]

    machine_names, part_names = _names(machines, "M"), _names(parts, "P")
    marks = {p: {m: value for m in machine_names if (value := value_of(cell(m, p))) != 0} for p in part_names}
    odd = [(m, p) for p, values in marks.items() for m, value in values.items() if value != 1]
    stepped = bool(odd) and all(set(v.values()) == set(range(1, len(v) + 1)) for v in marks.values())
    found = Found(dict.fromkeys(machine_names.values()))
    for m, p in odd if not stepped else ():
        found.fault(*place(m, p), no_mark(cell(m, p)), f" (machine {machine_names[m]}, part {part_names[p]})")
    for p, part in part_names.items():
        found.name(part, "")
        if machines.demand is not None:
            found.give_demand(part, *place(machines.demand, p))
        for m, value in marks[p].items():
            found.add(part, machine_names[m], value if stepped else None)
    found.notes += ["The numbers in the matrix are taken as each part's order of work."] * stepped
    return found


def _names(axis: Axis, prefix: str) -> dict[int, str]:
    return {position: name or f"{prefix}{n}" for n, (position, name) in enumerate(axis.names.items(), 1)}
