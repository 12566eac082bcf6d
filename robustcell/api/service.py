"""The design of least mean cost found that meets all demand often enough."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from robustcell.api.ladder import Ladder, Rung, Solve, ladder_for
from robustcell.cases.case import Case
from robustcell.common.progress import Progress
from robustcell.models.core.compiling import not_counting_compilation
from robustcell.reports.pages.figures import falls_short_by_choice
from robustcell.reports.pages.result import why_no_design
from robustcell.results.result import Result
from robustcell.risk import wording
from robustcell.risk.after_solve import BRIEF, OVERTIME, risk_of, trial_of
from robustcell.risk.figures import Figures, figures_of, served_by_all
from robustcell.risk.judging import Judging, Sampling, judging_for
from robustcell.risk.record import Record
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.estimates import outcomes_to_confirm, share
from robustcell.uncertainty.lp.clock import Clock, interrupted, interruptible
from robustcell.uncertainty.treatments import Treatment
from robustcell.uncertainty.values import checked

PLANNED_TRIES = 6  # where each solve takes all the time that it is given
MOST_TRIES = 10
MOST_CONFIRMATIONS = 3
FINEST = 1 / 32  # strengths closer than this are not told apart


@dataclass(frozen=True, eq=False)
class Candidate:
    strength: float
    rung: Rung
    result: Result
    record: Record  # on the outcomes for choosing; empty without a design

    def reaches(self, level: float) -> bool:
        return bool(self.record) and share(self.record.service).low >= level

    def promises(self, level: float) -> bool:
        """It reaches the level, or never failed in the too few outcomes that there was time for."""
        return self.reaches(level) or self.service == 1

    @property
    def service(self) -> float:
        return float(self.record.service.mean()) if self.record else -1.0


def search_for(
    case: Case,
    level: Any,
    treatment: str | Treatment | None,
    options: Mapping[str, Any],
    asked: Sampling,
    how: dict[str, Any],
    kind: type[ServiceSearch],
) -> ServiceSearch:
    """`how` holds the options of each solve."""
    if asked.outcomes is not None:
        raise InputError(
            "A service level is confirmed on fresh outcomes, and a list has none. Leave out --outcomes, and "
            "then check the design on them with `robustcell evaluate`."
        )
    judging = judging_for(case, *asked, options.get("cvar_level"))
    ladder, settings = ladder_for(case, treatment, options)
    if settings is not None:
        raise InputError(f"--service-level chooses --{ladder.dial} itself. Leave out one of the two.")
    level, judging = _checked_level(level, judging)
    return kind(level, ladder, judging, how | {"seed": asked.seed, "correlation": asked.correlation})


def _checked_level(level: Any, judging: Judging) -> tuple[float, Judging]:
    """The level, and a judging with outcomes enough to confirm it."""
    if isinstance(level, int | float) and 1 < level < 100:
        raise InputError(f"Write the service level as {level / 100:g} or as {level:g}%, not {level:g}.")
    if (level := checked(level, "The service level", 0, 1)) == 1:
        raise InputError(
            "No number of samples can confirm a service level of 100%. Ask for 0.999, or use "
            "--treatment box, which holds in every outcome."
        )
    needed = outcomes_to_confirm(level)
    if judging.count < needed and (judging.insisted or needed > 50_000):
        raise InputError(
            f"{judging.count:,} samples are too few to confirm a service level of {100 * level:.10g}%: "
            f"even with no failure it takes {needed:,}. Give --samples {5 * needed} or more."
        )
    return level, judging if judging.insisted else replace(
        judging, count=max(judging.count, min(5 * needed, 50_000))
    )


class ServiceSearch:
    """Bisects the strength of a treatment, and then tries strengths beside the cheapest that is safe enough.

    Designs are chosen on one stream of outcomes and confirmed on another, each on a stretch of its own.
    """

    solve: Solve
    clock: Clock
    time_limit: float
    progress: Callable[[Progress], None] | None

    def __init__(self, level: float, ladder: Ladder, judging: Judging, options: dict[str, Any]) -> None:
        self.level, self.ladder, self.judging, self.options = level, ladder, judging, options
        self.tried: list[Candidate] = []
        self.judging_seconds = 0.0  # that all the outcomes of one design would take
        self.kept_back = 0.0  # seconds that the ladder must leave

    def run(self, solve: Solve, time_limit: float, progress: Callable[[Progress], None] | None) -> Result:
        self.solve = solve
        self.clock, self.time_limit, self.progress = Clock(time_limit), time_limit, progress
        with interruptible(), not_counting_compilation(self.clock):
            return self._best()

    def _best(self) -> Result:
        for candidate in self._candidates():
            self.tried.append(candidate)
            if self._spare < 0.05 * self.clock.elapsed:
                break
        judged = [candidate for candidate in self.tried if candidate.record]
        if not judged:
            last = min(self.tried, key=lambda c: (c.result.design is None, c.strength)).result
            notes = ("There was no time to judge it, so the service level is not confirmed.",)
            result = (
                last if last.design is None else replace(last, status="feasible", notes=last.notes + notes)
            )
        else:
            result = self._confirmed(judged)
        return replace(result, seconds=self.clock.elapsed, interrupted=interrupted())

    @property
    def _spare(self) -> float:
        """The time that is not kept for confirming."""
        return self.clock.remaining - min(1.5 * self.judging_seconds, 0.25 * self.time_limit)

    def _candidates(self) -> Iterator[Candidate]:
        """Each is added to `tried` before the next is asked for."""
        climbed: list[Candidate] = []
        strength: float | None = 0.5
        planned = max(2, PLANNED_TRIES - len(self.tried))
        while strength is not None and len(climbed) < MOST_TRIES:
            turns, left = max(1, planned - len(climbed)), self._spare - self.kept_back
            if climbed and left < 0.05 * self.clock.elapsed:
                return
            if any(candidate.result.status == "no-solution" for candidate in climbed):
                turns = min(turns, 2)  # designs are hard to find here
            safer = [c for c in climbed if c.strength > strength and c.result.design is not None]
            start = min(safer, key=lambda c: c.strength).result if safer else None
            climbed.append(self._try(strength, self.ladder.at(strength), left / turns, start))
            yield climbed[-1]
            strength = self._next(climbed)

    def _next(self, climbed: list[Candidate]) -> float | None:
        done = {candidate.strength: candidate for candidate in climbed}
        ceiling = min((s for s, c in done.items() if c.result.design is None), default=2.0)
        if safe := self._by_cost([c for c in climbed if c.promises(self.level)]):
            anchors = [candidate.strength for candidate in safe]
        else:
            anchors = [max((s for s in done if s < ceiling), default=ceiling)]
        for anchor in anchors:
            gaps = [
                (a, b) for a, b in pairwise(sorted({0.0, 1.0, *done})) if anchor in (a, b) and b <= ceiling
            ]
            gaps = [(a, b) for a, b in gaps if safe or a == anchor or anchor == ceiling]
            gaps = [(a, b) for a, b in gaps if not self._alike(done.get(a), done.get(b))]
            for low, high in sorted(gaps, key=lambda gap: gap[0] - gap[1]):
                if high - low <= 0.25 and not safe and (ends := {low, high} - set(done)):
                    return ends.pop()
                if high - low > FINEST:
                    return (low + high) / 2
        return None

    def _alike(self, one: Candidate | None, other: Candidate | None) -> bool:
        return one is not None and other is not None and bool(one.record) and one.record is other.record

    def _try(self, strength: float, rung: Rung, seconds: float, start: Result | None) -> Candidate:
        turn, start = self.clock.part(at_most=max(seconds, 0.01)), start or self.options.get("start")
        seconds = turn.remaining - min(self.judging_seconds or BRIEF / 2, turn.remaining / 3)
        options = self.options | {"start": start, "time_limit": max(seconds, 0.01)}
        result = rung.solved(self.solve, self.ladder.case, self.progress, **options)
        return Candidate(strength, rung, result, self._judged(result, turn))

    def _judged(self, result: Result, turn: Clock) -> Record:
        if result.design is None:
            return Record()
        trial = trial_of(result, self.judging.on("choosing"), self.options["solver"])
        for earlier in self.tried:
            if earlier.record and trial_of(earlier.result, trial.judging, None).held == trial.held:
                return earlier.record
        began = self.clock.elapsed
        record = trial.run(self.clock.part(at_most=max(turn.remaining, turn.elapsed / 3)))
        self.judging_seconds = (self.clock.elapsed - began) * self.judging.count / max(len(record), 1)
        return record

    def _by_cost(self, candidates: list[Candidate]) -> list[Candidate]:
        """Cheapest first, over the outcomes that they all serve."""
        if not candidates:
            return []
        common = served_by_all([candidate.record for candidate in candidates])
        return sorted(candidates, key=lambda c: (c.record.cost[: len(common)][common].sum(), c.strength))

    def _confirmed(self, judged: list[Candidate]) -> Result:
        judged = list({id(c.record): c for c in sorted(judged, key=lambda c: -c.strength)}.values())
        safe = self._by_cost([candidate for candidate in judged if candidate.promises(self.level)])
        others = sorted(self._by_cost([c for c in judged if c not in safe]), key=lambda c: -c.service)
        order = [*safe, *(c for c in others if c.service >= self.level)][:MOST_CONFIRMATIONS] or others[:1]
        attempts = []
        for number, candidate in enumerate(order):
            trial = trial_of(candidate.result, self.judging, self.options["solver"])
            seconds = self.clock.remaining + OVERTIME * (number == 0)
            if record := trial.run_within(seconds, first=number * self.judging.count):
                attempts.append(replace(candidate, record=record))
                if attempts[-1].reaches(self.level):
                    break
        best = max(attempts, key=lambda c: (c.reaches(self.level), c.service), default=order[0])
        return self._answer(best, fresh=bool(attempts))

    def _answer(self, best: Candidate, fresh: bool) -> Result:
        figures, confirmed = (
            risk_of(best.result, best.record, self.judging),
            fresh and best.reaches(self.level),
        )
        tried = [
            {
                "label": c.rung.label,
                "status": c.result.status,
                **(figures_of(c.record, self.judging) if c.record else {}),
                "note": self._note_on(c),
            }
            for c in sorted(self.tried, key=lambda c: (c.rung.treatment.name != "scenarios", c.strength))
        ]
        summary = [
            wording.headline(figures, self.judging, "fresh " if fresh else ""),
            *wording.by_choice(figures),
            self._verdict(best, figures, fresh),
        ]
        risk = figures | {"asked": self.level, "confirmed": confirmed, "summary": summary, "tried": tried}
        risk["mean_cost_gap"] = None
        return replace(best.result, status="feasible", risk=risk)  # nothing proves its mean cost least

    def _note_on(self, candidate: Candidate) -> str:
        """Why a row of the designs tried has no figures, or repeats another's."""
        if not candidate.record:
            return why_no_design(candidate.result) or "there was no time to judge it"
        first = min((c for c in self.tried if c.record is candidate.record), key=lambda c: c.strength)
        return "" if first is candidate else f"as {first.rung.label}"

    def _verdict(self, best: Candidate, figures: Figures, fresh: bool) -> str:
        asked = f"{100 * self.level:.10g}%"
        tries, count = len(self.tried), len({id(c.record) for c in self.tried if c.record})
        gave = f"The {tries} strengths tried gave" if tries > 1 else "The one strength tried gave"
        origin = f"{gave} {count} different designs to judge, and this one ({best.rung.label})"
        only = f"{gave} only this design ({best.rung.label}) to judge." * (count == 1)
        if fresh and best.reaches(self.level):
            cheapest = only or f"{origin} is the cheapest on average to do so."
            if falls_short_by_choice(figures):
                return f"The design can reach the {asked} asked for, but its plans do not. {cheapest}"
            return f"That confirms the {asked} asked for. {cheapest}"
        opening = f"The service level of {asked} is not confirmed. {only or origin + ' comes nearest.'}"
        if not fresh:
            return f"{opening} It was chosen on those same outcomes, so check it with `robustcell evaluate`."
        if figures["service_level"] >= self.level:
            more = "--samples" if figures["samples"] == self.judging.count else "--time-limit"
            return f"{opening} It may reach the level: a higher {more} would tell."
        if blocked := [c for c in self.tried if c.result.design is None]:
            first = min(blocked, key=lambda c: c.strength)
            return " ".join([opening, f"At {first.rung.label} there is no design.", *first.result.reasons])
        if (
            self.judging.events
            and all(c.rung.treatment.name != "scenarios" for c in self.tried)
            and not self.ladder.options.get("failures")
        ):
            return (
                f"{opening} No event happens under {self.ladder.name}: try --treatment scenarios, or "
                "--treatment adaptive --failures 1."
            )
        return f"{opening} Try a higher --time-limit, or another --treatment."
