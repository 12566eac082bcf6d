"""Solve a case again over a grid of changes, and mark where the design changes."""

from __future__ import annotations

import hashlib
import itertools
import math
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from platformdirs import user_cache_path

from robustcell.api.changes import changes
from robustcell.api.solving import check_method
from robustcell.cases.arguments import CaseSource, case_for, default_treatment, flags_of, self_contained
from robustcell.cases.case import Case
from robustcell.common.progress import Progress
from robustcell.engine.effort import Effort
from robustcell.models.core.design import Design, Records
from robustcell.reports.page import Page
from robustcell.reports.pages.sweep import sweep_page
from robustcell.results.result import Result
from robustcell.results.serialisation import Reportable, check_output, header, version
from robustcell.solvers.requests import requested
from robustcell.studies.runs import Job, StudyRun, as_table, run_all
from robustcell.studies.ties import still_as_good
from robustcell.studies.variations import Variation, variation
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import interruptible
from robustcell.uncertainty.treatments import options_of

if TYPE_CHECKING:
    import pandas as pd

MOST_POINTS = 10_000
PICTURES = (".png", ".svg", ".pdf")


@dataclass(frozen=True, repr=False)
class Sweep(Reportable):
    """`rows` and `results` have an entry for each point that was solved; the first variation runs fastest."""

    suffixes = (*Reportable.suffixes, ".csv", *PICTURES)

    case: str
    varied: dict[str, str]  # for each name, "factor" or "value"
    rows: Records
    results: list[Result | None]  # None where the solve failed
    interrupted: bool = False
    version: str = field(default_factory=version)
    one_at_a_time: bool = False  # the first row is then the case as it is, and None means unchanged

    @property
    def table(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.rows)

    def page(self) -> Page:
        return sweep_page(self)

    def to_dict(self) -> dict[str, Any]:
        return header("sweep") | vars(self) | {"results": [each and each.to_dict() for each in self.results]}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Sweep:
        results = [each and Result.from_dict(each) for each in content["results"]]
        return cls(
            content["case"],
            content["varied"],
            content["rows"],
            results,
            content["interrupted"],
            content["version"],
            content.get("one_at_a_time", False),
        )

    def save(self, path: str | PathLike[str]) -> None:
        """As .json, .xlsx or .html; its table as .csv; or its plot as .png, .svg or .pdf."""
        suffix = check_output(path, self.suffixes)
        if suffix == ".csv":
            from robustcell.files.writing import write_csv

            write_csv(path, self.rows)
        elif suffix in PICTURES:
            from robustcell.plots import plot_sweep
            from robustcell.reports.charts.style import save_picture

            save_picture(lambda ax: plot_sweep(self, ax), Path(path))
        else:
            super().save(path)

    def __repr__(self) -> str:
        return f"Sweep({self.case!r}, {', '.join(self.varied)}, {len(self.rows)} points)"


def sweep(
    case: CaseSource,
    vary: Mapping[str, str | Sequence[Any]],
    *,
    samples: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    one_at_a_time: bool = False,
    **options: Any,
) -> Sweep:
    """Solve at every combination of some changes. Each point is saved as it ends: call again to resume.

    Args:
        case: A `Case`, a path, or an example's name.
        vary: What varies and over what, such as `{"parts.demand": "0.8:1.2:5", "gamma": [0, 1, 2]}`.
        samples: How many outcomes each design is judged on; 0 for none.
        workers: How many local processes to use; by default as many as the cores allow.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        progress: Called with a `Progress` as the work goes on.
        one_at_a_time: In place of every combination, the case as it is and then each change alone.
        **options: Those of `solve`.

    Returns:
        The result at each point, marked where the design changes.

    Raises:
        InputError: If the case or an option is wrong. Its `faults` lists every fault.
    """
    case = case_for(case, options)
    options = self_contained(case, {k: x for k, x in options.items() if k not in flags_of(case.definition)})
    variations = [variation(case, name, values) for name, values in vary.items()]
    sizes = [len(each.values) for each in variations]
    if (
        not 1
        <= (count := (1 + sum(sizes) if one_at_a_time else math.prod(sizes)) * bool(vary))
        <= MOST_POINTS
    ):
        raise InputError(
            f"A sweep has from 1 to {MOST_POINTS:,} points, not {count:,}. Try --vary parts.demand=0.8:1.2:5"
        )
    points = list(_each_alone(variations) if one_at_a_time else _grid(variations))
    jobs = [_job(case, variations, point, options, samples) for point in points]
    name = hashlib.sha256(" ".join([version(), *(job.key for job in jobs)]).encode()).hexdigest()[:20]
    folder = user_cache_path("robustcell") / "sweeps" / name
    runs, _ = run_all(jobs, folder, workers, scheduler, progress, must_save=False)
    if all(runs):
        shutil.rmtree(folder, ignore_errors=True)
    done = [(point, job, run) for point, job, run in zip(points, jobs, runs, strict=True) if run]
    if not done:
        raise KeyboardInterrupt
    if all(run.result is None for *_, run in done):
        raise InputError(*dict.fromkeys(str(run.error) for *_, run in done))
    varied = {each.name: "factor" if each.scales else "value" for each in variations}
    with interruptible():
        rows = as_table(list(_rows(case, list(varied), done, one_at_a_time)))
    results = [run.result for *_, run in done]
    return Sweep(case.name, varied, rows, results, not all(runs), one_at_a_time=one_at_a_time)


def _grid(variations: list[Variation]) -> Iterator[tuple[Any, ...]]:
    return (point[::-1] for point in itertools.product(*(each.values for each in reversed(variations))))


def _each_alone(variations: list[Variation]) -> Iterator[tuple[Any, ...]]:
    yield (None,) * len(variations)
    for varied in variations:
        yield from (tuple(x if each is varied else None for each in variations) for x in varied.values)


def _job(
    case: Case, variations: list[Variation], point: tuple[Any, ...], options: dict[str, Any], samples: int
) -> Job:
    for each, value in zip(variations, point, strict=True):
        if value is None:
            continue
        try:
            case = each.applied(case, value)
        except InputError as error:
            raise InputError(*(f"With {each.name} at {value}: {fault}" for fault in error.faults)) from None
        options = options if each.table else options | {each.name: value}
    if treatments := next((each.values for each in variations if each.name == "treatment"), ()):
        # An option that only some of the treatments use is for those alone.
        others = {name for each in treatments for name in options_of(each)}
        others -= set(options_of(options.get("treatment") or default_treatment(case)))
        options = {name: x for name, x in options.items() if name not in others}
    _check(case, options)
    return Job(case, options, samples)


def _check(case: Case, options: Mapping[str, Any]) -> None:
    """A slip in one point's options is refused before any point is solved."""
    given = {name: x for name, x in options.items() if x is not None}
    Effort(**{each.name: given[each.name] for each in fields(Effort) if each.name in given})
    case.definition.procedure(str(given.get("procedure", "integrated")))
    check_method(case, given.get("method", "auto"))
    requested(given.get("solver"))


def _rows(
    case: Case, names: list[str], done: list[tuple[tuple[Any, ...], Job, StudyRun]], against_first: bool
) -> Iterator[dict[str, Any]]:
    model = case.definition
    standing: dict[tuple[Any, ...], Design] = {}  # along the first variation, the design to keep so far
    for point, job, run in done:
        line = () if against_first else point[1:]
        changed, tie, before = [], False, standing.get(line)
        if run.result and run.result.design:
            design = run.result.design.decisions(model)
            changed = [] if before is None else changes(model, before, design)
            if before is not None and changed and still_as_good(before, job, run.result):
                changed, tie = [], True
            elif not against_first or all(x is None for x in point):
                standing[line] = design
        marks = {"design_changed": bool(changed), "changes": "; ".join(changed), "tie": tie}
        yield dict(zip(names, point, strict=True)) | run.figures() | marks
