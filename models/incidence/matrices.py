"""A matrix of marks, either way round, with or without names in its first row and column."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from robustcell.models.incidence.checks import too_large
from robustcell.models.incidence.lines import Found, Line, kind_of, meaning, refuse
from robustcell.uncertainty.errors import InputError

_WORDS = dict.fromkeys(("x", "×", "*", "✓", "✔", "y", "yes", "true"), 1)
_WORDS |= dict.fromkeys(("", "-", "–", ".", "n", "no", "false"), 0)
OTHER = {"machine": "part", "part": "machine"}


@lru_cache(maxsize=4096)
def _value(cell: str) -> int | None:
    """1 for a visit and 0 for none; a higher whole number may be a step."""
    if whole := re.fullmatch(r"([0-9]{1,6})([.,]0+)?", cell):
        return int(whole[1])
    return _WORDS.get(cell.casefold())


def _is_mark(cell: str) -> bool:
    return _value(cell) in (0, 1)


@dataclass(frozen=True)
class Axis:
    """The rows or the columns of the matrix."""

    names: dict[int, str]  # by position in the grid; "" where the file has none
    named: bool
    demand: int | None  # the position of a line of volumes


def read(lines: list[Line], rows_are: str | None = None) -> Found | None:
    while len(lines) > 2 and _is_title(lines[0], lines[1]):
        lines = lines[1:]
    top, side = lines[0].cells, [line.cells[0] for line in lines]
    has_top, has_side = _are_names(top), _are_names(side)
    if top[0] and not _is_mark(top[0]) and has_top == has_side:  # a corner with a word in it
        has_top = has_side = True
    grid = [line.cells for line in lines]
    rows = _axis(grid, has_side, int(has_top))
    columns = _axis([list(column) for column in zip(*grid, strict=True)], has_top, int(has_side))
    if not _looks_like_marks([grid[r][c] for r in rows.names for c in columns.names], has_top and has_side):
        return None
    rows_are, note = (rows_are, None) if rows_are else _orientation(top[0], rows, columns)
    machines, parts = (rows, columns) if rows_are == "machine" else (columns, rows)
    if excess := too_large(len(machines.names), len(parts.names)):
        raise InputError(excess)
    refuse(
        [
            *_naming_faults(rows, rows_are, lines, True),
            *_naming_faults(columns, OTHER[rows_are], lines, False),
        ]
    )
    found = _visits(lines, machines, parts, rows_are == "machine")
    found.notes += filter(None, [note])
    return found


def _is_title(line: Line, below: Line) -> bool:
    words = line.filled
    return not words or (
        len(words) == 1 and _value(words[0]) is None and len(line.cells) > 2 and _heads(below)
    )


def _heads(line: Line) -> bool:
    """Whether a line may follow a title: it is blank or holds names. Marks would follow an idle machine."""
    return not line.filled or _are_names(line.cells)


def _are_names(cells: Sequence[str]) -> bool:
    """Whether a first row or column holds names. Its first cell may be the corner, so it counts for little."""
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
    names = {k: name for k, name in heads.items() if meaning(name) not in ("demand", "total")}
    return Axis(names, True, next((k for k, name in heads.items() if meaning(name) == "demand"), None))


def _looks_like_marks(cells: list[str], named: bool) -> bool:
    """A few strays are faults to report, and many mean that this is some other table."""
    filled = [cell for cell in cells if cell]
    marks = sum(map(_is_mark, filled))
    steps = named and marks > 0 and all(_value(cell) is not None for cell in filled)
    return bool(cells) and (2 * marks > len(filled) or steps or (named and not filled))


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
        f"{OTHER[guess]}s. If it is the other way round, name the rows and columns, with '{OTHER[guess]}' in the corner."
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
    marks = {p: {m: value for m in machine_names if (value := _value(cell(m, p))) != 0} for p in part_names}
    odd = [(m, p) for p, values in marks.items() for m, value in values.items() if value != 1]
    stepped = bool(odd) and all(set(v.values()) == set(range(1, len(v) + 1)) for v in marks.values())
    if not stepped:
        refuse(
            [
                f"{place(m, p)[0].spot(place(m, p)[1])} (machine {machine_names[m]}, part {part_names[p]}): "
                f"'{cell(m, p)[:40]}' is no mark. Write 1 or x for a visit, and 0 or nothing for none."
                for m, p in odd
            ]
        )
    found = Found(dict.fromkeys(machine_names.values()))
    for p, part in part_names.items():
        found.demand[part] = None if machines.demand is None else cell(machines.demand, p) or None
        for m, value in marks[p].items():
            found.add(part, machine_names[m], value if stepped else None)
    found.notes += ["The numbers in the matrix are taken as each part's order of work."] * stepped
    return found


def _names(axis: Axis, prefix: str) -> dict[int, str]:
    return {position: name or f"{prefix}{n}" for n, (position, name) in enumerate(axis.names.items(), 1)}
