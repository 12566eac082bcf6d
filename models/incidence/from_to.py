"""A from-to chart of traffic, as a matrix or a list. Each flow becomes a part with two steps."""

from __future__ import annotations

import math
import re

from robustcell.models.incidence.lines import Found, Line, meaning, value_of
from robustcell.models.incidence.lookalikes import from_and_to

_DISTANCE = re.compile(r"(?i)dist|entfernung|met(er|re)s|feet|\((m|ft|km)\)")
_TRAFFIC = re.compile(r"(?i)traffic|flow|trips|loads|moves|volume|quantity")
_AMOUNT = re.compile(r"\d[\d.,' ]*")

Flows = dict[tuple[str, str], str]
"""The traffic from one machine to another, as it is written."""


def read(lines: list[Line]) -> Found | None:
    head, *body = (line for line in lines if line.filled)
    if any(map(_DISTANCE.search, head.cells)) or not (cells := _listed(head, body) or _charted(head, body)):
        return None
    flows = {pair: cell for pair, cell in cells.items() if pair[0] != pair[1] and value_of(cell) != 0}
    found = Found(dict.fromkeys(name for pair in cells for name in pair))
    if not flows or not all(map(_AMOUNT.fullmatch, flows.values())):
        return None
    if _are_distances(flows, len(found.machines)) and not any(map(_TRAFFIC.search, head.cells)):
        return None
    for (start, end), amount in flows.items():
        found.add(part := f"{start} > {end}", start, 1)
        found.add(part, end, 2)
        found.demand[part] = amount
    count = max(2, round(math.sqrt(len(found.machines))))
    found.settings = {"objective": "moves", "cells": count}
    found.notes.append(
        "It is read as a from-to chart of traffic, with each flow as a part. The traffic between cells is "
        f"made least, for {count} cells unless you give --cells."
    )
    return found


def _listed(head: Line, body: list[Line]) -> Flows:
    ends = from_and_to(head.cells)
    if ends is None or len(head.cells) != 3:
        return {}
    [amount] = {0, 1, 2} - {*ends}
    flows = {(line.cells[ends[0]], line.cells[ends[1]]): line.cells[amount] for line in body}
    return flows if len(flows) == len(body) and all(map(all, flows)) else {}


def _charted(head: Line, body: list[Line]) -> Flows:
    """Machines and parts that are both numbered 1, 2, 3 may well make a square matrix of marks."""
    columns = {k: name for k, name in enumerate(head.cells) if k and meaning(name) != "total"}
    rows = [line for line in body if meaning(line.cells[0]) != "total"]
    names = sorted(line.cells[0] for line in rows)
    if names != sorted({*columns.values()} - {""}) or len(names) != len(columns):
        return {}
    if any(name.isdecimal() for name in names) and not _TRAFFIC.search(head.cells[0]):
        return {}
    return {(line.cells[0], name): line.cells[k] for line in rows for k, name in columns.items()}


def _are_distances(flows: Flows, places: int) -> bool:
    """Every pair has a number, and the same one both ways."""
    is_symmetric = all(flows.get((end, start), cell) == cell for (start, end), cell in flows.items())
    return is_symmetric and len({*map(frozenset, flows)}) == math.comb(places, 2)
