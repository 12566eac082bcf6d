"""Read our value of each published figure from results, and mark it by comparing the two."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import pairwise
from typing import Any

from robustcell.models.core.design import Records
from robustcell.results.result import Result
from robustcell.studies.published import Figure, Paper

REPRODUCED, DIFFERS, NOT_PRINTED, NOT_COMPUTED = "reproduced", "differs", "data not printed", "not computed"
NOISE = 1e-3  # of the last printed digit: what a solver's tolerances may move
Value = float | str


def marked(paper: Paper, results: Mapping[str, Result | None]) -> Records:
    """A row for each printed value. `results` are by the names of the paper's runs."""
    return [{"paper": paper.model} | row for figure in paper.figures for row in _rows(figure, results)]


def _rows(figure: Figure, results: Mapping[str, Result | None]) -> Iterator[dict[str, Any]]:
    names = [name for name in (figure.run, figure.against) if name]
    solved = {name: result for name in names if (result := results.get(name)) and result.design is not None}
    printed = figure.printed if isinstance(figure.printed, dict) else {"": figure.printed}
    gaps = [x for each in solved.values() for x in (each.gap, *(p.gap for p in each.phases)) if x is not None]
    for ids, text in printed.items():
        ours = _ours(figure, ids, solved) if names and len(solved) == len(names) else None
        mark, note = mark_of(figure, text, ours)
        yield {
            "figure": figure.what,
            "of": ids,
            "published": text,
            "ours": ours,
            "mark": mark,
            "note": note,
            "solves": ", ".join(names),
            "largest_gap": max(gaps, default=None),
        }


def mark_of(figure: Figure, printed: str, ours: Value | None) -> tuple[str, str]:
    """The mark, and what a reader must know beside it."""
    if ours is None:
        if figure.run:
            return NOT_COMPUTED, "Its solve has given no design."
        return NOT_PRINTED, _joined(f"Not printed: {figure.unprinted}.", figure.caveat)
    filled = figure.unprinted and f"Ours rests on filled-in data: {figure.unprinted}."
    if agrees(printed, ours):
        cut = isinstance(ours, float) and _excess(printed, ours) > 0.5 + NOISE
        return REPRODUCED, _joined(filled, figure.caveat, "Ours agrees when cut off, not when rounded." * cut)
    if filled:
        return NOT_PRINTED, _joined(filled, figure.caveat, figure.why)
    return DIFFERS, _joined(figure.why or "No cause is known.", figure.caveat)


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def agrees(printed: str, ours: Value) -> bool:
    """Whether ours, rounded or cut off at the last printed digit, is what was printed. Papers do both."""
    return printed == ours if isinstance(ours, str) else -0.5 - NOISE <= _excess(printed, ours) < 1 - NOISE


def _excess(printed: str, ours: float) -> float:
    """How much further from zero ours is, in units of the last printed digit."""
    number = Decimal(printed.replace(",", ""))
    return (ours - float(number)) / math.copysign(10.0 ** int(number.as_tuple().exponent), number)


def _ours(figure: Figure, ids: str, results: Mapping[str, Result]) -> Value:
    result = results[str(figure.run)]
    if "." in figure.read:
        return _from_table(figure, ids, result)
    read = (ids if figure.read == "costs" else figure.read).split(" + ")
    costs = {
        name: math.fsum((each.costs | {"total_cost": each.total_cost or 0.0})[term] for term in read)
        for name, each in results.items()
    }
    cost = costs[str(figure.run)]
    if figure.against is None:
        return cost
    return 100 * (costs[figure.against] - cost) / costs[figure.share_of or figure.against]


def _from_table(figure: Figure, ids: str, result: Result) -> Value:
    """The sum of a column of numbers, or the list of a column of ids."""
    assert result.design is not None
    tables, (table, column) = result.design.records, figure.read.split(".")
    wanted = figure.where | dict(zip(figure.by, ids.split(), strict=bool(figure.by)))
    rows = [
        row
        for row in (_moves(tables["steps"]) if table == "moves" else tables[table])
        if all(str(row[name]) == str(value) for name, value in wanted.items())
    ]
    if not any(isinstance(row[column], str) for row in rows):
        return math.fsum(row[column] or 0 for row in rows)
    sets = defaultdict(set)
    for row in rows:
        sets[figure.sets and row[figure.sets]].add(row[column])
    return " / ".join(sorted(" ".join(sorted(members)) for members in sets.values()))


def _moves(steps: Records) -> Records:
    """A row for each change of place between a lot's successive steps."""

    def lot(row: dict[str, Any]) -> dict[str, Any]:
        return {name: x for name, x in row.items() if name not in ("step", "machine", "cell")}

    return [
        lot(after) | {"kind": "intercell" if before["cell"] != after["cell"] else "intracell", "count": 1}
        for before, after in pairwise(steps)
        if lot(before) == lot(after)
        and (before["cell"], before["machine"]) != (after["cell"], after["machine"])
    ]
