"""What it is worth to heed uncertainty, and how far a sample's optimum may be from the true one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.estimates import student_quantile
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.values import checked

MOST_REPLICATIONS = 1000
REPLICATION_SHARE = 0.5  # of a solve's time
NO_INTERVAL = (
    "There is no interval on the gap to the true optimum: a replication ran out of time, the design has no "
    "plan in one, or no further outcomes can be drawn."
)


@dataclass(frozen=True)
class Worth:
    """Amounts of the objective. One is None where it was not asked for, or time ran out."""

    stochastic_solution: float | None = None  # saved against the design for the mean outcome
    plain_serves: bool | None = None  # whether that design has a plan in every scenario
    perfect_information: float | None = None  # the most that knowing the outcome in advance would save
    true_gap: float | None = None  # with 95% confidence, the excess over the true optimum is at most this
    replications: int = 0

    def sentences(self, shown: Callable[[float], str] = "{:,.7g}".format) -> Iterator[str]:
        if self.plain_serves is False:
            yield "The design for the mean outcome has no plan in some scenario."
        if self.stochastic_solution is not None:
            yield f"The value of the stochastic solution is {shown(self.stochastic_solution)}."
        if self.perfect_information is not None:
            yield f"Perfect information is worth at most {shown(self.perfect_information)}."
        if self.true_gap is not None:
            how = (
                f"With 95% confidence, from {self.replications} replications, t" if self.replications else "T"
            )
            yield f"{how}he gap to the true optimum is from 0 to {shown(self.true_gap)}."

    def replicated(self, gap_in: Callable[[int, Clock], float], count: int, clock: Clock) -> Worth:
        """The multiple replications procedure (Mak, Morton and Wood 1999).

        `gap_in` gives the design's cost in a fresh sample, less a bound on the least that any has there.
        """
        gaps = []
        for number in range(count):
            if not clock.expired:
                gaps.append(gap_in(number + 1, clock.part(1 / (count - number))))
        if len(gaps) < 2 or not np.isfinite(gaps).all():
            return self
        reach = float(student_quantile(len(gaps) - 1, 0.95) * np.std(gaps, ddof=1)) / math.sqrt(len(gaps))
        return replace(self, true_gap=max(0.0, float(np.mean(gaps)) + reach), replications=len(gaps))


def checked_replications(count: int | None, is_scenarios: bool) -> int:
    if count is None:
        return 0
    if not is_scenarios:
        raise InputError("Replications are for the treatment scenarios. Choose it, or leave them out.")
    if not checked(count, "The number of replications", 2, MOST_REPLICATIONS).is_integer():
        raise InputError(f"The number of replications must be a whole number, not {count}.")
    return int(count)


def replication_seed(seed: int, number: int) -> int:
    """Of a stream that neither this seed's solve nor its neighbours' use."""
    return int(np.random.SeedSequence([seed, abs(number), 1 + (number < 0)]).generate_state(1)[0])
