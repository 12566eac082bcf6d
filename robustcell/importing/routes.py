"""A part's routes from a log: the usual sequence, a frequent other, and all else folded into them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import combinations, groupby
from typing import TypeVar

import numpy as np
import pandas as pd

from robustcell.uncertainty.values import Uncertain

USUAL = 0.4  # a sequence that this share of a part's orders follow is taken as it stands
FREQUENT, FEWEST_ORDERS = 0.2, 3  # what another sequence needs to be a route of its own
MOST_VISITS = 6  # later visits of one order to one type count with this one

Key = TypeVar("Key")
Visit = tuple[str, str | int]  # a machine type, with the task done there or else the number of the visit
Sequence = tuple[Visit, ...]


@dataclass
class Step:
    """One row of `operations`. From a log, `time` and `setup_time` are per unit ordered until calibrated."""

    number: int
    machine: str
    time: float = 0.0
    setup_time: float = 0.0
    rejects: float = 0.0
    units: float = 0.0  # among which the rejects were found
    scrap_rate: float | Uncertain = 0.0


@dataclass
class Route:
    name: str
    steps: list[Step]
    share: float = 1.0  # of the part's units

    def entering(self) -> list[float]:
        """For each step, the units that enter it for one that is finished, at the mean scrap rates."""
        rates = {step.number: step.scrap_rate for step in reversed(self.steps)}
        units, at = 1.0, {}
        for number, rate in rates.items():
            units = at[number] = units / (1 - (rate.defuzzify() if isinstance(rate, Uncertain) else rate))
        return [at[step.number] for step in self.steps]


@dataclass
class Part:
    routes: list[Route]
    batch: float | None
    is_logged: bool = False


@dataclass
class _Variant:
    """The orders of a part that took one sequence."""

    sequence: Sequence
    orders: int
    quantity: float
    totals: list[list[float]] = field(default_factory=list)  # for each visit: hours, set-up, rejects, units


def logged_parts(log: pd.DataFrame, jobs: pd.DataFrame) -> dict[str, Part]:
    """`log` is in the order of work, with `job`, `type` and `visit`; `jobs` has parts and quantities."""
    visits = (
        log.groupby(["job", "type", "visit"], sort=False)[["hours", "setup", "good", "scrap"]]
        .sum()
        .reset_index()
    )
    quantity = jobs["quantity"].to_numpy()[visits["job"]]
    # Inspection may count a unit twice, and a step that was never reported complete counts none.
    most = quantity + visits.groupby("job")["scrap"].transform("sum")
    visits["units"] = np.where(
        visits["good"] > 0,
        np.minimum(visits["good"] + visits["scrap"], most),
        np.maximum(quantity, visits["scrap"]),
    )
    keys = list(zip(visits["type"].tolist(), visits["visit"].tolist(), strict=True))
    ends = np.cumsum(np.bincount(visits["job"], minlength=len(jobs))).tolist()
    numbers: dict[tuple[str, Sequence], int] = {}
    variant_of = np.array(
        [
            numbers.setdefault((part, tuple(keys[start:end])), len(numbers))
            for part, start, end in zip(jobs["part"].tolist(), [0, *ends], ends, strict=False)
        ]
    )
    orders, ordered = np.bincount(variant_of), np.bincount(variant_of, jobs["quantity"])
    by_visit = visits.groupby([variant_of[visits["job"]], visits.groupby("job").cumcount()])
    totals = iter(by_visit[["hours", "setup", "scrap", "units"]].sum().to_numpy().tolist())
    variants: defaultdict[str, list[_Variant]] = defaultdict(list)
    for (part, sequence), k in numbers.items():
        variants[part].append(
            _Variant(sequence, int(orders[k]), float(ordered[k]), [next(totals) for _ in sequence])
        )
    return {part: _part(each) for part, each in variants.items()}


def _part(variants: list[_Variant]) -> Part:
    quantity, orders = sum(each.quantity for each in variants), sum(each.orders for each in variants)
    routes = [
        Route(f"R{number}", _steps(group), sum(each.quantity for each in group) / quantity)
        for number, group in enumerate(_by_route(variants), 1)
    ]
    return Part(routes, quantity / orders, is_logged=True)


def _by_route(variants: list[_Variant]) -> list[list[_Variant]]:
    """A sequence that only skips or adds steps is no other way to make the part.

    As a route it would let the plan leave work out, though the orders were cut short or reworked.
    """
    orders = sum(each.orders for each in variants)
    uses = _tally((dict.fromkeys(kind for kind, _ in each.sequence), each.orders) for each in variants)
    outlines = [
        tuple(kind for kind, _ in groupby(k for k, _ in each.sequence if uses[k] >= FREQUENT * orders))
        for each in variants
    ]
    ways: list[tuple[str, ...]] = []
    for outline, count in _tally(
        ([o], each.orders) for o, each in zip(outlines, variants, strict=True)
    ).most_common():
        if count >= max(FREQUENT * orders, FEWEST_ORDERS) and not any(
            _is_nested(outline, way) for way in ways
        ):
            ways.append(outline)
    if len(ways) < 2:
        return [variants]
    groups: list[list[_Variant]] = [[] for _ in ways]
    for outline, variant in zip(outlines, variants, strict=True):
        likeness = [SequenceMatcher(None, outline, way).ratio() for way in ways]
        groups[likeness.index(max(likeness))].append(variant)
    return groups


def _tally(weighted: Iterable[tuple[Iterable[Key], int]]) -> Counter[Key]:
    tally: Counter[Key] = Counter()
    for keys, weight in weighted:
        for key in keys:
            tally[key] += weight
    return tally


def _is_nested(one: tuple[str, ...], other: tuple[str, ...]) -> bool:
    short, long = sorted((one, other), key=len)
    rest = iter(long)
    return all(kind in rest for kind in short)


def _steps(variants: list[_Variant]) -> list[Step]:
    sequence, quantity = _consensus(variants), sum(each.quantity for each in variants)
    steps = [Step(number, kind) for number, (kind, _) in enumerate(sequence, 1)]
    place = {visit: k for k, visit in enumerate(sequence)}
    for variant in variants:
        entered = [0.0] * len(steps)
        for k, (hours, setup, rejects, units) in zip(
            _places(variant.sequence, place), variant.totals, strict=True
        ):
            steps[k].time += hours / quantity
            steps[k].setup_time += setup / quantity
            steps[k].rejects += rejects
            entered[k] = max(entered[k], units)
        for step, units in zip(steps, entered, strict=True):
            step.units += units or variant.quantity
    return steps


def _places(sequence: Sequence, place: dict[Visit, int]) -> Iterator[int]:
    """The step of each visit. One that is no step counts with the nearest step on its type."""
    last = 0
    for visit in sequence:
        if visit in place:
            last = place[visit]
            yield last
        else:
            yield min((k for (kind, _), k in place.items() if kind == visit[0]), key=lambda k: abs(k - last))


def _consensus(variants: list[_Variant]) -> list[Visit]:
    """Every type that the orders visit is in it, so that no hours are lost."""
    orders, usual = sum(each.orders for each in variants), max(variants, key=lambda each: each.orders)
    revisits = len(usual.sequence) - len({kind for kind, _ in usual.sequence})
    is_usual = usual.orders >= USUAL * orders and (usual.orders > 1 or revisits < 2)
    route = list(usual.sequence) if is_usual else []
    uses = _tally((each.sequence, each.orders) for each in variants)
    before = _tally((combinations(each.sequence, 2), each.orders) for each in variants)
    for visit, count in uses.most_common():
        is_own_task = isinstance(visit[1], str) and 2 * count > orders
        if visit not in route and (is_own_task or all(kind != visit[0] for kind, _ in route)):
            # Where it contradicts the fewest orders.
            clashes = np.cumsum([0, *(before[visit, other] - before[other, visit] for other in route)])
            route.insert(int(clashes.argmin()), visit)
    # Two tasks in a row on one type are one step, unless the log numbers them apart.
    return [
        visit
        for k, visit in enumerate(route)
        if not (k and isinstance(visit[1], str) and route[k - 1][0] == visit[0])
    ]
