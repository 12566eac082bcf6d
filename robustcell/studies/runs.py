"""Solves that are saved one by one as they end, so that none is done twice."""

from __future__ import annotations

import hashlib
import json
import logging
import platform
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from robustcell.api.solving import solve
from robustcell.cases.case import Case
from robustcell.cases.events import events_of
from robustcell.common.progress import Progress
from robustcell.files.atomic import check_writable, write_text
from robustcell.results.result import Result
from robustcell.results.serialisation import header, read_saved, to_json
from robustcell.risk.evaluation import evaluate
from robustcell.solvers.requests import Gurobi, Highs, requested
from robustcell.studies.programs import ProgramFile
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import interruptible
from robustcell.uncertainty.treatments import Treatment
from robustcell.workers import Crash, open_workers

RISK_FIGURES = ("service_level", "fill_rate", "mean_cost", "cvar")
PACKAGES = ("robustcell", "pyomo", "highspy", "gurobipy", "numba", "numpy", "scipy")


@dataclass(frozen=True)
class Job:
    case: Case | ProgramFile
    options: dict[str, Any]  # of `solve`
    samples: int = 0  # outcomes on which the design is then judged

    @cached_property
    def key(self) -> str:
        """Changes with the case's content, and with anything else that bears on the answer."""
        options = self.options | {"solver": requested(self.options.get("solver"))}
        content = json.dumps(
            [self.case.fingerprint, options, self.samples], sort_keys=True, default=_described_for_key
        )
        return hashlib.sha256(content.encode()).hexdigest()[:20]


def _described_for_key(option: Any) -> Any:
    """In terms that later releases keep, so that they find the runs of earlier ones."""
    if isinstance(option, Treatment):
        return {"name": option.name, **option.options(), "outcomes": getattr(option, "outcomes", None)}
    if isinstance(option, Gurobi | Highs):
        return {"name": type(option).__name__.lower(), "options": dict(option.options)}
    return option.to_dict() if hasattr(option, "to_dict") else str(option)


@dataclass(frozen=True)
class StudyRun:
    """A job that has ended, with a result or an error."""

    result: Result | None
    error: str | None = None
    machine: dict[str, str] | None = None

    def to_dict(self) -> dict[str, Any]:
        return header("run") | vars(self) | {"result": self.result and self.result.to_dict()}

    def figures(self) -> dict[str, Any]:
        """Its columns of a tidy table."""
        if (result := self.result) is None:
            return {"status": "failed", "error": self.error}
        names = ("status", "total_cost", "bound", "gap", "seconds")
        risk = {name: result.risk[name] for name in RISK_FIGURES} if result.risk else {}
        first = {"phase_one_gap": result.phases[0].gap} if result.phases else {}
        costs = {f"cost_{term}": cost for term, cost in result.costs.items()}
        own = {name: x for name, x in result.figures.items() if isinstance(x, int | float)}
        return (
            {name: getattr(result, name) for name in names}
            | risk
            | first
            | own
            | costs
            | {"solved_by": result.solver}
        )


@cache
def this_machine() -> dict[str, str]:
    hardware = f"{_processor()}, {psutil.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GB"
    installed = {each.name.lower(): each.version for each in metadata.distributions() if each.name}
    versions = ", ".join(f"{name} {installed[name]}" for name in PACKAGES if name in installed)
    return {
        "hardware": f"{hardware}, {platform.system()}",
        "versions": f"Python {platform.python_version()}, {versions}",
    }


def _processor() -> str:
    described = Path("/proc/cpuinfo")
    lines = described.read_text().splitlines() if described.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def _perform(job: Job) -> dict[str, Any] | None:
    """The run, as it is saved; None if Ctrl-C cut it short."""
    if isinstance(job.case, ProgramFile):
        result = job.case.solved(job.options)
        return None if result.interrupted else StudyRun(result, machine=this_machine()).to_dict()
    options: dict[str, Any] = {"samples": 0} | job.options
    if job.samples and options.get("treatment") != "scenarios":
        options.pop("cvar_level", None)  # it is for the judging alone
    result = solve(job.case, **options)
    content, stopped = StudyRun(result, machine=this_machine()).to_dict(), result.interrupted
    at_risk = job.case.data.uncertain or events_of(job.case.data)
    if job.samples and result.design is not None and at_risk and not (stopped or result.risk):
        # Apart from the solve, so that every design gets all the same outcomes and its full time limit.
        flags = {name: job.options[name] for name in ("seed", "solver", "cvar_level") if name in job.options}
        judged = evaluate(job.case, result, job.samples, **flags)
        content["result"]["risk"] = {
            k: x for k, x in judged.to_dict().items() if k not in ("design", *header(""))
        }
        stopped = judged.interrupted
    return None if stopped else content


def _read(content: dict[str, Any]) -> StudyRun:
    return StudyRun(
        content["result"] and Result.from_dict(content["result"]), content["error"], content["machine"]
    )


def _saved(path: Path) -> StudyRun | None:
    """A finished run. One that failed, or whose file is damaged, is tried again."""
    try:
        run = _read(read_saved(path, "run"))
    except (InputError, KeyError, TypeError):
        return None
    return run if run.result else None


def run_all(
    jobs: Sequence[Job],
    folder: Path,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    must_save: bool = True,
) -> tuple[list[StudyRun | None], int]:
    """Each job's run, or None where Ctrl-C came first; and how many were found already done in `folder`.

    Unless it `must_save`, a folder that cannot be written only means that the runs cannot be resumed.
    """
    began, distinct = time.monotonic(), {job.key: job for job in jobs}
    if must_save:
        _make(folder)
        check_writable(folder / "run.json")
    unsaved: list[InputError] = []
    runs = {key: run for key in distinct if (run := _saved(folder / f"{key}.json"))}
    resumed, todo = len(runs), [job for key, job in distinct.items() if key not in runs]

    def tell() -> None:
        failed = sum(run.result is None for run in runs.values())
        stage = f"{len(runs):,} of {len(distinct):,} runs done" + f", {failed} failed" * bool(failed)
        if progress is not None:
            progress(Progress(stage, time.monotonic() - began, None, None))

    def save(path: Path, content: dict[str, Any]) -> None:
        try:
            _make(folder)  # again, since an equal sweep removes it as it ends
            write_text(path, to_json(content))
        except InputError as error:
            if must_save:
                raise
            if not unsaved and not isinstance(error.__cause__, FileNotFoundError):
                unsaved.append(error)
                logging.getLogger("robustcell").info(
                    f"Note: the points cannot be saved in {folder}, so the sweep cannot be resumed."
                )

    tell()
    if todo:
        threads = max(job.options.get("threads") or 1 for job in todo)
        local = 1 if len(todo) == 1 and workers is None and scheduler is None else workers
        with interruptible(), open_workers(local, scheduler, threads) as pool:
            for number, content in pool.finished(_perform, todo):
                if isinstance(content, Crash):
                    content = StudyRun(None, _described(content.error)).to_dict()
                if content is not None:
                    save(folder / f"{todo[number].key}.json", content)
                    runs[todo[number].key] = _read(content)
                    tell()
    return [runs.get(job.key) for job in jobs], resumed


def _make(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be made ({error.strerror}). Choose another.") from None


def _described(error: BaseException) -> str:
    return (
        " ".join(str(error).split()) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    )


def as_table(rows: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Rows that all have the same columns."""
    blank = dict.fromkeys(name for row in rows for name in row)
    return [blank | row for row in rows]
