"""Summaries of a study's tidy table: means, paired differences, and performance profiles."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any

import numpy as np

from robustcell.models.core.design import Records
from robustcell.studies.programs import PROGRAM
from robustcell.uncertainty.estimates import mean

FACTORS = ("procedure", "treatment", "method", "solver")
COSTS = ("total_cost", "mean_cost", "cvar")
QUICKEST = 0.01  # seconds; shorter times differ only by noise


def _grouped(rows: Records, names: Sequence[str]) -> dict[tuple[Any, ...], Records]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[name] for name in names)].append(row)
    return groups


def _levels(rows: Records, name: str) -> list[Any]:
    return list(dict.fromkeys(row[name] for row in rows))


def _varying(rows: Records) -> list[str]:
    return [name for name in FACTORS if len(_levels(rows, name)) > 1]


def _known(rows: Records, name: str) -> list[float]:
    return [row[name] for row in rows if row.get(name) is not None]


def summary(rows: Records) -> Records:
    """A line for each group of cases and each combination of the factors that vary."""
    names, lines = ["group", *_varying(rows)], []
    for key, runs in _grouped(rows, names).items():
        statuses = [run["status"] for run in runs]
        counts = {"runs": len(runs), "designs": len(_known(runs, "total_cost"))}
        counts |= {"proven": statuses.count("optimal"), "failed": statuses.count("failed")}
        means = {
            name: fmean(values) if (values := _known(runs, name)) else None
            for name in ("total_cost", "gap", "seconds", "service_level", "mean_cost")
            if _known(rows, name)
        }
        lines.append(dict(zip(names, key, strict=True)) | counts | means)
    return lines


def pairs(rows: Records) -> Records:
    """Each level of a factor against the first listed, on the same case and seed, with all else the same.

    Costs differ as a share of the reference's. Seeds of one case are averaged first, since they are not
    independent evidence about cases; with one case, the seeds are the sample.
    """
    lines = []
    for factor in (varying := _varying(rows)):
        reference, *others = _levels(rows, factor)
        held = ["group", *(name for name in varying if name != factor)]
        for key, runs in _grouped(rows, held).items():
            base = {(run["case"], run["seed"]): run for run in runs if run[factor] == reference}
            for level in others:
                matched = [
                    (r, b) for r in runs if r[factor] == level and (b := base.get((r["case"], r["seed"])))
                ]
                about = {"group": key[0], "with": ", ".join(key[1:]), "level": level, "against": reference}
                lines += [about | figures for figures in _differences(matched, factor)]
    return lines


def _differences(
    matched: list[tuple[dict[str, Any], dict[str, Any]]], factor: str
) -> Iterator[dict[str, Any]]:
    measures = [*COSTS, "service_level", *(["seconds"] if factor in ("method", "solver") else [])]
    if factor == "treatment":
        measures.remove("total_cost")  # each treatment's total means something else
    for measure in measures:
        by_case, gaps, sides = defaultdict(list), [], []
        for run, base in matched:
            if (
                run.get(measure) is not None
                and base.get(measure) is not None
                and (base[measure] or measure not in COSTS)
            ):
                by_case[run["case"]].append(
                    (run[measure] - base[measure]) / (abs(base[measure]) if measure in COSTS else 1)
                )
                gaps += _known([run, base], "gap") + _known([run, base], "phase_one_gap")
                sides.append((_doubt(run), _doubt(base)))
        if (
            sample := [fmean(each) for each in by_case.values()]
            if len(by_case) != 1
            else next(iter(by_case.values()))
        ):
            estimate = mean(np.array(sample))
            low, high = estimate.interval
            figures = {"pairs": len(sample), "difference": estimate.value, "low": low, "high": high}
            settled = _is_settled(low, high, sides) if measure in COSTS else None
            yield {"measure": measure, **figures, "largest_gap": max(gaps, default=None), "settled": settled}


def _doubt(run: dict[str, Any]) -> float:
    """The widest gap of a run's phases."""
    return math.inf if run.get("gap") is None else max(run["gap"], run.get("phase_one_gap") or 0.0)


def _is_settled(low: float | None, high: float | None, doubts: list[tuple[float, float]]) -> bool:
    """Whether the dearer side would stay the dearer, beyond the interval, if it gained all its gap."""
    level, reference = (fmean(side) for side in zip(*doubts, strict=True))
    return (low is not None and low > level) or (high is not None and high < -reference)


def profiles(rows: Records) -> dict[str, dict[str, dict[str, Any]]]:
    """By cost and by seconds to a proof: each contender's sorted ratios to the best, where it has one."""
    contenders = [name for name in ("method", "solver") if name in _varying(rows)]
    problems = _grouped(rows, ("case", "procedure", "treatment", "seed")).values() if contenders else []
    found: dict[str, dict[str, dict[str, Any]]] = {}
    for measure in ("cost", "seconds"):
        profile: dict[str, dict[str, Any]] = defaultdict(lambda: {"problems": 0, "ratios": []})
        for runs in problems:
            scores = [_score(run, measure) for run in runs]
            for run, score in zip(runs, scores, strict=True):
                entry = profile[", ".join(run[name] for name in contenders)]
                entry["problems"] += 1
                if score < math.inf and (best := min(scores)) >= 0 and (best or not score):
                    entry["ratios"].append(score / best if best else 1.0)
        if any(entry["ratios"] for entry in profile.values()):
            found[measure] = {
                name: entry | {"ratios": sorted(entry["ratios"])} for name, entry in profile.items()
            }
    return found


def _score(run: dict[str, Any], measure: str) -> float:
    if measure == "seconds":
        return max(QUICKEST, float(run["seconds"])) if run["status"] == "optimal" else math.inf
    # A program's objective may be one to maximise.
    return (
        math.inf if run.get("total_cost") is None or run.get("model") == PROGRAM else float(run["total_cost"])
    )
