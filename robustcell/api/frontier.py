"""Mean cost against service level, as a treatment is made safer."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from robustcell.api.changes import changes
from robustcell.api.ladder import Rung, ladder_for
from robustcell.api.solving import solve
from robustcell.cases.arguments import TREATMENT_OPTIONS, CaseSource, case_for, self_contained
from robustcell.cases.case import Case
from robustcell.common.progress import Progress
from robustcell.common.text import amount, listing, share
from robustcell.engine.effort import Effort
from robustcell.files.records import TableSource
from robustcell.models.core.design import Design
from robustcell.reports.page import Page
from robustcell.reports.pages.risk import frontier_page
from robustcell.results.result import Result
from robustcell.results.serialisation import Reportable, header, version
from robustcell.risk import wording
from robustcell.risk.after_solve import judged_beside
from robustcell.risk.correlation import CorrelationSource
from robustcell.risk.figures import Figures, difference, side_by_side
from robustcell.risk.judging import Judging, judging_for, whole
from robustcell.risk.monte_carlo import Runner
from robustcell.risk.record import Record
from robustcell.uncertainty.lp.clock import interrupted, interruptible

if TYPE_CHECKING:
    import pandas as pd

MOST_POINTS = 200


@dataclass(frozen=True)
class FrontierPoint:
    label: str
    result: Result
    figures: Figures  # empty where there is no design
    dominated: bool = False  # another point is as cheap and as safe, and better in one
    changes: tuple[str, ...] = ()  # from the last point that has a design

    @property
    def service_level(self) -> float | None:
        return self.figures.get("service_level")

    @property
    def mean_cost(self) -> float | None:
        return self.figures.get("mean_cost")

    def to_dict(self) -> dict[str, Any]:
        about = {"dominated": self.dominated, "changes": list(self.changes), "result": self.result.to_dict()}
        return {"label": self.label, **self.figures, **about}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> FrontierPoint:
        figures = dict(content)
        label, result, dominated, changed = map(figures.pop, ("label", "result", "dominated", "changes"))
        return cls(label, Result.from_dict(result), figures, dominated, tuple(changed))


@dataclass(frozen=True, repr=False)
class Frontier(Reportable):
    """Designs from the boldest to the safest, all judged on the same outcomes."""

    model: str
    case: str
    treatment: str
    summary: list[str]
    assumptions: list[str]
    samples: int
    seed: int
    interrupted: bool
    points: list[FrontierPoint]
    version: str = field(default_factory=version)

    @property
    def table(self) -> pd.DataFrame:
        import pandas as pd

        names = ("service_level", "fill_rate", "mean_cost", "cvar")
        return pd.DataFrame(
            {"label": p.label, "status": p.result.status, **{name: p.figures.get(name) for name in names}}
            | {"dominated": p.dominated, "changes": ". ".join(p.changes)}
            for p in self.points
        )

    def __repr__(self) -> str:
        return f"Frontier({self.case!r}, {self.treatment}, {len(self.points)} points)"

    def page(self) -> Page:
        return frontier_page(self)

    def to_dict(self) -> dict[str, Any]:
        return header("frontier") | vars(self) | {"points": [point.to_dict() for point in self.points]}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Frontier:
        known = {name: content[name] for name in cls.__dataclass_fields__}
        known["points"] = [FrontierPoint.from_dict(point) for point in content["points"]]
        return cls(**known)


@dataclass(frozen=True)
class _Task:
    case: Case
    rung: Rung
    judging: Judging
    options: dict[str, Any]


def frontier(
    case: CaseSource,
    *,
    treatment: str | None = None,
    points: int = 7,
    samples: int | None = None,
    seed: int = 0,
    correlation: CorrelationSource | None = None,
    outcomes: TableSource | None = None,
    time_limit: float = 10.0,
    runner: Runner = map,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Frontier:
    """Solve at several strengths of a treatment, and judge each design on the same outcomes.

    Args:
        case: A `Case`, a path, or an example's name.
        treatment: The name of the treatment whose strength varies; by default `box`, or the one that an
            option implies.
        points: How many strengths to try, unless an option lists them.
        samples: How many outcomes each design is judged on; by default 2000.
        seed: Seeds the random numbers.
        correlation: How drawn values move together: a number, a mapping by column or pair, a matrix or a
            file.
        outcomes: A file, DataFrame or list of mappings that lists the outcomes, in place of drawn ones.
        time_limit: Seconds for each point. Ctrl-C keeps the points that are finished.
        runner: Works like `map`, to spread the points over processes: see `open_workers`.
        progress: Called with a `Progress` as the work goes on.
        **options: Those of `solve`. A list for `gamma`, `cut`, `alpha`, `radius` or `risk` gives the
            strengths.

    Returns:
        The designs from the boldest to the safest, each with its mean cost and service level.

    Raises:
        InputError: If the case or an option is wrong. Its `faults` lists every fault.
    """
    case = case_for(case, options)
    judging = judging_for(case, samples, seed, correlation, outcomes, options.get("cvar_level"))
    Effort(time_limit=time_limit)
    ladder, settings = ladder_for(case, treatment, options)
    count = whole(points if settings is None else len(settings), "points", 1, MOST_POINTS)
    if settings is None:  # most of the change comes early
        rungs = [ladder.at(round((k / max(count - 1, 1)) ** 1.5, 2)) for k in range(count)]
    else:
        by_setting = {setting: ladder.rung(setting) for setting in settings}
        rungs = [by_setting[setting] for setting in sorted(by_setting, reverse=ladder.dial == "cut")]
    rungs = list({rung.label: rung for rung in rungs}.values())
    solving = self_contained(case, {name: x for name, x in options.items() if name not in TREATMENT_OPTIONS})
    solving |= {"seed": seed, "correlation": correlation}
    solving |= {"time_limit": time_limit, "progress": progress if runner is map else None}
    found: list[tuple[Result, Record]] = []
    with interruptible():
        for point in runner(_solve_point, (_Task(case, rung, judging, solving) for rung in rungs)):
            found.append(point)
            if interrupted():
                break
        made, summary = _points([rung.label for rung in rungs], found, judging)
        if interrupted():
            judged = sum(bool(point.figures) for point in made)
            summary.insert(0, f"It was interrupted, with {judged} of {len(rungs)} designs judged.")
        count = max(point.figures.get("samples", 0) for point in made)
        assumptions = list(judging.assumptions)
        return Frontier(
            case.model, case.name, ladder.name, summary, assumptions, count, int(seed), interrupted(), made
        )


def _solve_point(task: _Task) -> tuple[Result, Record]:
    result = task.rung.solved(solve, task.case, **task.options)
    if result.design is None:
        return result, Record()
    return judged_beside(result, task.judging, task.options.get("solver"), task.options["time_limit"])


def _points(
    labels: list[str], found: list[tuple[Result, Record]], judging: Judging
) -> tuple[list[FrontierPoint], list[str]]:
    records = {label: record for label, (_, record) in zip(labels, found, strict=False) if record}
    figures, remarks = side_by_side(records, judging) if records else ({}, [])
    points: list[FrontierPoint] = []
    before: Design | None = None
    earlier = Record()
    for label, (result, record) in zip(labels, found, strict=False):
        design = None if result.design is None else result.design.decisions(judging.model)
        changed = (
            changes(judging.model, before, design) if before and design and not record.ties(earlier) else []
        )
        points.append(FrontierPoint(label, result, figures.get(label, {}), changes=tuple(changed)))
        before, earlier = (design, record) if design else (before, earlier)
    points = [replace(point, dominated=any(_beats(other, point) for other in points)) for point in points]
    return points, [*_summary(points, records, judging), *remarks]


def _beats(one: FrontierPoint, other: FrontierPoint) -> bool:
    if one.mean_cost is None or not other.figures:
        return False
    gain = one.figures["service_level"] - other.figures["service_level"]
    if other.mean_cost is None:
        return bool(gain > 0)
    saving, rounding = other.mean_cost - one.mean_cost, 1e-9 * abs(one.mean_cost)
    return bool(gain >= 0 and saving >= -rounding and (gain > 0 or saving > rounding))


def _summary(points: list[FrontierPoint], records: dict[str, Record], judging: Judging) -> Iterator[str]:
    efficient = {p.service_level: p for p in reversed(points) if p.mean_cost is not None and not p.dominated}
    ordered = sorted(efficient.values(), key=lambda point: point.figures["service_level"])
    if ordered:
        cheapest = ordered[0]
        best = "cheapest on average" if len(ordered) > 1 else "both the cheapest on average and the safest"
        yield (
            f"The design at {cheapest.label} is {best}: it costs {amount(cheapest.mean_cost)}, and "
            f"{wording.service(cheapest.figures, judging)}."
        )
        yield from wording.by_choice(cheapest.figures)
        for point in {point.label: point for point in (cheapest, ordered[-1])}.values():
            yield from wording.backtest(point.figures, f"The design at {point.label}")
        yield from wording.rare_events(cheapest.figures, judging)
    for low, high in pairwise(ordered):
        paired = difference((high.label, low.label), records[high.label], records[low.label], judging)
        yield wording.contrast(paired, min(len(records[high.label]), len(records[low.label])))
    if beaten := [point.label for point in points if point.dominated]:
        yield f"Beaten by another design that is at least as cheap and as safe: {listing(beaten, 8)}."
    if lacking := [point for point in points if point.result.design is None]:
        labels = listing([point.label for point in lacking], 8)
        yield f"There is no design at {labels}. {' '.join(lacking[0].result.reasons)}".strip()
    if gaps := [p.result.gap for p in points if p.result.status == "feasible" and p.result.gap]:
        yield (
            f"{len(gaps)} of the designs are not proven best for their treatment (gaps up to "
            f"{share(max(gaps))}), so a small difference may come from the search."
        )
