"""Every procedure side by side, and what deciding everything together saves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from robustcell.api.contest import contest
from robustcell.api.payback import against_today, payback_sentences
from robustcell.api.savings import on_same_outcomes, on_totals
from robustcell.api.solving import solve
from robustcell.api.stress_test import StressTest, stress
from robustcell.cases.arguments import (
    TREATMENT_OPTIONS,
    CaseSource,
    case_for,
    default_treatment,
    treatment_for,
)
from robustcell.cases.case import Case
from robustcell.files.records import TableSource
from robustcell.models.core.schema import Procedure
from robustcell.reports.page import Page
from robustcell.reports.pages.comparison import comparison_page
from robustcell.results.result import Result
from robustcell.results.serialisation import Reportable, header
from robustcell.risk.after_solve import judged_beside, refuse_unused, trial_of, unjudged
from robustcell.risk.correlation import CorrelationSource
from robustcell.risk.figures import Figures
from robustcell.risk.judging import Judging, Sampling, judging_if_any
from robustcell.risk.record import Record
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock, interrupted, interruptible
from robustcell.uncertainty.treatments import Scenarios, Treatment, options_of

BASELINE = "two-phase"
STRESS_SHARE, LEAST_STRESS = 0.25, 2.0  # of the time limit, and seconds, for the failures of one design


@dataclass(frozen=True, repr=False)
class Comparison(Reportable):
    """`results` and the saving are those of the first treatment."""

    results: dict[str, Result]  # by procedure
    others: tuple[Comparison, ...] = ()  # one for each further treatment
    risk: dict[str, Any] | None = None  # all the designs on the same outcomes
    saved_summary: tuple[str, ...] | None = None  # as it stood in the file that this was loaded from
    against_today: dict[str, Any] | None = None  # the integrated design's saving on the plant as it stands
    stress: dict[str, StressTest] = field(default_factory=dict)  # of the integrated design, and of today's

    @property
    def payback(self) -> float | None:
        """The periods in which the integrated design's saving on today's plant repays its outlay.

        It is None where there is no saving, or no plant as it stands.
        """
        return None if self.against_today is None else self.against_today["payback"]

    @property
    def treatments(self) -> list[Comparison]:
        return [Comparison(self.results, against_today=self.against_today), *self.others]

    @property
    def interrupted(self) -> bool:
        return any(result.interrupted for each in self.treatments for result in each.results.values())

    @property
    def _cut_short(self) -> bool:
        """Whether Ctrl-C came before some procedure had its turn, or its proof."""
        proven = ("optimal", "infeasible")
        return any(result.interrupted and result.status not in proven for result in self.results.values())

    @property
    def label(self) -> str:
        first = self.results["integrated"]
        return f"service level {100 * self._asked:g}%" if self._asked else first.treatment_label

    @property
    def _asked(self) -> float | None:
        """The service level that the designs were found for."""
        return (self.results["integrated"].risk or {}).get("asked")

    @property
    def saving(self) -> float | None:
        """How far the integrated total lies below the two-phase one, as a share of that.

        Each total is that of one fixed plan. `mean_saving` is what remains once plans follow the outcome.
        """
        together, apart = self.results["integrated"], self.results.get(BASELINE)
        if apart is None or apart.total_cost is None or together.total_cost is None or self._cut_short:
            return None
        if self._asked and together.risk and apart.risk:  # their totals are for different protection
            ours, theirs = together.risk["mean_cost"], apart.risk["mean_cost"]
            return float(1 - ours / theirs) if ours is not None and theirs else None
        return 1 - together.total_cost / apart.total_cost if apart.total_cost else 0.0

    @property
    def mean_saving(self) -> float | None:
        """What the integrated design saves on the same outcomes, as a share of the two-phase mean cost."""
        paired = self._paired(self)
        return None if paired is None else paired["saving_share"]

    def _paired(self, treatment: Comparison) -> Figures | None:
        """The integrated design of one treatment against its two-phase one, if both were judged."""
        if self.risk is None or treatment._cut_short:
            return None
        names = {d["procedure"]: d["name"] for d in self.risk["designs"] if d["treatment"] == treatment.label}
        pair = (names.get("integrated"), names.get(BASELINE))
        return next((d for d in self.risk["differences"] if (d["design"], d["against"]) == pair), None)

    @property
    def saving_range(self) -> tuple[float, float | None] | None:
        """The least and the most that the saving could be if every solve were carried to its optimum.

        There is no most while phase one is unproven: a better phase one may make phase two dearer.
        """
        if self.saving is None or self._asked:
            return None
        together, apart = self.results["integrated"], self.results[BASELINE]
        assert together.total_cost is not None and apart.total_cost is not None
        least = max(0.0, 1 - together.total_cost / apart.bound) if apart.bound else 0.0
        if together.bound is None or any(phase.status != "optimal" for phase in apart.phases[:-1]):
            return least, None
        return least, 1 - together.bound / apart.total_cost if apart.total_cost else 0.0

    @property
    def settled(self) -> bool:
        """Whether every solve behind the saving is proven."""
        behind = (self.results.get(name) for name in ("integrated", BASELINE))
        return all(result is not None and result.status == "optimal" for result in behind)

    @property
    def summary(self) -> list[str]:
        """The finding, in plain sentences."""
        if self.saved_summary is not None:
            return list(self.saved_summary)
        found = {each.label: self._finding(each) for each in self.treatments}
        said = found[self.label]
        if self.others:
            joined = {name: " ".join(sentences) for name, sentences in found.items() if sentences}
            said = [f"Under {name}, {text[0].lower()}{text[1:]}" for name, text in joined.items()]
        if len(self.results) == 1:
            said.append("This model has one procedure, so there is no saving to show.")
        if self.interrupted and not any(each._cut_short for each in self.treatments):
            said.append("It was interrupted, so what had not been solved or judged by then is left out.")
        for each in self.treatments:
            result = each.results["integrated"]
            if result.risk and result.risk["summary"][-1].startswith("In sample") and not self._asked:
                said += [f"Integrated {each.label}. {result.risk['summary'][-1]}"]
        if self.others and self.risk:
            said.append("Totals under different treatments cannot be compared, but mean costs can.")
        return [*said, *(self.risk["summary"] if self.risk else ())]

    def _finding(self, treatment: Comparison) -> list[str]:
        """What one treatment shows: first on the same outcomes, and then by its totals."""
        if treatment._cut_short:
            return [
                "It was interrupted before every procedure was solved, so there is no finding. "
                "The costs shown are those of the best designs by then."
            ]
        results, paired = treatment.results, self._paired(treatment)
        today = treatment.against_today
        said = payback_sentences(today, results["integrated"]) if today else []
        said += on_same_outcomes(paired, self.risk["samples"]) if paired and self.risk else []
        if treatment._asked:
            unsure = [name for name, each in results.items() if each.risk and not each.risk["confirmed"]]
            said += [f"For {name} the service level is not confirmed." for name in unsure]
        elif (bounds := treatment.saving_range) is not None:
            said += on_totals(results["integrated"], results[BASELINE], bounds, judged=bool(said))
        without: dict[tuple[str, ...], list[str]] = {}
        for name, result in results.items():
            if result.design is None:
                without.setdefault(result.reasons, []).append(name)
        return said + [
            " ".join([f"There is no {' or '.join(names)} design.", *why]) for why, names in without.items()
        ]

    def _content(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "treatment": self.results["integrated"].treatment,
            "saving": self.saving,
            "saving_range": self.saving_range and list(self.saving_range),
            "settled": self.settled,
            "payback": self.payback,
            "against_today": self.against_today,
            "results": {name: result.to_dict() for name, result in self.results.items()},
        }

    def to_dict(self) -> dict[str, Any]:
        treatments = [
            each._content() | {"mean_saving": paired and paired["saving_share"]}
            for each in self.treatments
            for paired in [self._paired(each)]
        ]
        return {
            **header("comparison"),
            "summary": self.summary,
            "interrupted": self.interrupted,
            "risk": self.risk,
            "stress": {name: test.to_dict() for name, test in self.stress.items()},
            **treatments[0],
            "treatments": treatments,
        }

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Comparison:
        results = {name: Result.from_dict(result) for name, result in content["results"].items()}
        others = tuple(map(cls.from_dict, content.get("treatments", [])[1:]))
        tests = {name: StressTest.from_dict(test) for name, test in content.get("stress", {}).items()}
        summary = tuple(content.get("summary", ())) or None
        return cls(results, others, content.get("risk"), summary, content.get("against_today"), tests)

    def page(self) -> Page:
        return comparison_page(self)

    def __repr__(self) -> str:
        return f"Comparison({', '.join(self.results)}, saving={self.saving})"


def compare(
    case: CaseSource,
    *,
    treatment: str | Treatment | Sequence[str | Treatment] | None = None,
    samples: int | None = None,
    correlation: CorrelationSource | None = None,
    outcomes: TableSource | None = None,
    **options: Any,
) -> Comparison:
    """Solve by every procedure that the case allows, and judge all the designs on the same outcomes.

    The integrated solve starts from the best of the others, so it is never dearer. Unless `samples` is 0, its
    design and today's then get a stress test, each in a quarter of the time limit.

    Args:
        case: A `Case`, a path, or an example's name.
        treatment: One treatment, or several to set side by side.
        samples: How many outcomes all designs are judged on: by default 2000, and 0 for none.
        correlation: How drawn values move together: a number, a mapping by column or pair, a matrix or a
            file.
        outcomes: A file, DataFrame or list of mappings that lists the outcomes, in place of drawn ones.
        **options: Those of `solve`. The time limit is for each solve, and an option such as `gamma` goes to
            the treatments that use it.

    Returns:
        Each procedure's result, with the saving, the paired differences, and the payback on today's plant.

    Raises:
        InputError: If the case or an option is wrong. Its `faults` lists every fault.
    """
    if "procedure" in options:
        raise InputError("compare solves by every procedure. Leave procedure out, or use solve.")
    case = case_for(case, options)
    given = {name: x for name in TREATMENT_OPTIONS if (x := options.pop(name, None)) is not None}
    asked = list(treatment) if isinstance(treatment, list | tuple) else [treatment]
    # Outcomes that a treatment lists replace the ranges, for judging too.
    lists = (each.outcomes for each in asked if isinstance(each, Scenarios))
    listed = next((each for each in (outcomes, *lists) if each is not None), None)
    sampling = Sampling(samples, options.get("seed", 0), correlation, listed)
    judging = judging_if_any(case, sampling, given.get("cvar_level"))
    if options.get("service_level") is None:
        treatments = _treatments(case, asked or [None], given)
        runs = [unjudged(each, correlation) for each in treatments]
        if samples == 0:
            refuse_unused(outcomes=outcomes)
            if not any(isinstance(each, Scenarios) for each in treatments):
                refuse_unused(correlation=correlation, cvar_level=given.get("cvar_level"))
    elif len(asked) > 1:
        raise InputError("With a service level, give one treatment at most.")
    else:
        judged = {"samples": samples, "correlation": correlation, "outcomes": outcomes}
        runs = [{"treatment": asked[0] if asked else None, **judged, **given}]
    done: list[Comparison] = []
    unmoved: list[Result | None] = []
    with interruptible():
        for run in runs:
            if not (done and interrupted()):
                comparison, same_floor = _by_every_procedure(case, options | run)
                done.append(comparison)
                unmoved.append(same_floor)
        risk, records = (None, {}) if judging is None else _judge(done, judging, options)
        done = [
            replace(each, against_today=_against_today(case, each, same_floor, records, judging, options))
            for each, same_floor in zip(done, unmoved, strict=True)
        ]
        tests = {} if samples == 0 else _stressed(case, done[0], options)
        return replace(done[0], others=tuple(done[1:]), risk=risk, stress=tests)


def _stressed(case: Case, comparison: Comparison, options: Mapping[str, Any]) -> dict[str, StressTest]:
    """Whatever goes wrong in a stress test, the comparison is kept."""
    how = {name: options[name] for name in ("solver", "progress") if name in options}
    seconds, tests = max(LEAST_STRESS, STRESS_SHARE * options.get("time_limit", 60.0)), {}
    names = ["integrated", *(each.name for each in case.definition.baselines)]
    for name, result in comparison.results.items():
        if (
            name in names
            and result.design is not None
            and case.definition.has("failures")
            and not interrupted()
        ):
            remedies = int(name == "integrated" and bool(comparison.against_today))
            with suppress(InputError, KeyboardInterrupt):
                tests[name] = stress(case, result, remedies=remedies, time_limit=seconds, **how)
    return tests


def _treatments(case: Case, asked: list[Any], given: dict[str, Any]) -> list[Treatment]:
    asked = [each or default_treatment(case) for each in asked]
    uses = [() if isinstance(each, Treatment) else options_of(each) for each in asked]
    unused = {
        name: x
        for name, x in given.items()
        if name != "cvar_level" and not any(name in used for used in uses)
    }
    if unused and len(asked) > 1:
        raise InputError(*(f"None of these treatments uses --{name}. Leave it out." for name in unused))
    chosen = [
        treatment_for(case, each, unused | {name: x for name, x in given.items() if name in used})
        for each, used in zip(asked, uses, strict=True)
    ]
    if twice := [each for k, each in enumerate(chosen) if each in chosen[:k]]:
        raise InputError(f"The treatment '{twice[0]}' is given twice. To vary its strength, use frontier.")
    return chosen


def _todays(case: Case) -> Procedure | None:
    return next((p for p in case.definition.baselines if p.serves(case.data)), None)


def _by_every_procedure(case: Case, options: dict[str, Any]) -> tuple[Comparison, Result | None]:
    """Also the best design with every machine where it stands, if the case has a plant as it stands."""
    others, same_floor = dict[str, Result](), None
    standing = {name: x for name, x in options.items() if name not in ("keep", "start")}
    for procedure in case.definition.procedures:
        if procedure.name != "integrated" and procedure.serves(case.data):
            how = standing if procedure.baseline else options
            others[procedure.name] = solve(case, procedure=procedure.name, **how)
    if (today := _todays(case)) and today.baseline and today.baseline.same_floor:
        start = others[today.name] if others[today.name].design else None
        same_floor = solve(case, procedure=today.baseline.same_floor.name, start=start, **standing)
    found = [r for r in (*others.values(), same_floor) if r and _may_start(case, r, options)]
    start = min(found, key=lambda result: result.total_cost or 0.0, default=None)
    return Comparison({"integrated": solve(case, **{"start": start, **options}), **others}), same_floor


def _may_start(case: Case, result: Result, options: Mapping[str, Any]) -> bool:
    """Whether the integrated solve could keep a design. Today's plant may break limits and fall short."""
    baseline = case.definition.procedure(result.procedure).baseline
    if result.design is None or baseline is None:
        return result.design is not None
    short = result.costs.get("shortage") and result.treatment != "scenarios"
    return not (short or case.data.pins or options.get("keep") or baseline.lifted(case.data)[1])


Records = dict[tuple[str, str], Record]
"""By the treatment's label and the procedure."""


def _judge(
    done: list[Comparison], judging: Judging, options: dict[str, Any]
) -> tuple[dict[str, Any] | None, Records]:
    """Gives each result its own risk, and returns that of them all together."""
    limit, entrants, named = options.get("time_limit", 60.0), {}, dict[str, Record]()
    for each in done:
        label = each.label
        for procedure, result in each.results.items():
            if result.design is not None:
                name = f"{procedure} {label}" if len(done) > 1 else procedure
                each.results[procedure], record = judged_beside(result, judging, options.get("solver"), limit)
                entrants[name] = label, result
                named |= {name: record} if record else {}
    records = {(entrants[name][0], entrants[name][1].procedure): record for name, record in named.items()}
    return contest(entrants, named, judging) if named else None, records


def _against_today(
    case: Case,
    comparison: Comparison,
    same_floor: Result | None,
    judged: Records,
    judging: Judging | None,
    options: Mapping[str, Any],
) -> Figures | None:
    if (today := _todays(case)) is None or today.baseline is None or comparison._cut_short:
        return None
    results = {"design": comparison.results["integrated"], "today": comparison.results[today.name]}
    if any(result.design is None for result in results.values()):
        return None
    records = {role: judged.get((comparison.label, r.procedure), Record()) for role, r in results.items()}
    if same_floor is not None and same_floor.design is not None:
        results["same floor"] = same_floor
    if judging is None or not (count := min(map(len, records.values()))):
        return against_today(today.baseline, results, {}, None)
    # A record keeps its terms only as sums, so one that reached more outcomes than another is made again.
    for role, result in results.items():
        if len(records.get(role, ())) != count:
            records[role] = trial_of(result, judging, options.get("solver")).run(Clock(), count=count)
    return against_today(
        today.baseline, results, {k: r for k, r in records.items() if len(r) == count}, judging
    )
