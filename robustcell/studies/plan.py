"""Read a study's TOML file into the runs that it asks for."""

from __future__ import annotations

import itertools
import math
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from robustcell.cases.arguments import case_with
from robustcell.cases.case import Case
from robustcell.engine.effort import DEFAULT_GAP, METHODS, Effort
from robustcell.models import Model, all_models
from robustcell.models.core.own_methods import own_method, registered_methods
from robustcell.programs.reading import format_of
from robustcell.results.serialisation import FORMAT_VERSION
from robustcell.solvers.requests import requested
from robustcell.studies.generated import Block, Entrant, combinations, listed
from robustcell.studies.optima import read_optima
from robustcell.studies.programs import DECOMPOSING, ProgramFile
from robustcell.studies.published import Paper, job_for, papers
from robustcell.studies.runs import Job
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.treatments import Treatment, treatment_named
from robustcell.uncertainty.values import checked

MOST_RUNS = 100_000
DEFAULTS = {"procedure": "integrated", "treatment": "centroid", "method": "auto", "solver": None, "seed": 0}
GRID = {f"{name}s": default for name, default in DEFAULTS.items()}
EFFORT = {"time_limit": 60.0, "gap": DEFAULT_GAP, "threads": 1, "iterations": None}
ABOUT = ("format_version", "name", "description")
CASES = ("cases", "at_hand", "generate", "perturb", "optima")
KEYS = (*ABOUT, *CASES, "settings", "samples", "restart_baselines", "published", *GRID, *EFFORT)
UNTIL_TIME_IS_UP = 10**6  # runs of a baseline

How = dict[str, Any]


@dataclass(frozen=True)
class StudyPlan:
    name: str
    description: str
    settings: dict[str, Any]  # what all runs share
    factors: list[dict[str, Any]]  # what tells each job from the others
    jobs: list[Job]
    notes: tuple[str, ...] = ()  # what was left out
    papers: tuple[Paper, ...] = ()  # whose figures the jobs compute
    optima: dict[str, float] = field(default_factory=dict)  # known ones, by the label of a case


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
    grid = {key: listed(key, spec.get(key, default)) for key, default in GRID.items()}
    grid["treatments"] = [each for entry in grid["treatments"] for each in _treatments(entry)]
    _check_grid(grid, effort)
    about = str(spec.get("name", name)), str(spec.get("description", "")).strip()
    if spec.get("published", False) is not False:
        return _of_papers(about, spec, effort)
    samples, restart = spec.get("samples", 0), spec.get("restart_baselines", False)
    blocks = [Block.of(each) for each in _tables("generate", spec.get("generate", []))]
    if type(restart) is not bool:
        raise InputError(f"restart_baselines must be true or false, not {restart!r}.")
    if type(samples) is not int or samples < 0:
        raise InputError(f"samples must be a whole number of 0 or more, not {samples!r}.")
    factors, jobs, notes = [], [], dict[str, None]()
    given = list(_cases(listed("cases", spec["cases"]) if "cases" in spec else [], folder))
    given += _at_hand(listed("at_hand", spec["at_hand"]) if "at_hand" in spec else [], folder, notes)
    if (
        not 1
        <= (runs := (len(given) + sum(map(len, blocks))) * math.prod(map(len, grid.values())))
        <= MOST_RUNS
    ):
        raise InputError(
            f"It has {runs:,} runs, not 1 to {MOST_RUNS:,}. Give `cases`, or a [[generate]] table."
        )
    (flags,) = _tables("settings", spec.get("settings", {}))
    perturb = checked(spec["perturb"], "perturb", 0, 1) if "perturb" in spec else None
    for group, label, source, seconds in itertools.chain(given, *blocks):
        is_program = not isinstance(source, Case) and format_of(source)
        case = ProgramFile.at(Path(source), perturb) if is_program else case_with(source, flags)
        hows = list(combinations(dict(zip(DEFAULTS, grid.values(), strict=True))))
        if isinstance(case, ProgramFile):
            group, chosen = group or "listed programs", _for_program(case, hows, "treatments" in spec, notes)
        else:
            group, chosen = group or f"listed {case.model} cases", _for_case(case, hows, restart, notes)
        for how, options in chosen:
            factors.append(_factors(group, label, case, how))
            jobs.append(
                Job(case, how | effort | options | ({"time_limit": seconds} if seconds else {}), samples)
            )
    if not jobs:
        raise InputError(*notes, "No run remains. List another procedure or method.")
    settings = effort | {"samples": samples, "seeds": grid["seeds"], "restart_baselines": restart or None}
    optima = read_optima(spec.get("optima", {}), folder, dict.fromkeys(each["case"] for each in factors))
    return StudyPlan(*about, settings | flags, factors, jobs, tuple(notes), optima=optima)


def _for_case(
    case: Case, hows: list[How], restart: bool, notes: dict[str, None]
) -> Iterator[tuple[How, How]]:
    """The combinations that the case's model has, each with the further options of its solve."""
    model = case.definition
    for how in hows:
        if lacked := _lacked(model, how):
            notes[f"The model '{case.model}' has no {lacked}, so those runs are left out."] = None
            continue
        method = model.baseline if how["method"] == "baseline" else how["method"]
        rounds = {"iterations": UNTIL_TIME_IS_UP} if restart and method == model.baseline else {}
        if own := own_method(method, model):
            method, how["method"] = own, own.name
        yield how, {"method": method} | rounds


def _for_program(
    program: ProgramFile, hows: list[How], has_treatments: bool, notes: dict[str, None]
) -> Iterator[tuple[How, How]]:
    """SMPS files state their own uncertainty, so each is run once whatever the treatments."""
    methods, seen = ("auto", *DECOMPOSING * program.is_stochastic), []
    for how in hows:
        if program.is_stochastic or (program.perturb and not has_treatments):
            how |= {"treatment": "scenarios" if program.is_stochastic else "box"}
        if how["method"] not in methods or how["procedure"] != DEFAULTS["procedure"]:
            kind = "An SMPS file" if program.is_stochastic else "An MPS or LP file"
            notes[
                f"{kind} has one procedure and takes only {', '.join(methods)}: other runs are left out."
            ] = None
        elif how not in seen:
            seen.append(how)
            yield how, {}


def _lacked(model: Model, how: Mapping[str, Any]) -> str | None:
    if how["procedure"] not in _procedures(model):
        return f"procedure '{how['procedure']}'"
    if how["method"] in registered_methods() and own_method(how["method"], model) is None:
        return f"method '{how['method']}'"
    if how["method"] in DECOMPOSING:
        return f"method '{how['method']}'"
    return "baseline" if how["method"] == "baseline" and model.baseline is None else None


def _procedures(model: Model) -> list[str]:
    return [name for each in model.procedures for name in (each.name, *each.aliases)]


def _factors(group: str, label: str, case: Case | ProgramFile, how: Mapping[str, Any]) -> dict[str, Any]:
    shown = {"treatment": str(how["treatment"]), "solver": how["solver"] or "default"}
    chosen = {name: how[name] for name in DEFAULTS}
    return {"group": group, "case": label, "model": case.model} | chosen | shown


def _of_papers(about: tuple[str, str], spec: Mapping[str, Any], effort: dict[str, Any]) -> StudyPlan:
    """The solves behind published figures: of every model, or of those listed."""
    if others := [key for key in spec if key not in (*ABOUT, "published", *EFFORT)]:
        raise InputError(f"`published` brings its own cases and options. Remove {', '.join(others)}.")
    known = papers()
    names = list(known) if spec["published"] is True else listed("published", spec["published"])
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
        "methods": [
            *METHODS,
            *DECOMPOSING,
            "baseline",
            *(model.baseline for model in models if model.baseline),
        ],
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
            known = ", ".join(dict.fromkeys(names))
            raise InputError(
                f"{key}: there is no '{name}'.{did_you_mean(str(name), names)} There are: {known}."
            )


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


def _treatments(entry: Any) -> list[Treatment]:
    """A name, or a table such as {name = "budget", gamma = [1, 2]}."""
    if isinstance(entry, Treatment):
        return [entry]
    table = entry if isinstance(entry, Mapping) else {"name": entry}
    if "name" not in table:
        raise InputError('treatments: each table needs a name, as in {name = "budget", gamma = [1, 2]}.')
    return [
        treatment_named(str(options.pop("name")), **options)
        for options in combinations({key: listed(key, given) for key, given in table.items()})
    ]


def _cases(sources: list[Any], folder: Path) -> Iterator[Entrant]:
    for source in sources:
        if isinstance(source, Case):
            yield Entrant(None, source.name, source)
        elif "*" in str(source):
            pattern = Path(source).expanduser()
            top = folder / pattern.anchor
            if not (paths := sorted(top.glob(str(pattern.relative_to(pattern.anchor))))):
                raise InputError(f"cases: no file matches {source}. Paths start from the study's folder.")
            yield from (Entrant(None, str(pattern.anchor / path.relative_to(top)), path) for path in paths)
        else:
            beside = folder / Path(str(source)).expanduser()
            yield Entrant(None, str(source), beside if beside.exists() else str(source))


def _at_hand(sources: list[Any], folder: Path, notes: dict[str, None]) -> Iterator[Entrant]:
    """Each is a group of its own."""
    for each in _cases(sources, folder):
        if isinstance(each.source, Case) or Path(each.source).exists():
            yield each._replace(group=each.label)
        else:
            notes[f"There is no {each.label} here, so it is left out."] = None
