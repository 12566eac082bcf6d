"""Proposing part families from the routes, by classic cell formation."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from typing import Any

from robustcell.api.solving import solve
from robustcell.cases.case import Case
from robustcell.importing.routes import Part
from robustcell.models import all_models

PLACES_PARTS = "part_cells"  # the decision by which the model for cell formation is known
MOST_PATTERNS = 2_000  # the commonest sets of machine types; a part with another joins the nearest of them
ROUNDS, SECONDS = 4, 20
ANY_GAP = 1 - 1e-9  # a proposal needs no bound, which would take far longer than the search


def proposed_families(parts: Mapping[str, Part], taken: Collection[str]) -> dict[str, str]:
    """Parts that visit much the same machine types are a family: F1 is the largest."""
    visited = {name: frozenset(step.machine for step in part.routes[0].steps) for name, part in parts.items()}
    patterns = [pattern for pattern, _ in Counter(visited.values()).most_common(MOST_PATTERNS)]
    cell_of = _cells(patterns)
    members = defaultdict[str, list[str]](list)
    for name, own in visited.items():
        nearest = own if own in cell_of else max(patterns, key=lambda each: len(each & own) / len(each | own))
        members[cell_of[nearest]].append(name)
    names = (
        name for number in range(1, len(members) + len(taken) + 1) if (name := f"F{number}") not in taken
    )
    groups = sorted(members.values(), key=len, reverse=True)
    return {part: family for group, family in zip(groups, names, strict=False) for part in group}


def _cells(patterns: list[frozenset[str]]) -> dict[frozenset[str], str]:
    if len(patterns) < 2:
        return dict.fromkeys(patterns, "")
    model = next(
        each for each in all_models().values() if any(d.name == PLACES_PARTS for d in each.decisions)
    )
    visits = [{"part": k, "machine": machine} for k, each in enumerate(patterns) for machine in sorted(each)]
    case = Case.from_tables(model, operations=visits)
    effort: dict[str, Any] = {"threads": 1, "iterations": ROUNDS, "time_limit": SECONDS, "gap": ANY_GAP}
    result = solve(case, method="search", solver="highs", samples=0, **effort)
    if result.interrupted or result.design is None:
        raise KeyboardInterrupt
    placed = result.design[PLACES_PARTS]
    return {patterns[int(part)]: cell for part, cell in zip(placed["part"], placed["cell"], strict=True)}
