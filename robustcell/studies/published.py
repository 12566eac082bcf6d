"""A paper's figures, from the file published.toml beside its model, and the solves that give ours."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from robustcell.cases.arguments import design_from, self_contained
from robustcell.cases.loading import load
from robustcell.models import all_models
from robustcell.studies.runs import Job


@dataclass(frozen=True)
class Figure:
    """One printed number or text, or a table of them by ids. It is never told how it compares."""

    what: str
    printed: str | dict[str, str]  # as text, which keeps the paper's precision
    run: str | None = None  # None where there are no data to solve
    read: str = "total_cost"  # or cost terms with + between them, or table.column of the design
    by: list[str] = field(default_factory=list)  # the columns of the ids in `printed`
    where: dict[str, Any] = field(default_factory=dict)  # only the rows with these values
    sets: str | None = None  # a column such as "cell": list what each holds, whatever its name
    against: str | None = None  # another run: the figure is the saving on that one, in per cent
    share_of: str | None = None  # the run whose cost is 100%, if it is not `against`
    unprinted: str = ""  # the data that it needs and the paper lacks
    caveat: str = ""  # said however it compares
    why: str = ""  # said only if it differs


@dataclass(frozen=True)
class Paper:
    model: str
    citation: str
    runs: dict[str, dict[str, Any]]  # by name: an `example`, any `design` or `tables`, and options of `solve`
    figures: list[Figure]

    @classmethod
    def of(cls, model: str, content: Mapping[str, Any]) -> Paper:
        figures = [Figure(**entry) for entry in content["figures"]]
        return cls(model, content["citation"], content.get("runs", {}), figures)


def papers() -> dict[str, Paper]:
    """By the name of each model that has one."""
    return {
        name: Paper.of(name, tomllib.loads(path.read_text("utf-8")))
        for name, model in all_models().items()
        for path in model.files("published.toml")
    }


def job_for(run: Mapping[str, Any], defaults: Mapping[str, Any]) -> Job:
    """A solve of an example, with `tables` replaced, and with the whole numbers of `design` held."""
    options = {**defaults, **run}
    example, design, tables = (options.pop(key, None) for key in ("example", "design", "tables"))
    case = load(example).with_tables(**tables) if tables else load(example)
    if design is not None:
        folder = case.definition.examples[example] / "designs" / design
        held = [name for name, entries in design_from(folder, case).items() if entries]
        options = self_contained(case, options | {"keep": [(folder, name) for name in held]})
    return Job(case, options)
