"""The single change to a design that makes a failure cheapest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from robustcell.models.core.failures import Failure, Remedy
from robustcell.risk.failures import Impact

ROUNDING = 1e-7  # of a cost; a smaller saving is none


@dataclass(frozen=True)
class Trial:
    """A design with a remedy, when nothing fails and in one failure."""

    remedy: Remedy
    usual_cost: float
    cost: float
    fill_rate: float


Attempt = Callable[[Remedy, Failure], Trial | None]
"""None where the remedy breaks a rule, or there is no time."""


def cheapest_remedy(
    failure: Failure,
    impact: Impact,
    base_cost: float,
    proposed: Sequence[Remedy],
    attempt: Attempt,
    most: int,
) -> Trial | None:
    """Of `most` remedies tried, the one of least cost in the failure, its own cost included.

    It must save more in the failure than it does when nothing fails. Where there are too many to try, half
    the tries go to the most promising remedy of each subject, and the rest to the subjects that did best.
    """
    assert impact.cost is not None
    ordered = sorted(proposed, key=lambda remedy: -remedy.promise)
    leaders = list({remedy.subject: remedy for remedy in reversed(ordered)}.values())
    leaders = sorted(leaders, key=lambda remedy: -remedy.promise)[: (most + 1) // 2]
    trials = [trial for remedy in leaders if (trial := attempt(remedy, failure))]
    rounding = ROUNDING * max(1.0, abs(impact.cost))
    reached = {trial.remedy.subject: trial.cost for trial in trials}
    rest = sorted(
        (r for r in ordered if r not in leaders), key=lambda r: reached.get(r.subject, impact.cost or 0.0)
    )
    trials += [trial for remedy in rest[: most - len(leaders)] if (trial := attempt(remedy, failure))]
    helpful = [
        each for each in trials if impact.cost - each.cost > max(0.0, base_cost - each.usual_cost) + rounding
    ]
    least = min((each.cost for each in helpful), default=0.0)
    return min(
        (each for each in helpful if each.cost <= least + rounding),
        key=lambda each: each.usual_cost,
        default=None,
    )
