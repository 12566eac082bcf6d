"""Read a study's TOML file into the runs that it asks for."""

from __future__ import annotations

import itertools
import math
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from robustcell.case import Case
from robustcell.engine.effort import METHODS, Effort
from robustcell.generation import generate
from robustcell.models import all_models
from robustcell.requests import case_with
from robustcell.saving import FORMAT_VERSION
from robustcell.solvers.requests import requested
from robustcell.studies.runs import Job
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.treatments import Treatment, treatment_named

MOST_RUNS = 100_000
LISTED = "listed cases"  # the group of the cases that are not generated
GRID = {"procedures": "integrated", "treatments": "centroid", "methods": "auto", "solvers": None, "seeds": 0}
EFFORT = {"time_limit": 60.0, "gap": 1e-4, "threads": 1, "iterations": None}
KEYS = ("format_version", "name", "description", "cases", "generate", "settings", "samples", *GRID, *EFFORT)


@dataclass(frozen=True)
class Plan:
    name: str
    description: str
    settings: dict[str, Any]  # what all runs share
    factors: list[dict[str, Any]]  # what tells each job from the others
    jobs: list[Job]


def read_plan(path: Path) -> Plan:
    try:
        content = path.read_bytes()
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return plan_of(tomllib.loads(text), path.stem, path.parent)
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror}).") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: it is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        hint = "Put text in quotes, and a Windows path in single quotes."
        raise InputError(f"{path}: it is not valid TOML: {error}. {hint}") from None
    except InputError as error:
        raise InputError(*(f"{path}: {fault}" for fault in error.faults)) from None


def plan_of(spec: Mapping[str, Any], name: str, folder: Path) -> Plan:
    _check_keys(spec)
    effort = {key: spec.get(key, default) for key, default in EFFORT.items()}
    grid = {key: _listed(key, spec.get(key, default)) for key, default in GRID.items()}
    grid["treatments"] = [each for entry in grid["treatments"] for each in _treatments(entry)]
    _check_grid(grid, effort)
    samples, blocks = (
        spec.get("samples", 0),
        [_block(each) for each in _tables("generate", spec.get("generate", []))],
    )
    if type(samples) is not int or samples < 0:
        raise InputError(f"samples must be a whole number of 0 or more, not {samples!r}.")
    sources = _listed("cases", spec["cases"]) if "cases" in spec else []
    count = len(sources) + sum(math.prod(map(len, block.values())) for block in blocks)
    if not 1 <= (runs := count * math.prod(map(len, grid.values()))) <= MOST_RUNS:
        raise InputError(
            f"It has {runs:,} runs, not 1 to {MOST_RUNS:,}. Give `cases`, or a [[generate]] table."
        )
    (flags,) = _tables("settings", spec.get("settings", {}))
    factors, jobs = [], []
    for group, label, source in itertools.chain(_cases(sources, folder), *map(_generated, blocks)):
        case = case_with(source, flags)
        for procedure, treatment, method, solver, seed in itertools.product(*grid.values()):
            if (named := case.definition.baseline if method == "baseline" else method) is None:
                continue
            how = {
                "procedure": procedure,
                "treatment": treatment,
                "method": named,
                "solver": solver,
                "seed": seed,
            }
            shown = {"treatment": str(treatment), "method": method, "solver": solver or "default"}
            factors.append({"group": group, "case": label, "model": case.model, **how, **shown})
            jobs.append(Job(case, how | effort, samples))
    settings = effort | {"samples": samples, "seeds": grid["seeds"]} | flags
    return Plan(
        str(spec.get("name", name)), str(spec.get("description", "")).strip(), settings, factors, jobs
    )


def _check_keys(spec: Mapping[str, Any]) -> None:
    if unknown := [key for key in spec if key not in KEYS]:
        raise InputError(
            *(f"There is no key '{key}'.{did_you_mean(key, KEYS) or ' Remove it.'}" for key in unknown)
        )
    if spec.get("format_version", 1) not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"Its format_version is {spec['format_version']}. Upgrade robustcell.")


def _check_grid(grid: dict[str, list[Any]], effort: dict[str, Any]) -> None:
    models = all_models().values()
    known = {
        "methods": [*METHODS, "baseline", *(model.baseline for model in models if model.baseline)],
        "procedures": [
            n for model in models for each in model.procedures for n in (each.name, *each.aliases)
        ],
    }
    for key, names in known.items():
        for name in grid[key]:
            if name not in names:
                listed = ", ".join(dict.fromkeys(names))
                raise InputError(
                    f"{key}: there is no '{name}'.{did_you_mean(str(name), names)} There are: {listed}."
                )
    for solver in grid["solvers"]:
        requested(solver)
    for seed in grid["seeds"]:
        Effort(seed=seed, **effort)


def _listed(key: str, given: Any) -> list[Any]:
    values = list(given) if isinstance(given, list | tuple | range) else [given]
    if not values:
        raise InputError(f"{key} is an empty list. Give it a value, or leave it out.")
    return values


def _tables(key: str, given: Any) -> list[dict[str, Any]]:
    tables = given if isinstance(given, list) and key == "generate" else [given]
    if not all(isinstance(table, Mapping) for table in tables):
        raise InputError(
            f"{key} must be a table, headed {'[[generate]]' if key == 'generate' else '[settings]'}."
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


def _cases(sources: list[Any], folder: Path) -> Iterator[tuple[str, str, Case | Path | str]]:
    for source in sources:
        if isinstance(source, Case):
            yield LISTED, source.name, source
        else:
            beside = folder / Path(str(source)).expanduser()
            yield LISTED, str(source), beside if beside.exists() else str(source)


def _generated(block: dict[str, Any]) -> Iterator[tuple[str, str, Case]]:
    for settings in _combinations(block):
        model = str(settings.pop("model"))
        group = ", ".join([f"generated {model}", *(f"{k} {x}" for k, x in settings.items() if k != "seed")])
        yield group, f"{group}, seed {settings['seed']}", generate(model, **settings)
