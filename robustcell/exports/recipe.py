"""A recipe: all that an import took each file and column for, as a TOML file to edit and run again."""

from __future__ import annotations

import datetime
import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from robustcell.exports.kinds import KINDS, kind_named
from robustcell.files.dates import ORDERS, date_of, moment_of, order_shown
from robustcell.files.encodings import decoded
from robustcell.files.findings import quoted
from robustcell.files.limits import file_bytes
from robustcell.files.settings import FORMAT_VERSION, check_version
from robustcell.files.sheet import as_text
from robustcell.uncertainty.errors import InputError, did_you_mean

PERIODS = ("week", "month", "quarter")
SUFFIX = ".import.toml"


def _about(meaning: str, takes: type | tuple[str, ...]) -> dict[str, Any]:
    """Of a key of the recipe. `takes` is its type, or its choices."""
    return {"meaning": meaning, "takes": takes}


@dataclass
class FileRecipe:
    """How one file or sheet is read. What is left out is told from the file."""

    path: str = field(default="", metadata=_about("relative to this recipe; * stands for any text", str))
    sheet: str | None = field(default=None, metadata=_about("", str))
    kind: str | None = field(default=None, metadata=_about("", tuple(KINDS)))
    encoding: str | None = field(default=None, metadata=_about("", str))
    dates: str | None = field(default=None, metadata=_about("how 01/02/2024 is read", ORDERS))
    decimal_mark: str | None = field(default=None, metadata=_about("", (".", ",")))
    orders: str | None = field(
        default=None,
        metadata=_about("work orders also make the components; sales orders do not", ("work", "sales")),
    )
    setup_values: list[str] | None = field(
        default=None, metadata=_about("the values that mark a set-up", list)
    )
    unusable: float | None = field(
        default=None, metadata=_about("the share of rows that may be left out as unusable", float)
    )
    columns: dict[str, str] = field(
        default_factory=dict, metadata=_about('the column of each role; "" for none', dict)
    )
    units: dict[str, str] = field(
        default_factory=dict,
        metadata=_about("hours, minutes or seconds, and per piece, batch, week, month or year", dict),
    )
    skip: dict[str, list[str]] = field(
        default_factory=dict,
        metadata=_about("rows with one of these values in the column are left out", dict),
    )


@dataclass
class Defaults:
    """What is assumed where no export says. Money follows the hourly cost, so that it suits any currency."""

    hourly_cost: float | None = field(default=None, metadata=_about("to run one machine for an hour", float))
    machine_hours: float | None = field(
        default=None, metadata=_about("that one machine can work in a period", float)
    )
    machine_price: float | None = field(default=None, metadata=_about("of one more machine", float))
    machine_move_cost: float | None = field(
        default=None, metadata=_about("to move one machine to another cell", float)
    )
    batch_move_cost: float | None = field(
        default=None, metadata=_about("to take one batch to another cell", float)
    )
    qualification_cost: float | None = field(
        default=None, metadata=_about("to approve a new supplier", float)
    )
    cell_size: float | None = field(default=None, metadata=_about("the most machines in a cell", float))


@dataclass
class Recipe:
    period: str = field(default="month", metadata=_about("week, month or quarter", PERIODS))
    periods: float | None = field(
        default=None, metadata=_about("how many periods the log covers, if it has no dates", float)
    )
    start: datetime.date | None = field(default=None, metadata=_about("", datetime.date))
    end: datetime.date | None = field(default=None, metadata=_about("", datetime.date))
    currency: str | None = field(default=None, metadata=_about("", str))
    estimate_packs: bool = field(
        default=True, metadata=_about("estimate from receipts how many pieces a price is for", bool)
    )
    types: dict[str, list[str]] = field(
        default_factory=dict, metadata=_about("machines that stand in for each other", dict)
    )
    packs: dict[str, float] = field(
        default_factory=dict, metadata=_about("for a material, how many pieces its price is for", dict)
    )
    assume: Defaults = field(default_factory=Defaults)
    files: list[FileRecipe] = field(default_factory=list)


KEYS = {"start": "from", "end": "to"}  # Python keeps `from` for itself
_ENTRIES = {"columns": str, "units": str, "skip": list, "types": list, "packs": float}
_WORDS = {
    str: "text in quotes",
    float: "a number above 0",
    bool: "true or false",
    list: "a list in [ ]",
    dict: "a table",
}


def read_recipe(path: Path) -> Recipe:
    try:
        content = tomllib.loads(decoded(path.name, file_bytes(path))[0])
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. Put text in quotes, and write paths with /."
        ) from None
    check_version(content.pop("format_version", None), path.name)
    files, assume = content.pop("files", []), content.pop("assume", {})
    if not isinstance(files, list) or not files:
        raise InputError(f'{path.name} names no file. Add [[files]] and then path = "FILE".')
    recipe: Recipe = checked(Recipe, content, path.name)
    recipe.assume = checked(Defaults, assume, f"{path.name}, [assume]")
    for number, entry in enumerate(files, 1):
        file = checked(
            FileRecipe, {"path": entry} if isinstance(entry, str) else entry, f"{path.name}, file {number}"
        )
        if not file.path:
            raise InputError(f'{path.name}, file {number}: it has no path. Add path = "FILE".')
        for role in (*file.columns, *file.units) if file.kind else ():
            kind_named(file.kind).role(role)
        file.path = str(path.parent / os.path.expanduser(file.path))  # noqa: PTH111
        recipe.files.append(file)
    return recipe


def checked(section: type, given: Any, where: str) -> Any:
    """A section of a recipe, from keys and values that a user gave."""
    if not isinstance(given, Mapping):
        raise InputError(f"{where}: give keys with values, as in the recipe that `robustcell import` saves.")
    known = {KEYS.get(each.name, each.name): each for each in fields(section) if each.metadata}
    values = {}
    for key, value in given.items():
        if key not in known:
            raise InputError(
                f"{where}: there is no key {quoted(key)}.{did_you_mean(key, known)} Use: {', '.join(known)}."
            )
        value = _value(value, known[key].metadata["takes"], f"{where}, {key}")
        if key in _ENTRIES:
            value = {
                name: _value(entry, _ENTRIES[key], f"{where}, {key}.{name}") for name, entry in value.items()
            }
        values[known[key].name] = value
    return section(**values)


def _value(value: Any, takes: type | tuple[str, ...], where: str) -> Any:
    if isinstance(takes, tuple):
        if value not in takes:
            raise InputError(f"{where}: {quoted(value)} is not a choice. Use one of: {' '.join(takes)}")
        return value
    if takes is datetime.date:
        shown, either = order_shown([value])
        if either or not (moment := moment_of(value, next(iter(shown), ORDERS[0]))):
            raise InputError(f"{where}: {quoted(value)} is not clearly a date. Write it as 2024-01-31.")
        return date_of(moment)
    if takes is list and isinstance(value, list | str):
        return [as_text(each) for each in (value if isinstance(value, list) else [value])]
    if takes is float and type(value) in (int, float) and 0 < value < 1e15:
        return value
    if takes in (float, list) or not isinstance(value, takes):
        raise InputError(f"{where}: {quoted(value)} will not do. Give {_WORDS[takes]}.")
    return value


def recipe_text(recipe: Recipe, assumed: Defaults, folder: Path) -> str:
    """`assumed` has the values that the import chose; they are written as comments, to be filled in."""
    lines = [f"format_version = {FORMAT_VERSION}", *_section(recipe, ""), ""]
    lines.append("[assume]  # where no export says. Take off the # to give your own value")
    for each in fields(Defaults):
        own, chosen = getattr(recipe.assume, each.name), getattr(assumed, each.name)
        if own or chosen:
            lines.append(f"{'# ' * (not own)}{each.name} = {own or chosen:g}  # {each.metadata['meaning']}")
    for file in recipe.files:
        lines += ["", "[[files]]", *_section(file, "files.", path=_relative(file.path, folder))]
    return "\n".join(lines) + "\n"


def _relative(path: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return Path(path).resolve().as_posix()


def _section(section: Any, prefix: str, **instead: Any) -> Iterator[str]:
    for each in fields(section):
        value = instead.get(each.name, getattr(section, each.name))
        if not each.metadata or value is None or value == {}:
            continue
        remark = f"  # {each.metadata['meaning']}" if each.metadata["meaning"] else ""
        if isinstance(value, dict):
            yield f"{'' if prefix else chr(10)}[{prefix}{each.name}]{remark}"
            yield from (f"{_name(key)} = {_toml(entry)}" for key, entry in value.items())
        else:
            yield f"{KEYS.get(each.name, each.name)} = {_toml(value)}{remark}"


def _name(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z_]+", key) else _toml(key)


def _toml(value: Any) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
