"""Stress tests: what a design costs and delivers when a supplier stops or a machine is down."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from itertools import combinations
from typing import TYPE_CHECKING, Any

from robustcell.cases.arguments import CaseSource, DesignSource, case_with, pins_of, settings_of
from robustcell.cases.case import Case
from robustcell.cases.events import events_of, only_in_other_models
from robustcell.common.design_tables import DesignTables
from robustcell.common.progress import Progress
from robustcell.common.text import amount
from robustcell.models.core.compiling import not_counting_compilation
from robustcell.models.core.design import Design
from robustcell.models.core.failures import Failure, Remedy
from robustcell.reports.page import Page
from robustcell.reports.pages.stress import stress_findings, stress_page
from robustcell.results.serialisation import Reportable, header, version
from robustcell.risk.completion import Completion
from robustcell.risk.designs import fitted, named_design, solved_with
from robustcell.risk.failures import NOTHING, FailureReplanner, Impact
from robustcell.risk.judging import Sampling, judging_for, replanning_stated, whole
from robustcell.risk.monte_carlo import LimitedSolver, MonteCarlo
from robustcell.risk.remedies import ROUNDING, Trial, cheapest_remedy
from robustcell.solvers.requests import SolverRequest, requested
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock, interrupted, interruptible
from robustcell.uncertainty.values import checked

if TYPE_CHECKING:
    import pandas as pd

EVENT, PAIR = "event", "pair"
MOST_PAIRS = 100_000
REMEDY_WORK = 40_000  # remedies tried for one failure x the variables of a plan: about three seconds
FEWEST_TRIES = 4


@dataclass(frozen=True, repr=False)
class StressTest(Reportable):
    """How a design fares in each failure. `failures` ranks those with no plan first, then by extra cost."""

    model: str
    case: str
    design_name: str
    summary: list[str]
    base_cost: float | None  # when nothing fails; None if there is no plan even then
    base_fill_rate: float
    failures: list[dict[str, Any]]
    assumptions: list[str]
    seconds: float = 0.0
    interrupted: bool = False
    version: str = field(default_factory=version)
    design: DesignTables | None = None
    settings: dict[str, Any] = field(default_factory=dict)  # the model's own options
    case_notes: list[str] = field(default_factory=list)  # what was assumed and ignored in reading the case
    untried: int = 0  # failures that there was no time for

    @property
    def table(self) -> pd.DataFrame:
        """A row for each failure."""
        import pandas as pd

        return pd.DataFrame(
            [row | {"remedy": row["remedy"] and row["remedy"]["name"]} for row in self.failures]
        )

    def __repr__(self) -> str:
        figures = f"base_cost={amount(self.base_cost)}, failures={len(self.failures)}"
        return f"StressTest({self.case!r}, {self.design_name!r}, {figures})"

    def page(self) -> Page:
        return stress_page(self)

    def to_dict(self) -> dict[str, Any]:
        content = {each.name: getattr(self, each.name) for each in fields(self)}
        return header("stress") | content | {"design": self.design and self.design.records}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> StressTest:
        known = {each.name: content[each.name] for each in fields(cls) if each.name in content}
        known["design"] = content.get("design") and DesignTables(content["design"])
        return cls(**known)


def stress(
    case: CaseSource,
    design: DesignSource,
    *,
    pairs: bool = False,
    remedies: int = 3,
    time_limit: float = 60.0,
    solver: SolverRequest = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    **settings: Any,
) -> StressTest:
    """Hold a design, and take out each supplier, one machine of each station and each whole type in turn.

    Each of the case's events is applied too, so no probabilities are needed. All else is at its centroid, and
    the plan is made anew at least cost. Ctrl-C keeps the failures that are finished.

    Args:
        case: A `Case`, a path, or an example's name.
        design: A result, its tables, a saved or typed file, or the name of an example's design.
        pairs: Whether to take every two failures together as well.
        remedies: For how many of the worst failures to seek the cheapest single remedy. Unless it is 0, the
            worst of each kind gets one too.
        time_limit: Seconds. Pairs that there is no time for are left out, the mildest first.
        solver: "auto", "gurobi" or "highs", or a `Gurobi` or `Highs` with its options.
        threads: The most threads to use, as in `solve`. One is always enough.
        progress: Called with a `Progress` as the work goes on.
        **settings: The model's own options, such as `cells=3`.

    Returns:
        The failures ranked by extra cost, with the fill rate, the parts that fall short, and remedies.

    Raises:
        InputError: If an argument is wrong, or the design does not fit the case or its pins.
    """
    case = case_with(case, solved_with(design) | settings)
    requested(solver)
    worst_few = whole(remedies, "remedies", 0)
    whole(1 if threads is None else threads, "threads", 1)
    if design is None:
        raise InputError("There is no design to test. Did the solve find one?")
    clock = Clock(math.inf if time_limit == math.inf else checked(time_limit, "The time limit", 0))
    with interruptible(), not_counting_compilation(clock), LimitedSolver(solver, clock) as limited:
        completion = Completion(
            case, "centroid", Sampling(0, 0, None, None), solver, clock, threads, progress
        )
        name, held = named_design(design, case, completion)
        run = _Run(case, held, limited, clock, progress)
        if pairs and (count := math.comb(len(run.singles), 2)) > MOST_PAIRS:
            raise InputError(
                f"There are {count:,} pairs of failures; the limit is {MOST_PAIRS:,}. Leave out --pairs."
            )
        tables = fitted(name, MonteCarlo(run.judging, held, solver), pins_of(case))
        rows = run.rows(pairs, worst_few)
        return StressTest(
            case.model,
            case.name,
            name,
            [*stress_findings(run.base.cost, run.base.fill_rate, rows), *run.notes, *completion.notes],
            run.base.cost,
            run.base.fill_rate,
            rows,
            run.assumptions(),
            clock.elapsed,
            interrupted(),
            design=tables,
            settings=settings_of(case),
            case_notes=list(case.notes),
            untried=run.untried,
        )


def _effect(failure: Failure) -> Hashable:
    """The same for failures that do the same, as a supplier's and the event in which it stops."""
    return frozenset(failure.factors.items()), frozenset(failure.down.items())


def _together(one: Failure, other: Failure) -> Failure:
    factors = {**one.factors, **{k: x * one.factors.get(k, 1.0) for k, x in other.factors.items()}}
    return Failure(f"{one.name} + {other.name}", PAIR, factors, Counter(one.down) + Counter(other.down))


class _Run:
    base: Impact
    untried: int

    def __init__(
        self,
        case: Case,
        design: Design,
        solver: LimitedSolver,
        clock: Clock,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self.case, self.model, self.design = case, case.definition, design
        self.solver, self.clock, self.progress = solver, clock, progress
        self.judging, events = judging_for(case), events_of(case.data)
        self.probabilities = {event.name: event.probability for event in events}
        self.singles = [
            *self.model.failures(case.data, design),
            *(Failure(e.name, EVENT, e.factors) for e in events),
        ]
        self.notes = [*self._left_out()]
        self._impacts: dict[Hashable, Impact] = {}

    def _left_out(self) -> Iterator[str]:
        if advice := only_in_other_models(self.model, "offers.capacity"):
            yield f"Suppliers are left out, since none can be stopped. {advice}"
        if not self.model.has("failures"):
            yield f"Machines are left out: the model '{self.model.name}' cannot take one out of a design."

    def assumptions(self) -> list[str]:
        return [
            "Each uncertain value stands at its centroid, and a failure lasts the whole period.",
            "What fails is still paid for, but a buyer owes at most what the supplier can deliver.",
            *replanning_stated(self.case, self.judging.pins),
        ]

    def _replanner(self, design: Design, failures: Sequence[Failure]) -> FailureReplanner:
        return FailureReplanner(self.model, self.case.data, design, failures, self.judging.pins, self.solver)

    def _tell(self, stage: str) -> None:
        if self.progress is not None:
            self.progress(Progress(stage, self.clock.elapsed, None, None))

    def rows(self, pairs: bool, worst_few: int) -> list[dict[str, Any]]:
        replanner = self._replanner(self.design, self.singles)
        found = self._replanned(replanner, [NOTHING, *self.singles], self.clock)
        if NOTHING not in found:
            if interrupted():
                raise KeyboardInterrupt
            raise InputError("Nothing was re-planned in the time allowed. Give --time-limit a higher number.")
        self.base, wanted = found.pop(NOTHING), len(self.singles)
        if pairs:
            wanted += math.comb(wanted, 2)
            both = sorted(
                combinations(found, 2), key=lambda two: -sum(self._extra(found[each]) for each in two)
            )
            time = self.clock.part(0.7 if worst_few else 1)
            found |= self._replanned(replanner, [_together(*two) for two in both], time)
        self.untried = wanted - len(found)
        if self.untried:
            why = (
                "before Ctrl-C."
                if interrupted()
                else "in the time allowed. Give --time-limit a higher number."
            )
            self.notes.append(f"Only {len(found):,} of {wanted:,} failures were tried {why}")
        ranked = sorted(found, key=lambda each: (-self._extra(found[each]), found[each].fill_rate))
        cures = self._remedies(replanner, ranked, worst_few)
        return [self._row(each, found[each], cures.get(_effect(each), {})) for each in ranked]

    def _replanned(
        self, replanner: FailureReplanner, failures: list[Failure], clock: Clock
    ) -> dict[Failure, Impact]:
        effects = [_effect(each) for each in failures]
        new = {
            effect: each
            for effect, each in zip(effects, failures, strict=True)
            if effect not in self._impacts
        }
        for effect, impact in zip(new, replanner.impacts(list(new.values()), clock), strict=False):
            self._impacts[effect] = impact
            self._tell(f"{len(self._impacts):,} failures re-planned")
        pairs = zip(effects, failures, strict=True)
        return {each: self._impacts[effect] for effect, each in pairs if effect in self._impacts}

    def _extra(self, impact: Impact) -> float:
        """Infinite where there is no plan, and 0 where the cost differs by rounding alone."""
        if impact.cost is None or self.base.cost is None:
            return math.inf if impact.cost is None else -math.inf
        extra = impact.cost - self.base.cost
        return extra if abs(extra) > ROUNDING * abs(self.base.cost) else 0.0

    def _remedies(
        self, replanner: FailureReplanner, ranked: list[Failure], count: int
    ) -> dict[Hashable, dict[str, Any]]:
        """The keys that the rows of the worst few gain."""
        if replanner.held is None or self.base.cost is None or not self.model.has("remedies"):
            return {}
        dear = {
            _effect(each): each for each in ranked if 0 < self._extra(self._impacts[_effect(each)]) < math.inf
        }
        # No single change makes up for a whole type, so the worst of each other kind gets a remedy too.
        of_its_kind = {each.kind: _effect(each) for each in reversed(ranked)}.values() if count else ()
        worst = [each for k, (effect, each) in enumerate(dear.items()) if k < count or effect in of_its_kind]
        cures = {}
        most = max(FEWEST_TRIES, REMEDY_WORK // (replanner.held.program.width + 1))
        for failure, incident in zip(worst, replanner.incidents(worst, self.clock), strict=True):
            proposed = [] if incident is None else list(self.model.remedies(incident))
            impact = self._impacts[_effect(failure)]
            best = cheapest_remedy(failure, impact, self.base.cost, proposed, self._attempt, most)
            if self.clock.expired:
                self.notes.append("There was no time to seek a remedy for each of the worst failures.")
                break
            cures[_effect(failure)] = {
                "remedy": best and self._described(best, impact),
                "remedies_tried": min(most, len(proposed)),
                "remedies_possible": len(proposed),
            }
        return cures

    def _attempt(self, remedy: Remedy, failure: Failure) -> Trial | None:
        design = remedy.applied_to(self.design)
        kept = (pin.holds(design) for pin in pins_of(self.case) if pin.decision in remedy.added)
        if self.clock.expired or not all(kept):
            return None
        self._tell(f"{failure.name}: trying {remedy.name}")
        found = list(self._replanner(design, [failure]).impacts([NOTHING, failure], self.clock))
        if len(found) < 2 or found[0].cost is None or found[1].cost is None:
            return None
        return Trial(remedy, found[0].cost, found[1].cost, found[1].fill_rate)

    def _described(self, trial: Trial, impact: Impact) -> dict[str, Any]:
        assert self.base.cost is not None and impact.cost is not None
        return {
            "name": trial.remedy.name,
            "kind": trial.remedy.kind,
            "cost": trial.usual_cost - self.base.cost,
            "total_cost": trial.cost,
            "saving": impact.cost - trial.cost,
            "fill_rate": trial.fill_rate,
        }

    def _row(self, failure: Failure, impact: Impact, cure: dict[str, Any]) -> dict[str, Any]:
        extra = self._extra(impact)
        short = sorted(impact.short.items(), key=lambda item: -item[1])
        return {
            "name": failure.name,
            "kind": failure.kind,
            "probability": self.probabilities[failure.name] if failure.kind == EVENT else None,
            "total_cost": impact.cost,
            "extra_cost": extra if math.isfinite(extra) else None,
            "fill_rate": impact.fill_rate,
            "short": [{"part": part, "units": units} for part, units in short],
            "remedy": None,
            **cure,
        }
