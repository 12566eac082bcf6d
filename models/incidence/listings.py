"""Lists of part-machine pairs, and routing sheets with a row for each step or for each part."""

from __future__ import annotations

import re
from collections import Counter

from robustcell.models.incidence.checks import listed
from robustcell.models.incidence.lines import Found, Line, kind_of, meaning, no_mark, value_of
from robustcell.models.incidence.lookalikes import ROW_FOR_EACH_STEP, refuse_from_to_list, refuse_times
from robustcell.models.incidence.reduction import FIRST_ROUTE
from robustcell.uncertainty.errors import InputError

MOST_TITLE_ROWS = 10
_NUMBERED = re.compile(r"(step|op|operation|seq|sequence)[\W_]*\d+", re.IGNORECASE)
_ARROW = re.compile(r"\s*(?:-+>|=>|[>→,;|]|\s[-–]\s)\s*")

Columns = dict[str, int]


def headed(lines: list[Line]) -> Found | None:
    for position, head in enumerate(lines[:MOST_TITLE_ROWS]):
        if "part" not in map(meaning, head.cells):
            refuse_from_to_list(head.cells)
            continue
        body = [line for line in lines[position + 1 :] if line.filled]
        columns = _columns(head, body)
        if "machine" in columns and not _holds_paths(body, columns):
            found, used = _by_step(body, columns), list(columns.values())
        elif steps := _step_columns(head, columns):
            _refuse_steps_without_machines(head, body, columns, steps)
            found, used = _by_part(body, columns, steps), [*steps, columns["part"], columns.get("demand", -1)]
            if len(steps) > 1 and found.machines and all(name.isdecimal() for name in found.machines):
                found.notes.append(
                    "The numbers under the steps are taken as names of machines, not as times."
                )
        else:
            continue
        refuse_times(found.machines, headed="machine" in columns or "route" in columns)
        if unread := [name for k, name in enumerate(head.cells) if name and k not in used]:
            found.notes.append(f"These columns play no part in a machine-part matrix: {listed(unread)}.")
        return found
    return None


def _columns(head: Line, body: list[Line]) -> Columns:
    """The first column of each meaning. Beside a machine, an operation in words is not a step."""
    meanings, columns = [meaning(name) for name in head.cells], Columns()
    for k, name in enumerate(meanings):
        in_words = name == "step" and "machine" in meanings and not any(_step(line.cells[k]) for line in body)
        if name and name != "remark" and not in_words:
            columns.setdefault(name, k)
    return columns


def _step(cell: str) -> re.Match[str] | None:
    return re.fullmatch(r"(?:op|step)?[ .]*([0-9]{1,9})(\.0+)?", cell, re.IGNORECASE)


def _step_columns(head: Line, columns: Columns) -> list[int]:
    """Columns such as `step 1`; or else the one that holds the route, and any without a header after it."""
    if numbered := [k for k, name in enumerate(head.cells) if _NUMBERED.fullmatch(name)]:
        return numbered
    paths = [columns[name] for name in ("machine", "route", "step") if name in columns][:1]
    return [k for path in paths for k, name in enumerate(head.cells) if k == path or (k > path and not name)]


def _refuse_steps_without_machines(head: Line, body: list[Line], columns: Columns, steps: list[int]) -> None:
    """A lone number under `step` or `route` is the step's or the route's own, and not a machine."""
    cells = [line.cells[steps[0]] for line in body if line.cells[steps[0]]]
    own = len(steps) == 1 and steps[0] in (columns.get("step"), columns.get("route"))
    if own and cells and all(_step(cell) or re.fullmatch(r"(?i)r(oute)? ?\d+", cell) for cell in cells):
        others = [name for k, name in enumerate(head.cells) if name and k not in columns.values()]
        raise InputError(
            f"row {head.number}: no column names the machine. Give {ROW_FOR_EACH_STEP}. "
            + (f"If one of {listed(others)} holds the machines, head it 'machine'." if others else "Add it.")
        )


def _holds_paths(body: list[Line], columns: Columns) -> bool:
    """Whether a column headed `machines` lists all of a part's machines, in one row for each part."""
    parts = [line.cells[columns["part"]] for line in body]
    several = sum(bool(_ARROW.search(line.cells[columns["machine"]])) for line in body)
    return "step" not in columns and len(set(parts)) == len(parts) and 2 * several > len(body)


def _by_step(body: list[Line], columns: Columns) -> Found:
    found, part, routes = Found(), "", dict[str, str]()
    for line in body:
        row = {name: line.cells[k] for name, k in columns.items()}
        machine, step, route = row["machine"], row.get("step", ""), row.get("route", "")
        part = row["part"] or (part if step else "")  # a routing sheet may name it in its first row only
        found.name(part, machine)
        if route and routes.setdefault(part, route) != route:
            found.notes[:] = [FIRST_ROUTE]
        elif step and not (part and machine):
            blank = "machine" if part else "part"
            found.fault(line, columns[blank], f"the {blank} is blank. Name it, or delete the row.")
        elif step and not _step(step):
            found.fault(line, columns["step"], f"the step '{step[:40]}' is not a whole number. Number it.")
        elif (mark := value_of(row.get("mark", "1"))) not in (0, 1):
            found.fault(line, columns["mark"], no_mark(row["mark"]))
        elif part and machine and mark:
            found.add(part, machine, int(number[1]) if (number := _step(step)) else None)
        if part and "demand" in columns:
            found.give_demand(part, line, columns["demand"])
    return found


def _by_part(body: list[Line], columns: Columns, steps: list[int]) -> Found:
    found = Found()
    paths = _paths([[line.cells[k] for k in steps if line.cells[k] not in ("", "-")] for line in body])
    for line, path in zip(body, paths, strict=True):
        if not (part := line.cells[columns["part"]]):
            found.fault(line, columns["part"], "the part is blank. Name it, or delete the row.")
        elif part in found.demand:
            mend = f"Put all its machines in one row, or give {ROW_FOR_EACH_STEP}."
            found.fault(line, columns["part"], f"the part '{part[:40]}' has a row already. {mend}")
        found.name(part, "")
        if "demand" in columns:
            found.give_demand(part, line, columns["demand"])
        for step, machine in enumerate(path, 1):
            found.add(part, machine, step)
    return found


def _paths(rows: list[list[str]]) -> list[list[str]]:
    """Each row's machines. A lone cell is split at arrows, or failing those at spaces or dashes."""
    if any(len(cells) > 1 for cells in rows):
        return rows
    texts = ["".join(cells) for cells in rows]
    mark = next((m for m in (_ARROW, re.compile(r"\s+")) if any(map(m.search, texts))), re.compile("[-–]"))
    return [[name for name in mark.split(text) if name] for text in texts]


def bare(lines: list[Line]) -> Found | None:
    """With no header: two columns of ids, or a part and then its machines in each row."""
    body = [line for line in lines if line.filled]
    if len(body) < 2 or any(not line.cells[0] or len(line.cells) < 2 for line in body):
        return None
    first, rest = [line.cells[0] for line in body], [cell for line in body for cell in line.filled[1:]]
    if not (rest and _no_header(body)):
        return None
    if len(body[0].cells) == 2 and len(rest) == len(body) and not any(map(_ARROW.search, rest)):
        refuse_times(set(rest), headed=False)
        each_once = len(set(first)) == len(first) and not first[0].isdecimal()
        amounts = each_once and all(map(str.isdecimal, rest))  # as in a list of demands
        return None if amounts else _pairs(first, rest)
    if any(re.fullmatch(r"[\d.,+-]+", cell) for cell in rest) or len(set(first)) < len(first):
        return None
    if kind_of(first) == "machine" or kind_of(rest) == "part":
        raise InputError(
            "These rows list each machine's parts. Write a part and a machine in each row instead."
        )
    found = _by_part(body, {"part": 0}, list(range(1, len(body[0].cells))))
    found.notes.append(
        "There is no header, so each row is taken as a part and its machines in order of work."
    )
    return found


def _no_header(body: list[Line]) -> bool:
    """Whether the first row is like the others: one of its ids recurs, if perhaps with another number."""
    stems = Counter(re.sub(r"\d+", "0", cell) for line in body[1:] for cell in line.filled)
    return any(stems[re.sub(r"\d+", "0", cell)] for cell in body[0].filled)


def _pairs(left: list[str], right: list[str]) -> Found:
    said = (kind_of(left), kind_of(right))
    machines_left = (
        len(set(left)) < len(set(right))
        if said[0] == said[1]
        else "machine" in said[:1] or "part" in said[1:]
    )
    found = Found()
    for part, machine in zip(right, left, strict=True) if machines_left else zip(left, right, strict=True):
        found.add(part, machine)
    order = "a machine and a part" if machines_left else "a part and a machine"
    found.notes.append(
        f"There is no header, so each row is taken as {order}. A header 'part', 'machine' settles it."
    )
    return found
