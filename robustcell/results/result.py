"""The answer of one solve."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, fields
from os import PathLike
from typing import Any

from robustcell.common.design_tables import DesignTables
from robustcell.common.text import label
from robustcell.models import all_models
from robustcell.reports.page import Page
from robustcell.reports.pages.result import result_page
from robustcell.results.serialisation import Reportable, header, read_saved, version
from robustcell.uncertainty.errors import InputError

SENTENCES = ("reasons", "notes", "case_notes", "rules")  # the fields that are tuples here and lists in JSON


@dataclass(frozen=True)
class Phase:
    """One phase of a sequential procedure. `value` is the sum of the terms that it minimised."""

    status: str
    terms: list[str]
    value: float | None
    bound: float | None
    gap: float | None
    seconds: float


@dataclass(frozen=True, repr=False)
class Result(Reportable):
    """A checked design with its costs, and what is proven about it."""

    model: str
    case: str
    procedure: str
    treatment: str
    status: str  # optimal, feasible, infeasible or no-solution
    total_cost: float | None = None
    bound: float | None = None
    gap: float | None = None
    costs: dict[str, float] = field(default_factory=dict)
    source: str = ""  # where the case's data come from
    solver: str = ""
    solver_note: str = ""
    method: str = "auto"
    seconds: float = 0.0
    seed: int = 0
    treatment_options: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)  # the model's own options, such as its objective
    phases: tuple[Phase, ...] = ()
    interrupted: bool = False
    reasons: tuple[str, ...] = ()  # why there is no design
    notes: tuple[str, ...] = ()
    worst_outcome: dict[str, float] | None = None  # the values that leave their centre, by label
    details: dict[str, Any] = field(default_factory=dict)  # what the treatment adds
    risk: dict[str, Any] | None = None  # how the design fares on fresh outcomes
    figures: dict[str, Any] = field(default_factory=dict)  # what the model adds; top-level keys in JSON
    version: str = field(default_factory=version)
    design: DesignTables | None = None
    case_notes: tuple[str, ...] = ()  # what was assumed and ignored in reading the case
    assumed: list[dict[str, Any]] = field(default_factory=list)  # inputs that no record gave, and their terms
    rules: tuple[str, ...] = ()  # the names of the user's own rules, which the design keeps
    trace: list[dict[str, Any]] = field(default_factory=list)  # seconds, cost and bound, as they improved

    @property
    def outlay(self) -> float | None:
        """The design's one-off money, in a model that starts from today's plant."""
        return self.figures.get("outlay")

    @property
    def changes(self) -> Any:
        """What to move, buy, sell and sign, in such a model; else None."""
        return self.figures.get("changes")

    @property
    def treatment_label(self) -> str:
        """As in: budget (gamma 2)."""
        options = self.treatment_options.items()
        given = [f"{label(k)} {x:g}" for k, x in options if isinstance(x, int | float) and (x or k != "cut")]
        return f"{self.treatment} ({', '.join(given)})" if given else self.treatment

    def __repr__(self) -> str:
        cost = "" if self.total_cost is None else f", total_cost={self.total_cost:.2f}"
        return f"Result({self.case!r}, {self.procedure}, {self.treatment}, {self.status}{cost})"

    def page(self) -> Page:
        return result_page(self)

    def to_dict(self) -> dict[str, Any]:
        content = {each.name: getattr(self, each.name) for each in fields(self)}
        figures, design = content.pop("figures"), content.pop("design")
        content |= {"phases": [asdict(phase) for phase in self.phases]}
        content |= {key: list(content[key]) for key in SENTENCES}
        return {
            **header("result"),
            **content,
            **figures,
            "design": None if design is None else design.records,
        }

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Result:
        names = {each.name for each in fields(cls)}
        known = {key: value for key, value in content.items() if key in names}
        known["figures"] = {key: x for key, x in content.items() if key not in {*names, *header("")}}
        known["phases"] = tuple(Phase(**phase) for phase in content.get("phases", ()))
        known |= {key: tuple(content.get(key, ())) for key in SENTENCES}
        if (records := content.get("design")) is not None:
            model = all_models().get(content["model"])
            known["design"] = DesignTables.of(model, records) if model else DesignTables(records)
        return cls(**known)


def load_result(path: str | PathLike[str]) -> Result:
    """A result that was saved as JSON.

    Args:
        path: The JSON file.

    Raises:
        InputError: If it is no saved result, is damaged, or comes from a newer release.
    """
    content = read_saved(path, "result")
    try:
        return Result.from_dict(content)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: the result is damaged ({error}). Solve and save it again.") from None
