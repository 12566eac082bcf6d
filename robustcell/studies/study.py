"""Run a study, and write what it found."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from robustcell.common.progress import Progress
from robustcell.files.atomic import write_text
from robustcell.files.writing import write_csv
from robustcell.models.core.design import Records
from robustcell.reports.latex import as_latex
from robustcell.reports.page import Page
from robustcell.reports.pages.study import study_page
from robustcell.results.serialisation import Reportable, header, version
from robustcell.studies import analysis
from robustcell.studies.marking import marked
from robustcell.studies.optima import against
from robustcell.studies.plan import StudyPlan, plan_of, read_plan
from robustcell.studies.runs import StudyRun, as_table, run_all
from robustcell.uncertainty.errors import InputError, did_you_mean

if TYPE_CHECKING:
    import pandas as pd

SHIPPED = Path(__file__).parent / "shipped"


@dataclass(frozen=True, repr=False)
class Study(Reportable):
    """`rows` has a line for each run that ended, whose `run` names its file in the folder `runs`."""

    name: str
    description: str
    settings: dict[str, Any]
    machines: list[dict[str, str]]  # the hardware and versions of each kind of machine that ran a part
    planned: int
    resumed: int  # runs that were found already done
    rows: Records
    summary: Records
    pairs: Records
    profiles: dict[str, Any]
    figures: Records = field(default_factory=list)  # published ones, each with ours and its mark
    citations: dict[str, str] = field(default_factory=dict)  # of their papers
    notes: list[str] = field(default_factory=list)
    version: str = field(default_factory=version)

    @property
    def interrupted(self) -> bool:
        return len(self.rows) < self.planned

    @property
    def table(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.rows)

    def page(self) -> Page:
        return study_page(self)

    def to_dict(self) -> dict[str, Any]:
        return header("study") | vars(self) | {"interrupted": self.interrupted}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Study:
        return cls(**{each.name: content[each.name] for each in fields(cls)})

    def __repr__(self) -> str:
        return f"Study({self.name!r}, {len(self.rows)} of {self.planned} runs)"


def shipped_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED.glob("*.toml"))}


def folder_for(source: str | PathLike[str]) -> Path:
    """Beside a study's file, or here for a shipped one."""
    return Path(source).with_name(f"{Path(source).stem}-results")


def study(
    source: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Study:
    """Run a suite of cases, treatments and methods.

    Args:
        source: A TOML file, a dict like one, or the name of a shipped study.
        out: The folder for the results. Call again with the same one to resume.
        workers: How many local processes to use; by default as many as the cores allow.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        progress: Called with a `Progress` as the work goes on.

    Returns:
        The table of runs, with its summaries.

    Raises:
        InputError: If the study's file is wrong.
    """
    if out and Path(out).suffix.lower() in (*Study.suffixes, ".csv", ".tex") and not Path(out).is_dir():
        raise InputError(f"{out}: a study writes several files. Name a folder, such as {Path(out).stem}.")
    plan = plan_of(source, "study", Path()) if isinstance(source, Mapping) else read_plan(_file_of(source))
    folder = Path(out) if out else folder_for("study" if isinstance(source, Mapping) else source)
    runs, resumed = run_all(plan.jobs, folder / "runs", workers, scheduler, progress)
    found = study_of(plan, runs, resumed)
    write_study(found, folder)
    return found


def _file_of(source: str | PathLike[str]) -> Path:
    if Path(source).is_file():
        return Path(source)
    shipped = shipped_studies()
    if str(source) not in shipped:
        raise InputError(
            f"{source}: there is no such file.{did_you_mean(str(source), shipped)} "
            f"Name a TOML file, or a shipped study: {', '.join(shipped)}."
        )
    return shipped[str(source)]


def study_of(plan: StudyPlan, runs: list[StudyRun | None], resumed: int) -> Study:
    ended = [
        (factors, job, run) for factors, job, run in zip(plan.factors, plan.jobs, runs, strict=True) if run
    ]
    rows = [factors | run.figures() | {"run": job.key} for factors, job, run in ended]
    rows = as_table([row | against(plan.optima.get(row["case"]), row) for row in rows])
    machines = {str(run.machine): run.machine for _, _, run in ended if run.machine}
    results = {(factors["group"], factors["case"]): run.result for factors, _, run in ended}
    figures = [
        figure
        for paper in plan.papers
        for figure in marked(paper, {name: results.get((paper.model, name)) for name in paper.runs})
    ]
    comparable = [] if plan.papers else rows  # a paper's runs each answer a question of their own
    return Study(
        plan.name,
        plan.description,
        plan.settings,
        list(machines.values()),
        len(plan.jobs),
        resumed,
        rows,
        analysis.summary(comparable),
        analysis.pairs(comparable),
        analysis.profiles(comparable),
        figures,
        {paper.model: paper.citation for paper in plan.papers},
        list(plan.notes),
    )


def write_study(found: Study, folder: Path) -> None:
    """A file that cannot be written, such as one that is open in Excel, does not hold up the others."""
    tables = {"runs": found.rows, "summary": found.summary, "pairs": found.pairs, "figures": found.figures}
    writers: dict[str, Callable[[Path], None]] = {
        "study.json": found.save,
        **{f"{name}.csv": partial(_write_table, rows) for name, rows in tables.items()},
        "tables.tex": lambda path: write_text(path, as_latex(found.page())),
        "report.html": found.save,
        **{f"profile-{each}.pdf": partial(_write_profile, found, each) for each in ("cost", "seconds")},
    }
    faults: list[str] = []
    for name, write in writers.items():
        try:
            write(folder / name)
        except InputError as error:
            faults += error.faults
        except OSError as error:
            faults.append(f"Cannot replace {folder / name}: {error.strerror or error}.")
    if faults:
        raise InputError(
            *faults, f"The runs are saved in {folder}, so the same command repeats none of them."
        )


def _write_table(rows: Records, path: Path) -> None:
    if rows:
        write_csv(path, rows)
    else:  # an earlier plan's table must not pass for this one's
        path.unlink(missing_ok=True)


def _write_profile(found: Study, measure: str, path: Path) -> None:
    path.unlink(missing_ok=True)
    if measure in found.profiles:
        from robustcell.plots import plot_profile
        from robustcell.reports.charts.style import save_picture

        save_picture(lambda ax: plot_profile(found, ax, measure), path)
