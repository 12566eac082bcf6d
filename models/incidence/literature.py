"""The literature's text format: `machines parts`, then for each machine a line of its number and parts."""

from __future__ import annotations

import re

from robustcell.models.incidence import matrices
from robustcell.models.incidence.checks import EMPTY, too_large
from robustcell.models.incidence.lines import Found, Line
from robustcell.uncertainty.errors import InputError


def read(lines: list[Line]) -> Found | None:
    if not lines[0].cells[0]:  # the corner of a matrix
        return None
    # Some files mix tabs and spaces, so cells are split once more.
    head, *body = (Line(line.number, " ".join(line.cells).split()) for line in lines if line.filled)
    if len(head.cells) != 2 or None in (sizes := [_whole(word) for word in head.cells]):
        return None
    machines, parts = (size or 0 for size in sizes)
    words = {word for line in body for word in line.cells}
    if not body or not (words <= {"0", "1"} or _starts_with_numbers(body)):
        if body:
            return None
        raise InputError(
            f"row {head.number} announces {machines} machines and {parts} parts, and none follow. {EMPTY}"
        )
    if words <= {"0", "1"} and len(body) == machines > 1 and all(len(line.cells) == parts for line in body):
        return matrices.read(body, rows_are="machine")
    if words | set(head.cells) <= {"0", "1"} or _are_pairs(body, machines):
        return None
    if excess := too_large(machines, parts):
        raise InputError(excess)
    return _listed(body, machines, parts)


def _whole(word: str) -> int | None:
    return int(word) if re.fullmatch(r"[+-]?[0-9]{1,15}", word) else None


def _starts_with_numbers(body: list[Line]) -> bool:
    return 2 * sum(_whole(line.cells[0]) is not None for line in body) > len(body)


def _are_pairs(body: list[Line], machines: int) -> bool:
    each_machine_once = len({line.cells[0] for line in body}) == len(body) == machines
    return all(len(line.cells) == 2 for line in body) and not each_machine_once


def _listed(body: list[Line], machines: int, parts: int) -> Found:
    numbers = {_whole(line.cells[0]) for line in body}
    first = 0 if 0 in numbers and machines not in numbers else 1
    known = {"machine": range(first, first + machines), "part": range(first, first + parts)}
    found = Found({f"M{n}": None for n in known["machine"]}, {f"P{n}": None for n in known["part"]})
    rows: dict[int | None, int] = {}
    for line in body:
        machine, *visitors = values = [_whole(word) for word in line.cells]
        for column, value in enumerate(values):
            kind = "part" if column else "machine"
            if value is None or value not in known[kind]:
                mend = f"The first line gives {len(known[kind])}, so use {first} to {known[kind].stop - 1}."
                found.fault(
                    line, column, f"{kind} number '{line.cells[column][:40]}' is out of range. {mend}"
                )
        if rows.setdefault(machine, line.number) != line.number:
            found.fault(
                line, 0, f"machine {machine} has a line already, in row {rows[machine]}. Join the two."
            )
        for part in visitors:
            found.add(f"P{part}", f"M{machine}")
    if len(rows) < machines:
        found.notes.append(f"The first line gives {machines} machines, but only {len(rows)} have a line.")
    return found
