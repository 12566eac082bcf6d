"""A design and its plan, and what the solver-free check says of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from robustcell.models.core.schema import Decision

Key = tuple[Any, ...]

Design = dict[str, dict[Key, float]]
"""For each declared decision, its entries that are not 0: `{"machines": {("C1", "M2"): 3}, ...}`."""

Records = list[dict[str, Any]]
"""A table as plain rows."""

TOLERANCE = 1e-6


def exceeds(amount: float, limit: float) -> bool:
    """Whether a limit is passed by more than a solver's rounding."""
    return amount > limit + TOLERANCE * max(10.0, abs(limit))


@dataclass
class Costing:
    """The costs of a design and plan in one outcome, and the rules that they break."""

    costs: dict[str, float]
    violations: list[str] = field(default_factory=list)
    measures: dict[str, float] = field(default_factory=dict)  # what a first phase may minimise besides

    def value(self, terms: Iterable[str]) -> float:
        amounts = {"shortage": 0.0} | self.costs | self.measures
        return float(sum(amounts[term] for term in terms))

    @property
    def total(self) -> float:
        return self.value(self.costs)

    def require(self, holds: bool, violation: str) -> None:
        if not holds:
            self.violations.append(violation)


@dataclass(frozen=True)
class Replanned:
    """How a held design fares in one outcome."""

    cost: float | None  # None where the outcome cannot be served at all
    served: float  # 1 if all demand is met and 0 if not, or the share of parts that are on time
    fill_rate: float
    ran_out: tuple[str, ...] = ()  # the machines and suppliers that were the limit


@dataclass(frozen=True)
class Observation:
    """One mean from one simulated run, beside what the model's formula gives for it."""

    subject: str | None  # such as a part; None for the whole plant
    measure: str
    formula: float
    simulated: float | None  # None where the run saw nothing to measure
    most: float = float("inf")  # that it can be, such as 1 for a share; none is below 0


def to_records(decision: Decision, entries: Mapping[Key, float]) -> Records:
    records = [dict(zip(decision.key, key, strict=True)) for key in entries]
    if decision.value is not None:
        for record, amount in zip(records, entries.values(), strict=True):
            record[decision.value.name] = round(amount) if decision.whole else float(amount)
    return records


def from_records(decision: Decision, records: Iterable[Any]) -> dict[Key, float]:
    entries = {
        tuple(record[name] for name in decision.key): record[decision.value.name] if decision.value else 1
        for record in records
    }
    return {key: amount for key, amount in entries.items() if amount}
