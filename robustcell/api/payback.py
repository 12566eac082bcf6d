"""What a design saves on the plant as it stands, and how soon that repays its outlay."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from robustcell.common.text import amount, counted, percent, share
from robustcell.models.core.schema import Baseline
from robustcell.results.result import Result
from robustcell.risk.figures import Figures, difference, figures_of, weight_of
from robustcell.risk.judging import Judging
from robustcell.risk.record import Record

ROUNDING = 1e-7  # of today's cost; a smaller saving is none


class _Fare(NamedTuple):
    """How one design does in a period, on average."""

    costs: dict[str, float]
    fill_rate: float | None

    def running(self, baseline: Baseline) -> float:
        return sum(cost for term, cost in self.costs.items() if term not in baseline.one_off)


def against_today(
    baseline: Baseline, results: Mapping[str, Result], records: Mapping[str, Record], judging: Judging | None
) -> Figures:
    """`Comparison.against_today`. Results and records are under "design", "today" and perhaps "same floor".

    Costs are means over the same outcomes where the first two designs were judged, and else as planned.
    The records are of equal length.
    """
    design, count, interval = results["design"], None, [None, None]
    if judging is not None and {"design", "today"} <= records.keys():
        fares = {name: _judged(record, judging) for name, record in records.items()}
        paired = difference(("design", "today"), records["design"], records["today"], judging)
        count = len(records["today"])
        one_off = sum(design.costs[term] - results["today"].costs[term] for term in baseline.one_off)
        interval = [end if end is None else end + one_off for end in paired["saving_interval"]]
    else:
        fares = {name: _Fare(r.costs, r.figures.get("planned_fill_rate")) for name, r in results.items()}
    today = fares["today"]
    savings = {name: today.running(baseline) - fare.running(baseline) for name, fare in fares.items()}
    savings = {name: x if abs(x) > ROUNDING * today.running(baseline) else 0.0 for name, x in savings.items()}
    saving, outlay = savings["design"], design.figures["outlay"]
    noise = interval[0] is not None and interval[0] <= 0 < saving
    return {
        "payback": max(outlay, 0.0) / saving if saving > 0 else None,
        "outlay": outlay,
        "saving": saving,
        "saving_interval": interval,
        "saving_is_noise": noise,
        "shortage_avoided": today.costs.get("shortage", 0.0) - fares["design"].costs.get("shortage", 0.0),
        "saving_without_moves": savings.get("same floor"),
        "fill_rate": fares["design"].fill_rate,
        "today_fill_rate": today.fill_rate,
        "costs": dict(fares["design"].costs),
        "today_costs": dict(today.costs),
        "one_off_terms": list(baseline.one_off),
        "samples": count,
        "gap": design.gap,
        "today_gap": results["today"].gap,
    }


def _judged(record: Record, judging: Judging) -> _Fare:
    planned = weight_of(judging, np.isfinite(record.cost))
    costs = {term: total / planned for term, total in record.costs.items()}
    return _Fare(costs, figures_of(record, judging)["fill_rate"])


def payback_sentences(found: Figures, design: Result) -> list[str]:
    period = design.figures.get("period") or "period"
    saving, outlay = found["saving"], found["outlay"]
    where = (
        "As planned" if found["samples"] is None else f"On the same {counted(found['samples'], 'outcome')}"
    )
    ours, theirs = (
        "no bound" if found[key] is None else f"a gap of {percent(found[key], 2)}"
        for key in ("gap", "today_gap")
    )
    gaps = f"Its solve has {ours}, and today's has {theirs}."
    filled = f"The fill rate is {share(found['fill_rate'])}, against {share(found['today_fill_rate'])} today."
    if found["payback"] is None:
        return [
            f"{where}, the integrated design saves nothing on today's plant, so it has no payback.",
            filled,
        ]
    repaid = (
        f"Its outlay of {amount(outlay)} is paid back in {found['payback']:,.1f} {period}s."
        if outlay > 0
        else "It needs no net outlay, so it pays back at once."
    )
    said = [
        f"{where}, the integrated design saves {amount(saving)} a {period} on today's plant.",
        repaid,
        gaps,
    ]
    said += ["That saving cannot be told from sampling noise."] * found["saving_is_noise"]
    if amount(abs(avoided := found["shortage_avoided"])) != amount(0):
        said.append(
            f"Shortage avoided makes {amount(avoided)} of the saving."
            if avoided > 0
            else f"That is after {amount(-avoided)} more of shortage."
        )
    if (unmoved := found["saving_without_moves"]) is not None:
        part = f"{amount(max(unmoved, 0.0))} a {period}, or {percent(max(unmoved, 0.0) / saving)} of that,"
        said.append(f"With no machine moved, bought or sold, {part} can be saved.")
    return [*said, filled]
