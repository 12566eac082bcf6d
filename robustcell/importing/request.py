"""What the user asks to import, as a recipe: files or a saved recipe, with options laid over it."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from robustcell.exports.kinds import KINDS, kind_named
from robustcell.exports.recipe import KEYS, FileRecipe, Recipe, checked, read_recipe
from robustcell.files.findings import quoted
from robustcell.files.sources import existing
from robustcell.uncertainty.errors import InputError


@dataclass
class Request:
    recipe: Recipe
    maps: dict[str, dict[str, list[str]]]  # for each kind and role, the columns of --map
    tables: dict[str, Any] = field(default_factory=dict)  # from Python, by kind
    recipe_path: str | None = None


def request(sources: Iterable[Any], maps: Mapping[str, str] | Iterable[str], **options: Any) -> Request:
    """`options` are fields of a recipe or of its files. None leaves a field as it is."""
    asked = Request(Recipe(), _maps(maps))
    sources = list(_flattened(sources))
    for kind, source in sources:
        if not isinstance(source, str | os.PathLike):
            if kind is None:
                raise InputError(
                    'Name the kind of a table from Python, as in import_case({"bookings": frame}).'
                )
            asked.tables[kind] = source
        elif os.fspath(source).lower().endswith(".toml") and len(sources) == 1:
            asked.recipe, asked.recipe_path = read_recipe(existing(source)), os.fspath(source)
        elif os.fspath(source).lower().endswith(".toml"):
            raise InputError(f"{source} is a recipe. Give it alone, and list further files in it.")
        else:
            asked.recipe.files.append(FileRecipe(os.fspath(source), kind=kind))
    if not sources:
        raise InputError("No file is given. Name the exports, or the folder that holds them.")
    asked.recipe = _overlaid(asked.recipe, options)
    asked.recipe.files = [_overlaid(file, options) for file in asked.recipe.files]
    start, end = asked.recipe.start, asked.recipe.end
    if start and end and start > end:
        raise InputError(f"--from {start} is after --to {end}. Swap them.")
    return asked


def _flattened(sources: Iterable[Any]) -> Iterable[tuple[str | None, Any]]:
    for source in sources:
        if isinstance(source, Mapping):
            yield from ((kind_named(str(kind)).name, each) for kind, each in source.items())
        elif isinstance(source, list | tuple):
            yield from _flattened(source)
        elif isinstance(source, str) and not os.path.exists(source) and _names_kind(source):  # noqa: PTH110
            kind, _, path = source.partition(":")
            yield kind_named(kind).name, path
        else:
            yield None, source


def _names_kind(source: str) -> bool:
    """A drive has one letter, and a kind more."""
    kind, colon, _ = source.partition(":")
    return bool(colon) and (kind in KINDS or (len(kind) > 1 and kind.isidentifier()))


def _maps(given: Mapping[str, str] | Iterable[str]) -> dict[str, dict[str, list[str]]]:
    lines = [f"{key}={value or ''}" for key, value in given.items()] if isinstance(given, Mapping) else given
    maps: defaultdict[str, dict[str, list[str]]] = defaultdict(dict)
    for line in [lines] if isinstance(lines, str) else lines:
        target, equals, column = line.partition("=")
        kind, dot, role = target.strip().partition(".")
        if not (equals and dot):
            raise InputError(
                f"--map {quoted(line)} is not KIND.ROLE=COLUMN, as in bookings.machine=Resource."
            )
        maps[kind].setdefault(kind_named(kind).role(role).name, []).append(column.strip())
    return dict(maps)


def _overlaid(section: Any, options: Mapping[str, Any]) -> Any:
    given = {each.name: options[each.name] for each in fields(section) if options.get(each.name) is not None}
    typed = checked(
        type(section), {KEYS.get(name, name): value for name, value in given.items()}, "The options"
    )
    return replace(section, **{name: getattr(typed, name) for name in given})
