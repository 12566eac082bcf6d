"""Today beside the proposal: which two designs of a comparison a page or a chart sets side by side."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from robustcell.common.text import capital, label
from robustcell.models import all_models

PROPOSAL, TODAY, IN_TURN = "integrated", "today", "two-phase"
NOTHING = 1e-9  # of the largest term; a smaller one is a solver's rounding


def sides(answer: Any) -> tuple[Any, Any]:
    """The tables of today's plant, or None, and those of the proposal.

    A solve's own tables show the outcome that its treatment planned for, which differs from design to design.
    A stress test has them for an ordinary period, so those are taken where both designs have one.
    """
    if (results := getattr(answer, "results", None)) is None:
        return None, answer
    if TODAY not in results or results[TODAY].design is None:
        return None, results[PROPOSAL].design
    ordinary = [answer.stress[name].design for name in (TODAY, PROPOSAL) if name in answer.stress]
    if len(ordinary) == 2 and all(tables and "loads" in tables for tables in ordinary):
        return ordinary[0], ordinary[1]
    return results[TODAY].design, results[PROPOSAL].design


def judged(comparison: Any, procedure: str) -> dict[str, Any]:
    """How one procedure's design fared on the outcomes that all were judged on; empty if it was not."""
    designs = (comparison.risk or {}).get("designs", ())
    found = (d for d in designs if (d["treatment"], d["procedure"]) == (comparison.label, procedure))
    return next(found, {})


def against_in_turn(comparison: Any) -> dict[str, Any]:
    """The proposal's difference to the two-phase design on the same outcomes; empty if there is none."""
    pair = tuple(judged(comparison, name).get("name") for name in (PROPOSAL, IN_TURN))
    differences = (comparison.risk or {}).get("differences", ())
    return next((each for each in differences if (each["design"], each["against"]) == pair), {})


def cost_changes(comparison: Any) -> dict[str, tuple[float, float]]:
    """By term, the running costs of today and the proposal; or the planned ones, in turn and together."""
    if against := comparison.against_today:
        before, after, apart = against["today_costs"], against["costs"], against["one_off_terms"]
    elif IN_TURN in comparison.results:
        before, after, apart = comparison.results[IN_TURN].costs, comparison.results[PROPOSAL].costs, ()
    else:
        return {}
    terms = [term for term in terms_in(before, after) if term not in apart and before and after]
    return {term: (before.get(term, 0.0), after.get(term, 0.0)) for term in terms}


def terms_in(*costs: Mapping[str, float]) -> list[str]:
    """The terms that are not 0 in all of these."""
    largest = max((abs(x) for each in costs for x in each.values()), default=0.0)
    some = {term for each in costs for term, x in each.items() if abs(x) > NOTHING * largest}
    return [term for term in dict.fromkeys(term for each in costs for term in each) if term in some]


def in_words(model: str, term: str) -> str:
    """A cost term as a manager would name it."""
    definition = all_models().get(model)
    return capital((definition.term_words if definition else {}).get(term, label(term)))
