"""A service level by a penalty method: least mean cost over scenarios, at a rising price of shortage."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from robustcell.api.ladder import Rung, Solve
from robustcell.api.service import Candidate, ServiceSearch
from robustcell.cases.case import Case
from robustcell.common.progress import Progress, gap_between
from robustcell.common.text import amount, percent
from robustcell.results.result import Result
from robustcell.risk.after_solve import BRIEF, scenarios_for, trial_of
from robustcell.risk.judging import Sampling, judging_for
from robustcell.uncertainty.treatments import Scenarios
from robustcell.uncertainty.worth import Worth

HIGHEST_FACTOR = 256.0
FIRST_SHARE, TRY_SHARE = 0.25, 0.13  # of the time limit
PRICED_TRIES = 3
LAST_SHARE = 0.25  # kept for improving the cheapest design that is safe enough


@dataclass(frozen=True)
class PricedRung(Rung):
    factor: float = 1.0

    @classmethod
    def at(cls, strength: float) -> PricedRung:
        factor = float(f"{HIGHEST_FACTOR**strength:.2g}")
        label = f"shortage priced x {factor:g}" if factor > 1 else "scenarios"
        return cls(label, Scenarios(), factor=factor)

    def solved(
        self, solve: Solve, case: Case, progress: Callable[[Progress], None] | None, **options: Any
    ) -> Result:
        if self.factor == 1:
            return super().solved(solve, case, progress, **options)
        inputs = case.data.inputs.items()
        dearer = {k: x.value * self.factor for k, x in inputs if x.column.name == "shortage_cost"}
        result = super().solved(solve, replace(case, data=case.data.giving(dearer)), progress, **options)
        note = f"The total cost, its bound and the gap count a shortage at {self.factor:g} times its cost."
        given = result.treatment_options | {"shortage_factor": self.factor}
        # The figures in sample are at that price too, and would mislead beside the fresh ones.
        worth = list(Worth(**result.details.get("worth", {})).sentences(amount))
        notes = tuple(each for each in result.notes if each not in worth)
        return replace(result, treatment_options=given, notes=(*notes, note), details={})


class PenaltySearch(ServiceSearch):
    """Tries the plain optimum first. If that fails too often it bisects the price, and then tries protection.

    The plain solve's bound holds for every design, so it also bounds the mean cost of those that are safe.
    """

    def _candidates(self) -> Iterator[Candidate]:
        yield (plain := self._priced(0.0, FIRST_SHARE))
        if plain.result.design is not None and not plain.promises(self.level):
            low, high = 0.0, math.inf
            for _ in range(PRICED_TRIES):
                strength = (low + high) / 2 if high < math.inf else min(1.0, low + 0.5)
                yield (latest := self._priced(strength, TRY_SHARE))
                low, high = (low, strength) if latest.promises(self.level) else (strength, high)
                if low == 1:
                    break
        if not plain.promises(self.level):
            self.kept_back = LAST_SHARE * self.time_limit if self._safe() else 0.0
            yield from super()._candidates()
            self.kept_back = 0.0
        if (
            any(c.result.status == "infeasible" for c in self.tried)
            and max(c.service for c in self.tried) == 0
        ):
            self.tried = [c for c in self.tried if c.result.design is None]  # they say why nothing serves
        best = next((each for each in self._safe() if isinstance(each.rung, PricedRung)), None)
        if best is not None and best.result.status != "optimal" and self.options["iterations"] is None:
            yield self._try(best.strength, best.rung, self._spare, best.result)

    def _priced(self, strength: float, share: float) -> Candidate:
        """With no start: one that serves the scenarios would beat designs that guard against more."""
        seconds = min(self._spare, share * self.time_limit)
        return self._try(strength, PricedRung.at(strength), seconds, None)

    def _safe(self) -> list[Candidate]:
        return self._by_cost([each for each in self.tried if each.promises(self.level)])

    def _answer(self, best: Candidate, fresh: bool) -> Result:
        result = super()._answer(best, fresh)
        if result.risk is None or (gap := self._mean_cost_gap(result)) is None:
            return result
        by = f"more than {percent(gap, 2)} " * (percent(gap, 2) != percent(0, 2))
        said = f"Over the scenarios, no design at all is {by}cheaper on average."
        return replace(
            result, risk=result.risk | {"mean_cost_gap": gap, "summary": [*result.risk["summary"], said]}
        )

    def _mean_cost_gap(self, result: Result) -> float | None:
        """The design's mean cost over the plain solve's scenarios, against that solve's bound."""
        plain = [each.result for each in self.tried if each.rung == PricedRung.at(0)]
        bounds = [each.bound for each in plain if each.bound is not None and not each.phases]
        if not bounds:
            return None
        if any(result.design is each.design for each in plain):
            return gap_between(result.total_cost, max(bounds))
        case, asked = (
            self.ladder.case,
            Sampling(None, self.options["seed"], self.options["correlation"], None),
        )
        scenarios = scenarios_for(case, Scenarios(), asked)
        assert scenarios is not None
        trial = trial_of(result, judging_for(case, outcomes=scenarios), self.options["solver"])
        record = trial.run_within(BRIEF)
        if len(record) < len(scenarios):
            return None
        return gap_between(float(scenarios.probabilities @ record.cost), max(bounds))
