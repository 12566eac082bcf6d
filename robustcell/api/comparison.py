"""Every procedure side by side, and what deciding everything together saves."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from robustcell.api.payback import payback_sentences
from robustcell.api.savings import on_same_outcomes, on_totals
from robustcell.api.stress_test import StressTest
from robustcell.reports.page import Page
from robustcell.reports.pages.comparison import comparison_page
from robustcell.results.result import Result
from robustcell.results.serialisation import Reportable, header
from robustcell.risk.figures import Figures

BASELINE = "two-phase"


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
