"""Reading every export of a request, and putting those of one kind together."""

from __future__ import annotations

import copy
import glob
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from robustcell.cases.lookalikes import shipped_exports
from robustcell.common.text import counted
from robustcell.exports.kinds import kind_named
from robustcell.exports.recipe import FileRecipe
from robustcell.exports.recognition import (
    KnownIds,
    Reading,
    known_ids,
    likeliest,
    lists_people,
    questions,
    read_as,
)
from robustcell.exports.rows import read_rows
from robustcell.exports.shapes import TrafficError, lengthened, with_steps_apart
from robustcell.exports.source import Export, exports_at, from_table
from robustcell.exports.units import Unit
from robustcell.files.findings import quoted, some
from robustcell.files.sheet import as_text, folded
from robustcell.files.sources import existing
from robustcell.importing.request import Request
from robustcell.uncertainty.errors import InputError

# Rows are the same entry, exported twice, if they agree in these roles.
_SAME_ENTRY = {
    "bookings": ("order", "machine", "whole_time", "date"),
    "orders": ("order", "part", "quantity", "date"),
    "receipts": ("order", "material", "supplier", "quantity", "date"),
}


@dataclass(eq=False)
class Read:
    """One export, as it was taken."""

    reading: Reading
    recipe: FileRecipe
    frame: pd.DataFrame
    rows: int

    def unit(self, role: str) -> Unit:
        return Unit.of(self.recipe.units.get(role, "")) | Unit.of(self.reading.columns[role])


@dataclass
class Gathered:
    files: list[Read] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def of(self, kind: str) -> list[Read]:
        return [file for file in self.files if file.reading.kind.name == kind]

    def frame(self, kind: str) -> pd.DataFrame:
        """The rows of all files of a kind, with a column for each role that some file has."""
        frames = [file.frame for file in self.of(kind)]
        return (
            pd.concat(frames, ignore_index=True)
            if len(frames) > 1
            else frames[0]
            if frames
            else pd.DataFrame()
        )


@dataclass
class _Source:
    export: Export
    recipe: FileRecipe
    is_alone: bool  # named by itself, and not one of many in a folder or a workbook


def gather(request: Request) -> Gathered:
    gathered, faults = Gathered(), []
    sources = list(_sources(request, gathered.notes))
    _check_maps(request, sources)
    known = known_ids(_recognised(source, request, {}) for source in sources)
    taken, unclear = [], []
    for source in sources:
        reading = _recognised(source, request, known)
        if lists_people(reading):
            gathered.notes.append(f"{source.export.origin} is left out: it lists people or customers.")
        elif not (asked := questions(reading)):
            taken.append((reading, source.recipe))
        elif source.is_alone or not reading.lacking or reading.is_nearly_whole:
            faults += asked
        else:
            unclear += asked
            gathered.notes.append(f"{source.export.origin} is left out: its columns fit no kind of export.")
    readings = [reading for reading, _ in taken]
    if not faults and not any(reading.kind.gives_routes for reading in readings):
        as_logs = (read_as(each.export, kind_named("bookings"), {}, known) for each in sources)
        unclear += [asked for each in as_logs if each.is_nearly_whole for asked in questions(each)]
        faults += [*unclear, _no_routes(readings)]
    if faults:
        raise InputError(*dict.fromkeys(faults))
    for reading, recipe in taken:
        try:
            _read(reading, recipe, readings, gathered)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    for kind in _SAME_ENTRY:
        _drop_repeats(kind, gathered)
    return gathered


def _no_routes(readings: list[Reading]) -> str:
    given = some((f"{each.export.origin} ({each.kind.name})" for each in readings), 12) or "nothing"
    return (
        f"No file says which machines make the parts; there is {given}. Add a log of bookings (order, "
        "machine, hours) or the routings (part, step, machine, time)."
    )


def _sources(request: Request, notes: list[str]) -> Iterator[_Source]:
    for kind, table in request.tables.items():
        yield _Source(lengthened(from_table(kind, table), kind), FileRecipe(kind=kind), True)
    opened: dict[Path, list[Export]] = {}
    for entry in request.recipe.files:
        for path in _paths(entry.path):
            if path not in opened:
                opened[path] = exports_at(path, entry.encoding)
            exports = _chosen_sheets(opened[path], entry, path)
            for export in exports:
                recipe = copy.deepcopy(entry)
                recipe.path, recipe.sheet = str(export.path), export.sheet
                if (
                    len(exports) > 1
                    and not path.is_dir()
                    and entry.kind
                    and export is not _best(exports, entry.kind)
                ):
                    notes.append(f"{export.origin} is left out: another sheet is taken as {entry.kind}.")
                elif not export.sample and len(exports) > 1:
                    notes.append(f"{export.origin} is left out: it has no rows.")
                elif not export.sample:
                    raise InputError(
                        f"{export.origin} has no rows under a header. Export it again, or leave it out."
                    )
                else:
                    try:
                        yield _Source(
                            lengthened(export, entry.kind), recipe, len(exports) == 1 or bool(entry.kind)
                        )
                    except TrafficError as error:
                        if len(exports) == len(request.recipe.files) == 1:
                            raise
                        notes.append(f"{error} It is left out.")


def _best(exports: list[Export], kind: str) -> Export:
    return max(exports, key=lambda export: read_as(export, kind_named(kind), {}, {}).fit)


def _paths(pattern: str) -> list[Path]:
    """Windows leaves it to the program to expand a *."""
    matches = sorted(glob.glob(pattern.replace("[", "[[]"))) if "*" in pattern else []  # noqa: PTH207
    return [Path(match) for match in matches] or [existing(pattern, shipped_exports())]


def with_patterns(asked: list[FileRecipe], read: list[FileRecipe]) -> list[FileRecipe]:
    """Where all the files of a pattern were read alike, the recipe keeps it, to take in next month's too."""
    for pattern in (entry.path for entry in asked if "*" in entry.path):
        paths = set(map(str, _paths(pattern)))
        alike = [replace(file, path=pattern) for file in read if file.path in paths]
        if alike and all(file == alike[0] for file in alike):
            read = [*(file for file in read if file.path not in paths), alike[0]]
    return read


def _chosen_sheets(exports: list[Export], entry: FileRecipe, path: Path) -> list[Export]:
    if not exports:
        raise InputError(f"{path} holds no table. Give CSV files or workbooks.")
    chosen = [each for each in exports if not entry.sheet or folded(each.sheet or "") == folded(entry.sheet)]
    if not chosen and len(exports) > 1:
        raise InputError(
            f"{path.name} has no sheet {quoted(entry.sheet)}. It has: {some(e.sheet for e in exports)}."
        )
    return chosen or exports


def _heading_and_unit(export: Export, column: str) -> tuple[str | None, str]:
    """`Duration (minutes)` is the column `Duration` in minutes, if no column has that whole name."""
    parts = re.fullmatch(r"(.+?) *\(([^()]+)\)", column)
    if not export.heading(column) and parts and str(Unit.of(parts[2])):
        return export.heading(parts[1]), parts[2]
    return export.heading(column), ""


def _check_maps(request: Request, sources: list[_Source]) -> None:
    for kind, roles in request.maps.items():
        for column in filter(None, (column for columns in roles.values() for column in columns)):
            if sources and not any(_heading_and_unit(source.export, column)[0] for source in sources):
                _best([source.export for source in sources], kind).named(column)


def _recognised(source: _Source, request: Request, known: KnownIds) -> Reading:
    export, recipe = source.export, source.recipe
    chosen: defaultdict[str, dict[str, str]] = defaultdict(dict)
    units = {}
    for name, roles in request.maps.items():
        for role, column in ((role, column) for role, columns in roles.items() for column in columns):
            heading, unit = _heading_and_unit(export, column)
            if heading or not column:
                chosen[name][role], units[name, role] = heading or "", unit
    if recipe.columns and not recipe.kind:
        raise InputError(f'The recipe gives columns of {export.origin}, and not its kind. Add kind = "KIND".')
    kind = kind_named(recipe.kind) if recipe.kind else likeliest(export, chosen, known).kind
    mapped = chosen[kind.name]
    kept = {role: name for role, name in recipe.columns.items() if not name or name not in mapped.values()}
    for role, name in mapped.items():
        if recipe.columns.get(role, name) != name:
            recipe.units.pop(role, None)  # that was another column's
    recipe.units |= {role: unit for (name, role), unit in units.items() if name == kind.name and unit}
    return read_as(export, kind, kept | mapped, known)


def _read(reading: Reading, recipe: FileRecipe, readings: list[Reading], gathered: Gathered) -> None:
    recipe.kind = reading.kind.name
    recipe.columns = {role.name: reading.columns.get(role.name, "") for role in reading.kind.roles}
    lists = (each for each in readings if each.kind.name == "machines")
    machines = {
        as_text(cell) for each in lists for cell in each.export.profiles[each.columns["machine"]].counts
    }
    whole = with_steps_apart(reading, machines)
    frame, screen = read_rows(whole, recipe, readings)
    gathered.files.append(Read(reading, recipe, frame, screen.rows_read))
    origin = reading.export.origin
    gathered.notes += [*whole.export.notes, *(f"{origin}: {note}" for note in reading.notes)]
    gathered.notes += [
        f"{origin}: {quoted(reading.columns[role])} is taken as {role}, though {quoted(other)} may be meant."
        for role, other in reading.rivals.items()
    ]
    gathered.notes += screen.notes


def _drop_repeats(kind: str, gathered: Gathered) -> None:
    """Exports overlap where they were made for overlapping times, or one is a part of the other."""
    files = sorted(gathered.of(kind), key=lambda file: -len(file.frame))
    for later, file in enumerate(files[1:], 1):
        for earlier in (each for each in files[:later] if each in gathered.files):
            mine, theirs = (_entries(each.frame, kind) for each in (file, earlier))
            roles = [role for role in mine if role in theirs]
            if not {"order", "date"} & {*roles} or file not in gathered.files:
                continue
            repeated = pd.MultiIndex.from_frame(mine[roles]).isin(pd.MultiIndex.from_frame(theirs[roles]))
            origin, other = file.reading.export.origin, earlier.reading.export.origin
            if repeated.all() or (repeated.mean() > 0.5 and "date" not in roles):
                gathered.files.remove(file)
                gathered.notes[:] = [note for note in gathered.notes if not note.startswith(origin)]
                gathered.notes.append(
                    f"{origin} is left out: {repeated.mean():.0%} of its rows are in {other} too."
                )
            elif repeated.any() and {"order", "date"} <= {*roles}:
                file.frame = file.frame[~repeated]
                gathered.notes.append(
                    f"{origin}: {counted(int(repeated.sum()), 'row')} that {other} has too count once."
                )


def _entries(frame: pd.DataFrame, kind: str) -> pd.DataFrame:
    if kind == "bookings":
        frame = frame.assign(whole_time=(60 * frame.filter(["hours", "setup"]).sum(axis=1)).round())
    entries = frame.filter(_SAME_ENTRY[kind]).dropna(axis=1, how="all")
    if "order" in entries:
        entries["order"] = entries["order"].map({id: folded(id) for id in entries["order"].dropna().unique()})
    return entries
