"""The page of one solve."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from robustcell.common.text import Styled, gap, label, money, shown
from robustcell.reports.contrast import terms_in
from robustcell.reports.page import Listing, Page, Section, chart
from robustcell.reports.pages.brief import is_judged_by_own_figures, result_brief
from robustcell.reports.pages.design import design_sections, design_sheets, in_brief, options_sheet
from robustcell.reports.pages.figures import designs_listing, key_figures, spread_section
from robustcell.reports.pages.proposal import assumed_section
from robustcell.reports.units import Units

if TYPE_CHECKING:
    from robustcell.results.result import Result

SHOWN_VALUES = 6
NOTABLE_SHORTAGE = 0.01  # of the total cost


def result_page(result: Result) -> Page:
    risk = result.risk or {}
    sections = design_sections(result.model, result.design, units=(units := Units.of(result)))
    if result.design is not None:
        costs = [{"term": label(term), "cost": result.costs[term]} for term in terms_in(result.costs)]
        listing = Listing("costs", [*costs, {"term": "total", "cost": result.total_cost}])
        bars = [chart("plot_costs", {"costs": result.costs}, "Costs by term.")] * (len(costs) > 1)
        sections.append(Section("Costs", [*bars, listing]))
    sections += spread_section(risk) + assumed_section(result, {}, units)
    if tried := risk.get("tried"):
        listing = designs_listing("designs tried", tried, "label")
        sections.append(Section("Designs tried", [listing], technical=True))
    return Page(
        f"{result.case}: {result.procedure}, {result.treatment_label}",
        [*decision(result), *risk.get("summary", ()), *result.reasons, *result.notes, *own_rules(result)],
        _figures(result) | key_figures(risk),
        sections,
        provenance=[*provenance(result), *risk.get("assumptions", ())],
        design=design_sheets(result.model, result.design) | options_sheet(result.settings),
        brief=result_brief(result),
    )


def own_rules(result: Result) -> list[str]:
    return [f"It was solved with rules of your own: {', '.join(result.rules)}."] * bool(result.rules)


def _figures(result: Result) -> dict[str, Any]:
    if result.design is None:
        return {"status": result.status}
    if "asked" in (result.risk or {}):  # it was chosen by its mean cost, not by this total
        return {}
    own: dict[str, Any] = {**_own_figures(result)} or {_cost_name(result): result.total_cost}
    return own | {f"gap ({result.status})": Styled(result.gap, gap)}


def _own_figures(result: Result) -> dict[str, float]:
    own = result.figures if is_judged_by_own_figures(result) else {}
    return {label(name): x for name, x in own.items() if isinstance(x, int | float)}


def _cost_name(result: Result) -> str:
    return "worst-case cost" if result.worst_outcome else "total cost"


def decision(result: Result) -> Iterator[str]:
    stopped = " when Ctrl-C stopped it" if result.interrupted else ""
    if result.design is None:
        yield (
            "The case is infeasible."
            if result.status == "infeasible"
            else f"There was no design{stopped or ' yet'}."
        )
        return
    brief = in_brief(result.design)
    if "asked" in (result.risk or {}):  # it was chosen by its mean cost, which the risk states
        yield f"The design has {brief or 'been found'} ({result.seconds:.1f} s{stopped})."
        yield f"Its tables show the cautious plan that it is sized for, costing {money(result.total_cost)}."
        return
    cost = f"a {_cost_name(result)} of {money(result.total_cost)}"
    if own := [f"{name} {shown(x)}" for name, x in _own_figures(result).items()]:
        yield f"The design has {brief or 'these figures'}: {', '.join(own)}."
        yield f"That is {cost}, counted as {' and '.join(map(label, result.costs))}."
    else:
        yield f"The design has {brief + ', at ' if brief else ''}{cost}."
    if (unmet := result.costs.get("shortage", 0.0)) > NOTABLE_SHORTAGE * (result.total_cost or 0.0):
        yield f"Of that, {money(unmet)} is the shortage_cost of demand that its plans leave unmet."
    standing = "proven optimal" if result.status == "optimal" else f"checked, but not proven optimal{stopped}"
    bound = "" if result.bound is None else f": gap {gap(result.gap)}, bound {money(result.bound)}"
    yield f"It is {standing}{bound} ({result.seconds:.1f} s)."
    if result.phases:
        first = result.phases[0]
        yield f"Phase one came to {money(first.value)}, with a gap of {gap(first.gap)}."
    if events := result.details.get("worst_events"):
        yield f"The failure that costs it most: {' with '.join(events)}."
    if moved := result.worst_outcome:
        some = [f"{name} = {value:,.6g}" for name, value in list(moved.items())[:SHOWN_VALUES]]
        more = f", and {len(moved) - len(some)} more" if len(moved) > len(some) else ""
        yield f"Its worst outcome: {', '.join(some)}{more}."


def why_no_design(result: Result) -> str:
    """For a row of a table; empty where there is a design."""
    if result.design is not None:
        return ""
    if result.status == "infeasible":
        return "no design exists"
    return "interrupted" if result.interrupted else "no design was found in time"


def provenance(result: Result) -> list[str]:
    return [
        f"Model {result.model}; treatment {result.treatment_label}; method {result.method}.",
        f"Status {result.status}; gap {gap(result.gap)}; {result.seconds:.1f} s.",
        result.solver_note,
        *filter(None, [result.source and f"Data: {result.source}"]),
        f"Seed {result.seed}; robustcell {result.version}.",
        *result.case_notes,
    ]
