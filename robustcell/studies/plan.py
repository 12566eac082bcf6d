"""Read a study's TOML file into the runs that it asks for."""

from __future__ import annotations

import itertools
import math
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from robustcell.cases.arguments import case_with
from robustcell.cases.case import Case
from robustcell.cases.generation import generate
from robustcell.engine.effort import DEFAULT_GAP, METHODS, Effort
from robustcell.models import Model, all_models
from robustcell.models.core.own_methods import own_method, registered_methods
from robustcell.results.serialisation import FORMAT_VERSION
from robustcell.solvers.requests import requested
from robustcell.studies.published import Paper, job_for, papers
from robustcell.studies.runs import Job
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.treatments import Treatment, treatment_named

MOST_RUNS = 100_000
DEFAULTS = {"procedure": "integrated", "treatment": "centroid", "method": "auto", "solver": None, "seed": 0}
GRID = {f"{name}s": default for name, default in DEFAULTS.items()}
EFFORT = {"time_limit": 60.0, "gap": DEFAULT_GAP, "threads": 1, "iterations": None}
ABOUT = ("format_version", "name", "description")
KEYS = (*ABOUT, "cases", "generate", "settings", "samples", "restart_baselines", "published", *GRID, *EFFORT)
UNTIL_TIME_IS_UP = 10**6  # runs of a baseline


@dataclass(frozen=True)
class StudyPlan:
    name: str
    description: str
    settings: dict[str, Any]  # what all runs share
    factors: list[dict[str, Any]]  # what tells each job from the others
    jobs: list[Job]
    notes: tuple[str, ...] = ()  # what was left out
    papers: tuple[Paper, ...] = ()  # whose figures the jobs compute


def read_plan(path: Path) -> StudyPlan:
    try:
        content = path.read_bytes()
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return plan_of(tomllib.loads(text), path.stem, path.parent)
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror}).") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: it is not UTF-8 text. Save it again as UTF-8.") from None
    except RecursionError:
        raise InputError(
            f"{path}: its lists or tables are nested too deeply. Write them side by side."
        ) from None
    except tomllib.TOMLDecodeError as error:
        hint = "Put text in quotes, and a Windows path in single quotes."
        raise InputError(f"{path}: it is not valid TOML: {error}. {hint}") from None
    except InputError as error:
        raise InputError(*(f"{path}: {fault}" for fault in error.faults)) from None


def plan_of(spec: Mapping[str, Any], name: str, folder: Path) -> StudyPlan:
    _check_keys(spec)
    effort = {key: spec.get(key, default) for key, default in EFFORT.items()}
    grid = {key: _listed(key, spec.get(key, default)) for key, default in GRID.items()}
    grid["treatments"] = [each for entry in grid["treatments"] for each in _treatments(entry)]
    _check_grid(grid, effort)
    about = str(spec.get("name", name)), str(spec.get("description", "")).strip()
    if spec.get("published", False) is not False:
        return _of_papers(about, spec, effort)
    samples, restart = spec.get("samples", 0), spec.get("restart_baselines", False)
    blocks = [_block(each) for each in _tables("generate", spec.get("generate", []))]
    if type(restart) is not bool:
        raise InputError(f"restart_baselines must be true or false, not {restart!r}.")
    if type(samples) is not int or samples < 0:
        raise InputError(f"samples must be a whole number of 0 or more, not {samples!r}.")
    sources = _listed("cases", spec["cases"]) if "cases" in spec else []
    count = len(sources) + sum(math.prod(map(len, block.values())) for block in blocks)
    if not 1 <= (runs := count * math.prod(map(len, grid.values()))) <= MOST_RUNS:
        raise InputError(
            f"It has {runs:,} runs, not 1 to {MOST_RUNS:,}. Give `cases`, or a [[generate]] table."
        )
    (flags,) = _tables("settings", spec.get("settings", {}))
    factors, jobs, notes = [], [], dict[str, None]()
    for group, label, source in itertools.chain(_cases(sources, folder), *map(_generated, blocks)):
        case = case_with(source, flags)
        for how in _combinations(dict(zip(DEFAULTS, grid.values(), strict=True))):
            if lacked := _lacked(case.definition, how):
                notes[f"The model '{case.model}' has no {lacked}, so those runs are left out."] = None
                continue
            method = case.definition.baseline if how["method"] == "baseline" else how["method"]
            rounds = (
                {"iterations": UNTIL_TIME_IS_UP} if restart and method == case.definition.baseline else {}
            )
            if own := own_method(method, case.definition):
                method, how["method"] = own, own.name
            factors.append(_factors(group or f"listed {case.model} cases", label, case, how))
            jobs.append(Job(case, how | effort | {"method": method} | rounds, samples))
    if not jobs:
        raise InputError(*notes, "No run remains. List another procedure or method.")
    settings = effort | {"samples": samples, "seeds": grid["seeds"], "restart_baselines": restart or None}
    return StudyPlan(*about, settings | flags, factors, jobs, tuple(notes))


def _lacked(model: Model, how: Mapping[str, Any]) -> str | None:
    if how["procedure"] not in _procedures(model):
        return f"procedure '{how['procedure']}'"
    if how["method"] in registered_methods() and own_method(how["method"], model) is None:
        return f"method '{how['method']}'"
    return "baseline" if how["method"] == "baseline" and model.baseline is None else None


def _procedures(model: Model) -> list[str]:
    return [name for each in model.procedures for name in (each.name, *each.aliases)]


def _factors(group: str, label: str, case: Case, how: Mapping[str, Any]) -> dict[str, Any]:
    shown = {"treatment": str(how["treatment"]), "solver": how["solver"] or "default"}
    chosen = {name: how[name] for name in DEFAULTS}
    return {"group": group, "case": label, "model": case.model} | chosen | shown


def _of_papers(about: tuple[str, str], spec: Mapping[str, Any], effort: dict[str, Any]) -> StudyPlan:
    """The solves behind published figures: of every model, or of those listed."""
    if others := [key for key in spec if key not in (*ABOUT, "published", *EFFORT)]:
        raise InputError(f"`published` brings its own cases and options. Remove {', '.join(others)}.")
    known = papers()
    names = list(known) if spec["published"] is True else _listed("published", spec["published"])
    _check_names("published", names, list(known))
    factors, jobs = [], []
    for paper in (chosen := tuple(known[name] for name in names)):
        for label, run in paper.runs.items():
            jobs.append(job := job_for(run, DEFAULTS | effort))
            factors.append(_factors(paper.model, label, job.case, job.options))
    return StudyPlan(*about, effort, factors, jobs, papers=chosen)


def _check_keys(spec: Mapping[str, Any]) -> None:
    if unknown := [key for key in spec if key not in KEYS]:
        raise InputError(
            *(f"There is no key '{key}'.{did_you_mean(key, KEYS) or ' Remove it.'}" for key in unknown)
        )
    if type(given := spec.get("format_version", 1)) is not int or given < 1:
        raise InputError(f"format_version must be a whole number such as {FORMAT_VERSION}, not {given!r}.")
    if given > FORMAT_VERSION:
        raise InputError(f"Its format_version is {given}. Upgrade robustcell.")


def _check_grid(grid: dict[str, list[Any]], effort: dict[str, Any]) -> None:
    models = all_models().values()
    known = {
        "methods": [*METHODS, "baseline", *(model.baseline for model in models if model.baseline)],
        "procedures": [name for model in models for name in _procedures(model)],
    }
    known["methods"] += registered_methods()
    for key, names in known.items():
        _check_names(key, [each for each in grid[key] if not (key == "methods" and callable(each))], names)
    functions = [str(own_method(each, next(iter(models)))) for each in grid["methods"] if callable(each)]
    if twice := [name for name in functions if functions.count(name) > 1 or name in grid["methods"]]:
        raise InputError(f"methods: two are called '{twice[0]}'. Give each a name with register_method.")
    for solver in grid["solvers"]:
        requested(solver)
    for seed in grid["seeds"]:
        Effort(seed=seed, **effort)


def _check_names(key: str, given: list[Any], names: list[str]) -> None:
    for name in given:
        if name not in names:
            listed = ", ".join(dict.fromkeys(names))
            raise InputError(
                f"{key}: there is no '{name}'.{did_you_mean(str(name), names)} There are: {listed}."
            )


def _listed(key: str, given: Any) -> list[Any]:
    """Its values, each once: a repeat would count twice in the means."""
    listed = given if isinstance(given, list | tuple | range) else [given]
    values = list({id(x) if isinstance(x, Case) else repr(x): x for x in listed}.values())
    if not values:
        raise InputError(f"{key} is an empty list. Give it a value, or leave it out.")
    return values


def _tables(key: str, given: Any) -> list[dict[str, Any]]:
    tables = given if isinstance(given, list) and key == "generate" else [given]
    heading = "[[generate]]" if key == "generate" else "[settings]"
    if not all(isinstance(table, Mapping) for table in tables):
        raise InputError(f"{key} must be a table, headed {heading}.")
    misplaced = [name for table in tables for name in table if name in KEYS]
    if misplaced := [name for name in misplaced if (key, name) != ("generate", "seeds")]:
        raise InputError(
            f"TOML reads {', '.join(misplaced)} as part of {heading}. Move it above all headings."
        )
    return [dict(table) for table in tables]


def _combinations(table: Mapping[str, Iterable[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(table, values, strict=True)) for values in itertools.product(*table.values()))


def _treatments(entry: Any) -> list[Treatment]:
    """A name, or a table such as {name = "budget", gamma = [1, 2]}."""
    if isinstance(entry, Treatment):
        return [entry]
    table = entry if isinstance(entry, Mapping) else {"name": entry}
    if "name" not in table:
        raise InputError('treatments: each table needs a name, as in {name = "budget", gamma = [1, 2]}.')
    return [
        treatment_named(str(options.pop("name")), **options)
        for options in _combinations({key: _listed(key, given) for key, given in table.items()})
    ]


def _block(table: dict[str, Any]) -> dict[str, Any]:
    """A generator's settings, each as a list. `count` stands for the seeds from 0."""
    if "model" not in table:
        raise InputError('[[generate]] needs a model, as in model = "quality".')
    count = table.pop("count", 1)
    if type(count) is not int or not 1 <= count <= MOST_RUNS:
        raise InputError(
            f"[[generate]]: count must be a whole number from 1 to {MOST_RUNS:,}, not {count!r}."
        )
    seeds = table.pop("seeds", table.pop("seed", range(count)))
    return {key: _listed(key, given) for key, given in (table | {"seed": seeds}).items()}


def _cases(sources: list[Any], folder: Path) -> Iterator[tuple[None, str, Case | Path | str]]:
    """With no group: each joins the other listed cases of its model, whose costs are of one kind."""
    for source in sources:
        if isinstance(source, Case):
            yield None, source.name, source
        else:
            beside = folder / Path(str(source)).expanduser()
            yield None, str(source), beside if beside.exists() else str(source)


def _generated(block: dict[str, Any]) -> Iterator[tuple[str, str, Case]]:
    for settings in _combinations(block):
        model = str(settings.pop("model"))
        group = ", ".join([f"generated {model}", *(f"{k} {x}" for k, x in settings.items() if k != "seed")])
        yield group, f"{group}, seed {settings['seed']}", generate(model, **settings)
