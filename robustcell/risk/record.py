"""How a design fared over a run of outcomes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from robustcell.models.core.design import Replanned
from robustcell.uncertainty.lp.matrix import Flags, Floats

UNMET = 1e-7  # less than this share of demand is a solver's rounding
SUMS = ("costs", "ran_out", "times_short", "units_short")


@dataclass(eq=False)
class Record:
    """Four numbers for each outcome, in order. All else is summed as it comes, which keeps memory flat."""

    lines: Floats = field(default_factory=lambda: np.zeros((0, 4)))
    costs: Counter[str] = field(default_factory=Counter)  # by term, over the outcomes that have a plan
    ran_out: Counter[str] = field(default_factory=Counter)
    times_short: Counter[str] = field(default_factory=Counter)  # by part, in the cheapest plan
    units_short: Counter[str] = field(default_factory=Counter)
    quarters: Floats | float = 0.0  # see `drivers.quarter_sums`
    past: Record | None = None  # over the case's history, if it has one and there was time for all of it

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def cost(self) -> Floats:
        """Not a number where the outcome has no plan."""
        return self.lines[:, 0]

    @property
    def service(self) -> Floats:
        return self.lines[:, 1]

    @property
    def fill_rate(self) -> Floats:
        return self.lines[:, 2]

    @property
    def demand(self) -> Floats:
        """The weight of each outcome in the fill rate."""
        return self.lines[:, 3]

    @property
    def short_by_choice(self) -> Flags:
        """Where all demand could be met, but the cheapest plan leaves some unmet."""
        return np.asarray((self.service == 1) & (self.fill_rate < 1 - 10 * UNMET))

    def ties(self, other: Record) -> bool:
        """Whether two designs fare alike in every outcome that both reached."""
        count = min(len(self), len(other))
        return count > 0 and np.allclose(self.lines[:count], other.lines[:count], rtol=1e-7, equal_nan=True)

    def first(self, count: int) -> Record:
        """That many outcomes, without the sums."""
        return Record(self.lines[:count])

    def weighted(self, weight: float) -> Record:
        """The record of one outcome, with its sums counting that many times."""
        scaled = Record(self.lines)
        for name in SUMS:
            getattr(scaled, name).update({key: weight * x for key, x in getattr(self, name).items()})
        return scaled

    @classmethod
    def of(cls, replanned: Replanned) -> Record:
        cost = np.nan if replanned.cost is None else replanned.cost
        lines = np.array([[cost, replanned.served, replanned.fill_rate, 1.0]], dtype=float)
        return cls(lines, ran_out=Counter(dict.fromkeys(replanned.ran_out, 1)))

    @classmethod
    def joined(cls, records: Iterable[Record]) -> Record:
        total = cls()
        lines = [total.lines]
        for record in records:
            lines.append(record.lines)
            total.quarters = total.quarters + record.quarters
            for name in SUMS:
                getattr(total, name).update(getattr(record, name))
        total.lines = np.concatenate(lines)
        return total
