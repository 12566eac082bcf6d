"""Every procedure side by side, and what deciding everything together saves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from robustcell.procedures import solve
from robustcell.requests import CaseSource, case_with
from robustcell.result import Result
from robustcell.saving import Answer, header
from robustcell.terminal.basics import money, percent
from robustcell.uncertainty.solving import interruptible

BASELINE = "two-phase"


@dataclass(frozen=True, repr=False)
class Comparison(Answer):
    results: dict[str, Result]  # by procedure

    @property
    def saving(self) -> float | None:
        """What the integrated design saves, as a share of the two-phase cost."""
        together, apart = self.results["integrated"], self.results.get(BASELINE)
        if apart is None or apart.total_cost is None or together.total_cost is None:
            return None
        return 1 - together.total_cost / apart.total_cost if apart.total_cost else 0.0

    @property
    def saving_range(self) -> tuple[float, float | None] | None:
        """The least and the most that the saving could be if every solve were carried to its optimum.

        There is no most while phase one is unproven: a better phase one may make phase two dearer.
        """
        if self.saving is None:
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
        lacking = [
            f"{name} has no design. {' '.join(result.reasons)}"
            for name, result in self.results.items()
            if result.design is None
        ]
        if self.saving is None or self.saving_range is None:
            return lacking or ["This model has one procedure, so there is no saving to show."]
        together, apart = self.results["integrated"], self.results[BASELINE]
        amount = (apart.total_cost or 0.0) - (together.total_cost or 0.0)
        saves = f"saves {money(amount)}, or {percent(self.saving, 2)} of the two-phase cost"
        sentences = [f"Deciding everything together {saves if amount >= 0.005 else 'saves nothing here'}."]
        least, most = self.saving_range
        span = (
            f"at least {percent(least, 2)}" if most is None else f"{percent(least, 2)} to {percent(most, 2)}"
        )
        if self.settled:
            sentences.append(f"Both are proven within the gap asked for, which puts the saving at {span}.")
        else:
            sentences.append(f"The gaps leave the saving unsettled: solved to the end, it would be {span}.")
        return sentences + lacking

    def to_dict(self) -> dict[str, Any]:
        return header("comparison") | {
            "saving": self.saving,
            "saving_range": self.saving_range,
            "settled": self.settled,
            "summary": self.summary,
            "results": {name: result.to_dict() for name, result in self.results.items()},
        }

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Comparison:
        return cls({name: Result.from_dict(result) for name, result in content["results"].items()})

    def renderable(self) -> Any:
        from robustcell.terminal.comparison import comparison_view

        return comparison_view(self)

    def __repr__(self) -> str:
        return f"Comparison({', '.join(self.results)}, saving={self.saving})"


def compare(case: CaseSource, **options: Any) -> Comparison:
    """Solve by every procedure, with the options of `solve`; the time limit is for each.

    The integrated solve starts from the best of the others, so it never comes out dearer.
    """
    case = case_with(case, {})
    with interruptible():
        others = {
            procedure.name: solve(case, procedure=procedure.name, **options)
            for procedure in case.definition.procedures
            if procedure.name != "integrated"
        }
        found = [result for result in others.values() if result.design is not None]
        start = min(found, key=lambda result: result.total_cost or 0.0, default=None)
        return Comparison({"integrated": solve(case, **({"start": start} | options)), **others})
