"""A Pareto front: of a case, whose points are results, or of one's own model, whose points are answers."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from robustcell.reports.page import Page
from robustcell.reports.pages.pareto import pareto_page
from robustcell.results.answer import Answer
from robustcell.results.result import Result
from robustcell.results.serialisation import Reportable, header, version

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class ParetoPoint:
    """A solution that no other on its front beats in every objective.

    `result` is a `Result` for a case. For one's own model it is an `Answer`, and `point["x"]` reads it.
    """

    objectives: dict[str, float]
    satisfaction: dict[str, float]  # from 0 at an objective's worst in the payoff table to 1 at its best
    proven: bool  # nothing beats it, but for the gap that was asked for
    result: Any
    gap: float | None = None  # in the first objective, among solutions that are as good in the others
    changes: tuple[str, ...] = ()  # in a case's design, from the point before

    def __getitem__(self, variable: Any) -> Any:
        return self.result[variable]

    def __repr__(self) -> str:
        return f"ParetoPoint({self.objectives})"

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"changes": list(self.changes), "result": self.result.to_dict()}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> ParetoPoint:
        if content["result"]["kind"] == "result":
            result: Any = Result.from_dict(content["result"])
        else:
            result = Answer.from_dict(content["result"])
        return replace(cls(**content), result=result, changes=tuple(content["changes"]))


@dataclass(frozen=True, repr=False)
class ParetoFront(Reportable):
    """The `points` run from the worst in the first objective to the best in it.

    The status is `optimal` if every point that was looked for has been found and proven, and `complete`
    says that there is no other.
    """

    model: str
    case: str | None  # None for one's own model
    treatment: str
    objectives: dict[str, str]  # "min" or "max" for each
    status: str
    complete: bool
    points: list[ParetoPoint]
    compromise_index: int | None  # the place in `points` of the one whose least satisfaction is the highest
    notes: list[str]
    interrupted: bool
    solver: str
    seconds: float
    version: str = field(default_factory=version)

    @property
    def compromise(self) -> ParetoPoint | None:
        return None if self.compromise_index is None else self.points[self.compromise_index]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each point, and a column for each objective."""
        import pandas as pd

        return pd.DataFrame([point.objectives for point in self.points], columns=list(self.objectives))

    def plot(self, ax: Axes | None = None) -> Axes:
        """The first objective against the second, with the compromise marked."""
        from robustcell.reports.charts.pareto import plot_pareto

        return plot_pareto(self, ax)

    def __repr__(self) -> str:
        return f"ParetoFront({', '.join(self.objectives)}, {self.status}, {len(self.points)} points)"

    def page(self) -> Page:
        return pareto_page(self)

    def to_dict(self) -> dict[str, Any]:
        return header("pareto") | vars(self) | {"points": [point.to_dict() for point in self.points]}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> ParetoFront:
        known = {name: content[name] for name in cls.__dataclass_fields__}
        return replace(cls(**known), points=[ParetoPoint.from_dict(point) for point in content["points"]])
