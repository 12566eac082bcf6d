"""The page of a Pareto front."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from robustcell.common.text import Styled, counted, gap, label, percent
from robustcell.reports.page import Listing, Page, Section, Sheets, chart
from robustcell.reports.pages.design import design_sections, design_sheets, in_brief
from robustcell.reports.pages.result import provenance

if TYPE_CHECKING:
    from robustcell.results.front import ParetoFront, ParetoPoint

MOST_DESIGNS = 50  # in a workbook; JSON has them all


def _figure(number: float | None) -> str:
    if number is None:
        return "-"
    whole = abs(number) >= 1e5 or abs(number - round(number)) < 1e-6 * min(1, abs(number) or 1)
    return f"{round(number):,}" if whole else f"{number:,.2f}" if abs(number) >= 10 else f"{number:.4g}"


def _in_words(point: ParetoPoint) -> str:
    return ", ".join(f"{label(name)} {_figure(number)}" for name, number in point.objectives.items())


def _trade(front: ParetoFront, before: ParetoPoint, after: ParetoPoint) -> tuple[float, float]:
    """What the first objective gains from one point to another, and what the second gives up."""
    gains = [
        (before.objectives[name] - after.objectives[name]) * (1 if sense == "min" else -1)
        for name, sense in front.objectives.items()
    ]
    return gains[0], -gains[1]


def _lead(front: ParetoFront) -> Iterator[str]:
    if (chosen := front.compromise) is None or front.compromise_index is None:
        yield "There is no solution." if front.status == "infeasible" else "No point was found."
        return
    count, (first, second, *others) = len(front.points), map(label, front.objectives)
    yield (
        f"The whole front has {counted(count, 'point')}."
        if front.complete
        else (
            f"The front was sampled at {counted(count, 'point')}, of which none beats another in every "
            "objective."
        )
    )
    if count > 1 and not others:
        gained, given = _trade(front, front.points[0], front.points[-1])
        yield f"From first to last, {first} improves by {_figure(gained)}, for {_figure(given)} in {second}."
    if count > 1:
        yield (
            f"The compromise is point {front.compromise_index + 1}, with {_in_words(chosen)}. In each "
            "objective "
            f"it is at least {percent(min(chosen.satisfaction.values()))} of the way from the worst to "
            "the best."
        )


def _row(front: ParetoFront, k: int) -> dict[str, Any]:
    point, (first, second, *others) = front.points[k], map(label, front.objectives)
    own = {label(name): Styled(number, _figure) for name, number in point.objectives.items()}
    more: dict[str, Any] = {}
    if not others:
        gained, given = _trade(front, front.points[k - 1], point) if k else (None, None)
        more[f"{first} gained"] = Styled(gained, _figure)
        more[f"for each 1 of {second}"] = Styled(gained / given if gained and given else None, _figure)
    if any(each.gap for each in front.points):
        more["gap"] = Styled(point.gap, gap)
    marks = ["compromise"] * (k == front.compromise_index) + ["not proven"] * (not point.proven)
    more["note"] = ", ".join(marks)
    return {"#": k + 1} | own | {name: cell for name, cell in more.items() if name not in own}


def _design_sections(front: ParetoFront) -> Iterator[Section]:
    start = f"Point 1 has {in_brief(front.points[0].result.design) or 'the first design'}."
    changes = [
        {"#": number, "from the point before": "; ".join(point.changes) or "only the plan"}
        for number, point in enumerate(front.points[1:], 2)
    ]
    yield Section("What changes in the plant", [start, Listing("changes", changes)])
    if (chosen := front.compromise) is not None:
        about = f"What follows shows the compromise, with {_in_words(chosen)}."
        yield Section("The compromise", [about], in_terminal=False)
        yield from design_sections(front.model, chosen.result.design, in_terminal=False)


def pareto_page(front: ParetoFront) -> Page:
    sections, sheets = [], Sheets()
    made = [f"Solver {front.solver}; {front.seconds:.1f} s; robustcell {front.version}."]
    if front.points:
        caption = (
            "Hollow points are not proven." if len(front.objectives) == 2 else "The colour is the third."
        )
        listing = Listing("points", [_row(front, k) for k in range(len(front.points))])
        sections.append(Section("The front", [chart("plot_pareto", front, caption), listing]))
    if front.points and front.case is not None:
        sections += _design_sections(front)
        made += provenance(front.points[0].result)[2:]
        for number, point in enumerate(front.points[:MOST_DESIGNS], 1):
            sheets |= design_sheets(front.model, point.result.design, f"{number} ")
        if len(front.points) > MOST_DESIGNS:
            made.append(
                f"A workbook has the designs of the first {MOST_DESIGNS} points, and JSON has them all."
            )
    first, *others = map(label, front.objectives)
    return Page(
        f"{front.case or front.model}: {first} against {' and '.join(others)}, under {front.treatment}",
        list(_lead(front)),
        sections=sections,
        assumptions=front.notes,
        provenance=made,
        design=sheets,
    )
