"""The public surface. `python -m tests.compatibility.surface` pins what is new."""

import dataclasses
import importlib
import inspect
import json
from pathlib import Path

import click

from robustcell.cli.main import COMMANDS, main
from robustcell.models import all_models
from robustcell.uncertainty import TREATMENTS

PINNED = Path(__file__).parent / "surface.json"
MODULES = ["robustcell", "robustcell.uncertainty", "robustcell.models", "robustcell.plots"]
AUTHORS_MODULES = ["robustcell.models.core.run", "robustcell.models.core.search"]


def arguments(function):
    """Those that may be given by position, with that position."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        by_position = each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
        if each.name != "self" and not each.name.startswith("_"):
            yield f"{place}: {each.name}" if by_position else each.name


def members(name, kind):
    """The public attributes that our own classes give a class, with the arguments of its methods."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("robustcell")]
    for member in {each for base in ours for each in (*vars(base), *inspect.get_annotations(base))}:
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isroutine(method := getattr(kind, member, None)) and hasattr(method, "__code__"):
                yield from (f"{name}.{member}({argument})" for argument in arguments(method))
    if any("__init__" in vars(base) for base in ours):
        yield from (f"{name}({argument})" for argument in arguments(kind))


def python_names():
    for module in map(importlib.import_module, MODULES + AUTHORS_MODULES):
        for name in module.__all__:
            yield f"{module.__name__}.{name}"
            thing = getattr(module, name)
            if inspect.isfunction(thing):
                yield from (f"{name}({argument})" for argument in arguments(thing))
            elif inspect.isclass(thing):
                yield from members(name, thing)
            elif dataclasses.is_dataclass(thing):
                yield from (f"{name}.{field.name}" for field in dataclasses.fields(thing))


def command_line():
    for name in COMMANDS:
        for parameter in main.get_command(click.Context(main), name).params:
            yield from (f"robustcell {name} {option}" for option in parameter.opts)
    yield from (f"--treatment {name}" for name in TREATMENTS)


def declarations():
    for name, model in all_models().items():
        for table in (*model.schema, *(decision.table for decision in model.decisions)):
            yield from (f"{name}: column {table.name}.{column.name}" for column in table.columns)
        yield from (f"{name}: term {term}" for term in model.terms)
        yield from (f"{name}: procedure {each.name}" for each in model.procedures)
        yield from (f"{name}: preset {preset}" for preset in model.presets)
        yield from (f"{name}: example {example}" for example in model.examples)


def surface():
    return {*python_names(), *command_line(), *declarations()}


def pinned():
    return set(json.loads(PINNED.read_text())) if PINNED.exists() else set()


if __name__ == "__main__":
    PINNED.write_text(json.dumps(sorted(pinned() | surface()), indent=0) + "\n")
